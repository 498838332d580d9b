import os
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime

import psutil
import pytest

from reserve_auction_local import stacks
from reserve_auction_local.senders import sign_in
from tests.integration.rig import REGISTER

COMMAND = [sys.executable, "-c", "from reserve_auction.cli.main import main; main()"]


@pytest.fixture(scope="session")
def shared_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def deployment(shared_home):
    """template.yaml on a MiniStack of its own, with IAM enforced. Each test has its own day on it."""
    with ExitStack() as running:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(stacks.HOME_SETTING, str(shared_home))
            stack = running.enter_context(stacks.fresh_stack(search_seconds=20))
        yield stack.deployment


@pytest.fixture(scope="session")
def senders(deployment):
    deployment.clock.set(datetime(2026, 1, 1, tzinfo=UTC))
    operator, acme, bolt = (sign_in(deployment, name) for name in (None, "acme", "bolt"))
    assert operator.receipt(operator.upload("register/register.csv", REGISTER.encode())).faults == ()
    return operator, acme, bolt


class Terminal:
    """Runs the command as a user would, with its local stacks in a folder of the test's own."""

    def __init__(self, folder):
        self.folder = folder
        self.home = folder / "home"
        self.environment = os.environ | {stacks.HOME_SETTING: str(self.home)}

    def start(self, *arguments, **settings):
        return subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            cwd=self.folder,
            env=self.environment | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments, status=0, **settings):
        with self.start(*arguments, **settings) as process:
            out, err = process.communicate()
        assert process.returncode == status, out + err
        assert "Traceback" not in err
        return out + err

    def processes(self):
        """The emulators and workers of this test's stacks, known by the folder that they work in."""
        return [
            process
            for process in psutil.process_iter(["cwd"])
            if (process.info["cwd"] or "").startswith(str(self.home))
        ]


@pytest.fixture
def terminal(tmp_path, monkeypatch):
    terminal = Terminal(tmp_path)
    yield terminal
    monkeypatch.setenv(stacks.HOME_SETTING, str(terminal.home))
    for stack in stacks.known_stacks():
        stack.forget()
