"""The local stacks of this user, each with a folder that any later command can find."""

import fcntl
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from reserve_auction.formats.documents import Document
from reserve_auction_local import emulator
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.emulator import Emulator, EmulatorId
from reserve_auction_local.endpoint import Endpoint
from reserve_auction_local.errors import LocalStackError
from reserve_auction_local.senders import remove_roles

HOME_SETTING = "RESERVE_AUCTION_HOME"
ENDPOINT_SETTING = "RESERVE_AUCTION_ENDPOINT"
_STEM = "reserve-auction"
_DEMO_STEM = f"{_STEM}-demo-"
_USUAL_PORT = 4566
_RECORD = "stack.json"


class _Record(Document):
    endpoint_url: str
    emulator: EmulatorId | None
    """None for an emulator that the user runs."""


@dataclass(frozen=True)
class Stack:
    folder: Path
    deployment: Deployment
    emulator_id: EmulatorId | None

    @property
    def is_a_demos(self) -> bool:
        return self.deployment.name.startswith(_DEMO_STEM)

    def is_running(self) -> bool:
        if self.emulator_id:
            return self.emulator_id.process() is not None
        return self.deployment.endpoint.answers()

    def stop(self) -> None:
        """Keeps the data. An emulator that the user runs is left running."""
        if self.emulator_id:
            emulator.stop(self.emulator_id, save=True)

    def forget(self) -> None:
        """Stops the stack and deletes its data."""
        if self.emulator_id:
            emulator.stop(self.emulator_id, save=False)
        elif self.is_running():
            remove_roles(self.deployment)
            self.deployment.remove()
        shutil.rmtree(self.folder, ignore_errors=True)


def home() -> Path:
    if chosen := os.environ.get(HOME_SETTING):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "reserve-auction"


def known_stacks() -> list[Stack]:
    return [stack for record in sorted(home().glob(f"*/{_RECORD}")) if (stack := _load(record.parent))]


def running_main_stack() -> Stack:
    stack = _load(home() / _main_name())
    if stack is None or not stack.is_running():
        raise LocalStackError("The local stack is not running. Start it with: reserve-auction local up")
    return stack


def running_stack(name: str | None) -> Stack:
    """The main one, unless another is named, such as one that the demo has kept."""
    if name is None:
        return running_main_stack()
    for stack in known_stacks():
        if stack.deployment.name == name and stack.is_running():
            return stack
    raise LocalStackError(f"No local stack named {name} is running. See: reserve-auction local status")


def bring_up(port: int | None = None, search_seconds: float | None = None) -> Stack:
    """Starts the main stack, with the data that it had, unless it is running. Then deploys to it."""
    folder = _make_folder(_main_name())
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (earlier := _load(folder)) and earlier.emulator_id:
            port = _port_to_resume_on(earlier, port)
            if earlier.is_running():
                earlier.deployment.deploy(search_seconds)
                return earlier
        stack, started = _start(folder, port or _USUAL_PORT, insist=port is not None)
        try:
            stack.deployment.deploy(search_seconds)
        except BaseException:
            (stack.stop if earlier else stack.forget)()
            raise
        if started:
            started.release()
        return stack


def _main_name() -> str:
    return f"{_STEM}-own" if os.environ.get(ENDPOINT_SETTING) else _STEM


def _port_to_resume_on(stack: Stack, wanted: int | None) -> int:
    """MiniStack's saved queues work only on the port that they were made on."""
    port = urlsplit(stack.deployment.endpoint.url).port or _USUAL_PORT
    afresh = "start afresh, deleting its data, with: reserve-auction local down --forget"
    if wanted not in (None, port):
        raise LocalStackError(f"The local stack is tied to port {port}. Leave out --port, or {afresh}")
    if stack.is_running():
        return port
    if not emulator.has_saved_since(stack.folder, (stack.folder / _RECORD).stat().st_mtime):
        raise LocalStackError(f"The local stack was killed before it saved its tables. You must {afresh}")
    if not emulator.is_free(port):
        raise LocalStackError(
            f"The local stack is tied to port {port}, which is in use. Free it, or {afresh}"
        )
    return port


@contextmanager
def fresh_stack(search_seconds: float, *, keep: bool = False) -> Iterator[Stack]:
    """A new stack of its own. Nothing of it is left afterwards, unless all went well and it is to be kept."""
    folder = _make_folder(f"{_DEMO_STEM}{secrets.token_hex(4)}")
    stack = started = None
    try:
        stack, started = _start(folder, None, insist=False)
        stack.deployment.deploy(search_seconds)
        yield stack
    except BaseException:
        keep = False
        raise
    finally:
        if started and keep:
            started.release()
        elif started:
            started.stop(save=False)
        if not keep:
            if stack:
                stack.forget()
            shutil.rmtree(folder, ignore_errors=True)


def _start(folder: Path, port: int | None, *, insist: bool) -> tuple[Stack, Emulator | None]:
    started = None
    if url := os.environ.get(ENDPOINT_SETTING):
        endpoint = _users_endpoint(url)
    else:
        started = emulator.start(folder, port, insist=insist)
        endpoint = started.endpoint
    record = _Record(endpoint_url=endpoint.url, emulator=started.id if started else None)
    draft = folder / f"{_RECORD}.new"
    draft.write_bytes(record.to_json())
    draft.replace(folder / _RECORD)
    return Stack(folder, Deployment(endpoint, folder.name), record.emulator), started


def _users_endpoint(url: str) -> Endpoint:
    if not url.startswith(("http://", "https://")):
        raise LocalStackError(
            f"{ENDPOINT_SETTING} is {url!r}. Expected an address such as http://localhost:4566"
        )
    endpoint = Endpoint(url.rstrip("/"))
    if not endpoint.answers():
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


def _load(folder: Path) -> Stack | None:
    try:
        record = _Record.from_json((folder / _RECORD).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValueError:
        raise LocalStackError(f"{folder / _RECORD} is damaged. Delete it, and try again.") from None
    return Stack(folder, Deployment(Endpoint(record.endpoint_url), folder.name), record.emulator)
