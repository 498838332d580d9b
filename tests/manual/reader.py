"""Follows a page of the manual as a person would: in order, in one shell, at the top of a checkout."""

import json
import os
import re
import shutil
import subprocess
from collections import deque
from contextlib import chdir
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from unittest import mock
from urllib.parse import urlencode

import boto3
import requests
from botocore import xform_name
from botocore.loaders import create_loader

from reserve_auction.aws.remote_stack import RemoteStack, own_clients
from reserve_auction.formats.records.parties import Party
from reserve_auction.stages.stack_client import StackClient
from tests.manual import accounts, aws_lines
from tests.manual.accounts import entry_for
from tests.manual.output import assert_shows
from tests.manual.pages import ROOT, steps_of

PROGRAMS = ("reserve-auction", "export", "printf", "aws", "curl", "cut")
_CUT_SHORT = ("--time-limit", "1")
# Each command makes a session of its own, and would spend most of its time reading the same models of AWS.
_ONE_LOADER = mock.patch("botocore.session.create_loader", cache(create_loader))


class Reader:
    def __init__(self, page, folder, run, settings=None):
        self.folder = folder / Path(page).with_suffix("")
        shutil.copytree(ROOT / "samples", self.folder / "samples")
        self.steps = deque(step for step in steps_of(page) if not entry_for(step, accounts.NOT_RUN))
        self.settings = dict(settings or {})
        """The shell's variables, which Python blocks have too."""
        self.placeholders = {}
        self.deployment = None
        """The only stack that `aws` and `curl` may reach."""
        self.names = {}
        """What the Python blocks have defined."""
        self.printed = ""
        self._run = run

    def follow(self, until=None):
        """Goes on to the end of the page, or stops before the next step that holds `until`."""
        assert until is None or any(until in step.text for step in self.steps), f"No step has {until}"
        while self.steps and not (until and until in self.steps[0].text):
            step = self.steps.popleft()
            with chdir(self.folder), mock.patch.dict(os.environ, self.settings), _ONE_LOADER:
                try:
                    self._take(step)
                except Exception as error:
                    error.add_note(str(step))
                    raise

    def _take(self, step):
        if key := entry_for(step, accounts.SAVED_AS):
            Path(accounts.SAVED_AS[key]).write_text(step.text, encoding="utf-8")
        elif key := entry_for(step, accounts.COPY_OF):
            assert Path(accounts.COPY_OF[key]).read_text(encoding="utf-8") == step.text
        elif key := entry_for(step, accounts.PRINTED):
            assert_shows(step.text, self.printed, accounts.PRINTED[key])
        elif key := entry_for(step, accounts.SENT_TO_THE_PORTAL):
            action = f"{self.settings['PORTAL']}/api/3/action/{accounts.SENT_TO_THE_PORTAL[key]}"
            query = urlencode({"sql": self._filled_in(step.text)})
            self.names["reply"] = json.loads(self._download(f"{action}?{query}"))
        elif step.language == "python":
            self.names |= self.settings
            exec(
                re.sub(r".*# needs (\w+)\n", lambda m: m[0] if find_spec(m[1]) else "", step.text), self.names
            )
        else:
            assert step.language == "sh", "List it in tests/manual/accounts.py"
            self._command([self._filled_in(word) for word in step.words], step.status)

    def _filled_in(self, word):
        if self.placeholders:
            names = "|".join(map(re.escape, self.placeholders))
            word = re.sub(rf"\b({names})\b", lambda found: self.placeholders[found[0]], word)
        return re.sub(r"\$(\w+)", lambda found: self.settings[found[1]], word)

    def _command(self, words, status):
        match words:
            case ["reserve-auction", *arguments]:
                ran = self._run(*arguments, *self._added_to(arguments))
                self.printed = ran.out + ran.err
                assert ran.status == status, self.printed
            case ["export", *settings]:
                self.settings |= dict(setting.split("=", 1) for setting in settings)
            case ["printf", text, ">", file]:
                Path(file).write_text(text.replace("\\n", "\n"), encoding="utf-8")
            case ["cut", *options, pattern]:
                (file,) = Path().glob(pattern)
                self.printed = subprocess.check_output(["cut", *options, file], text=True)
            case ["curl", "-fL", "-o", file, address]:
                Path(file).write_bytes(self._download(address))
            case ["aws", *_]:
                assert os.environ["AWS_ENDPOINT_URL"] == self.deployment.endpoint.url
                self._aws(words, boto3.Session().client("s3"))
            case _:
                raise AssertionError("Teach this reader the command, or list it in tests/manual/accounts.py")

    def _added_to(self, arguments):
        """Returns extra options that shorten a search, or keep the emulator off a user's own port."""
        match arguments:
            case ["clear" | "explain", book, *_] if book.endswith(("-book", "-result")):
                return _CUT_SHORT
            case ["local", "up", *_]:
                return "--port", self.placeholders["4566"]
        return ()

    def _aws(self, words, s3):
        match words[1:]:
            case ["s3", "cp", source, "-"]:
                self.printed = aws_lines.read(s3, source).decode()
            case ["s3", "cp", *arguments]:
                anyone = StackClient(RemoteStack(self.deployment.name, own_clients()), Party(None))
                receipt = anyone.receipt(aws_lines.upload(s3, *arguments))
                assert receipt.status == "accepted", receipt.faults
            case ["s3", "sync", source, folder]:
                aws_lines.sync(s3, source, folder)
            case _:
                service, operation, parameters = aws_lines.request_of(words)
                assert service == "s3"
                self.names["reply"] = getattr(s3, xform_name(operation))(**parameters)

    def _download(self, address):
        assert address.startswith(f"{self.deployment.endpoint.url}/")
        reply = requests.get(address, allow_redirects=False, timeout=60)
        assert reply.ok, reply.text
        return self._download(reply.headers["Location"]) if reply.is_redirect else reply.content
