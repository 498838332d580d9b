"""Starts an emulator, afresh or with the data that it had, and deploys stacks to it."""

import fcntl
import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from reserve_auction.formats.rulebooks import DEFAULT_RULEBOOK, load_rulebook, packaged_files
from reserve_auction_local import checkpoints, emulator
from reserve_auction_local.emulator import Emulator
from reserve_auction_local.endpoint import Endpoint
from reserve_auction_local.errors import LocalStackError
from reserve_auction_local.stacks import (
    DEMO_PREFIX,
    ENDPOINT_SETTING,
    HOME_SETTING,
    RECORD,
    Stack,
    StackRecord,
    default_stack_name,
    home,
    stacks_in,
    write_record,
)

_USUAL_PORT = 4566
_MAX_NAME_LENGTH = 40
_DATA = (emulator.BUCKETS, emulator.TABLES, RECORD)
"""The record is restored last, so a restore that is cut short is made again."""


def bring_up(
    port: int | None = None,
    search_seconds: float | None = None,
    rules: str | None = None,
    warn: Callable[[str], None] = print,
) -> list[Stack]:
    """Starts the main emulator, with the data that it had, unless it is running. Returns all its stacks.

    It deploys the stack for `rules`. With none, it deploys each stack that was there, or else the default.
    """
    name = _stack_name(rules or DEFAULT_RULEBOOK)
    folder = _make_folder(default_stack_name())
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        earlier = stacks_in(folder)
        if earlier and earlier[0].was_killed() and checkpoints.exists(folder):
            aside = checkpoints.restore(folder, _DATA)
            warn("The local stack was killed, and has gone back to its last `local down`.")
            warn(f"The files that it had when it was killed are in {aside}")
            earlier = stacks_in(folder)
        existing = {stack.deployment.name: stack.deployment.rules for stack in earlier}
        wanted = (
            {name: _snapshot_rules(rules or DEFAULT_RULEBOOK, folder)} if rules or not earlier else existing
        )
        record, started = _resume(folder, port, earlier[0] if earlier else None)
        stacks = write_record(folder, record, existing | wanted)
        try:
            for stack in stacks:
                if stack.deployment.name in wanted:
                    stack.deployment.deploy(search_seconds)
        except BaseException:
            if not earlier:
                stacks[0].forget()
                raise
            write_record(folder, record, existing)
            if started:
                started.stop(save=True)
            raise
        if started:
            started.detach()
        return stacks


@contextmanager
def fresh_stack(
    search_seconds: float, *, rules: str = DEFAULT_RULEBOOK, keep: bool = False
) -> Iterator[Stack]:
    """Yields a new stack on its own emulator, and deletes it afterwards unless `keep` and all went well."""
    folder = _make_folder(f"{DEMO_PREFIX}{secrets.token_hex(4)}")
    stack = started = None
    try:
        kept = {folder.name: _snapshot_rules(rules, folder)}
        record, started = _start(folder, None, require_port=False)
        (stack,) = write_record(folder, record, kept)
        stack.deployment.deploy(search_seconds)
        yield stack
    except BaseException:
        keep = False
        raise
    finally:
        if started and keep:
            started.detach()
        elif started:
            started.stop(save=False)
        if not keep:
            if stack:
                stack.forget()
            shutil.rmtree(folder, ignore_errors=True)


def _stack_name(rules: str) -> str:
    rulebook = load_rulebook(rules).name
    name = default_stack_name() if rulebook == DEFAULT_RULEBOOK else f"{default_stack_name()}-{rulebook}"
    if (excess := len(name) - _MAX_NAME_LENGTH) > 0:
        max_letters = len(rulebook) - excess
        raise LocalStackError(
            f"A local stack needs a rulebook's name of at most {max_letters} letters: {rulebook}"
        )
    return name


def _snapshot_rules(rules: str, folder: Path) -> str:
    """Returns a packaged rulebook's name, or a copy of a file, so that later edits wait for a deploy."""
    name = load_rulebook(rules).name
    if rules == name and name in packaged_files():
        return rules
    data = Path(rules).read_bytes()
    copy = folder / f"rulebook-{hashlib.sha256(data).hexdigest()[:16]}.toml"
    if not copy.exists():
        copy.write_bytes(data)
    return str(copy)


def _resume(folder: Path, port: int | None, earlier: Stack | None) -> tuple[StackRecord, Emulator | None]:
    """Starts the emulator, unless the `earlier` stack's is still running."""
    if earlier and earlier.emulator_id:
        port = _port_to_resume_on(earlier, port)
        if earlier.is_running():
            return StackRecord(
                endpoint_url=earlier.deployment.endpoint.url, emulator=earlier.emulator_id
            ), None
        checkpoints.take(folder, _DATA)
    return _start(folder, port or _USUAL_PORT, require_port=port is not None)


def _port_to_resume_on(stack: Stack, wanted: int | None) -> int:
    """Returns the stack's earlier port, since MiniStack's saved queues work on no other."""
    port = urlsplit(stack.deployment.endpoint.url).port or _USUAL_PORT
    afresh = "start afresh, deleting its data, with: reserve-auction local down --forget"
    if wanted not in (None, port):
        raise LocalStackError(f"The local stack is tied to port {port}. Leave out --port, or {afresh}")
    if stack.is_running():
        return port
    if stack.was_killed():
        raise LocalStackError(f"The local stack was killed before it saved its tables. You must {afresh}")
    if not emulator.is_free(port):
        raise LocalStackError(
            f"The local stack is tied to port {port}, which is in use. Free it, or {afresh}"
        )
    return port


def _start(folder: Path, port: int | None, *, require_port: bool) -> tuple[StackRecord, Emulator | None]:
    if url := os.environ.get(ENDPOINT_SETTING):
        return StackRecord(endpoint_url=_users_endpoint(url).url, emulator=None), None
    started = emulator.start(folder, port, require_port=require_port)
    return StackRecord(endpoint_url=started.endpoint.url, emulator=started.id), started


def _users_endpoint(url: str) -> Endpoint:
    if not url.startswith(("http://", "https://")):
        raise LocalStackError(
            f"{ENDPOINT_SETTING} is {url!r}. Expected an address such as http://localhost:4566"
        )
    endpoint = Endpoint(url.rstrip("/"))
    if not endpoint.is_healthy():
        raise LocalStackError(f"No LocalStack answers at {url}. Start it, or unset {ENDPOINT_SETTING}.")
    return endpoint


def _make_folder(name: str) -> Path:
    folder = home() / name
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise LocalStackError(
            f"Cannot make {folder} ({error.strerror}). Set {HOME_SETTING} to a folder that can be written."
        ) from None
    return folder
