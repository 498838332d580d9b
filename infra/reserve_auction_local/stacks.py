"""The local stacks of this user. Each emulator has a folder, in which any later command can find its stacks.

`local up` keeps one emulator with a stack for each rulebook, as an AWS account would. Each demo has its own.
"""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from reserve_auction.formats.records.documents import Document
from reserve_auction_local import emulator
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.emulator import EmulatorId
from reserve_auction_local.endpoint import Endpoint
from reserve_auction_local.errors import LocalStackError
from reserve_auction_local.roles import remove_roles

HOME_SETTING = "RESERVE_AUCTION_HOME"
ENDPOINT_SETTING = "RESERVE_AUCTION_ENDPOINT"
_PREFIX = "reserve-auction"
DEMO_PREFIX = f"{_PREFIX}-demo-"
RECORD = "stack.json"


class StackRecord(Document):
    """What an emulator's folder says about it and its stacks."""

    endpoint_url: str
    emulator: EmulatorId | None
    """None for an emulator that the user runs."""
    rules: Mapping[str, str] = {}
    """Each stack's rulebook name or file, by the stack's name."""


@dataclass(frozen=True)
class Stack:
    folder: Path
    deployment: Deployment
    emulator_id: EmulatorId | None

    @property
    def is_demo(self) -> bool:
        return self.folder.name.startswith(DEMO_PREFIX)

    def is_running(self) -> bool:
        if self.emulator_id:
            return self.emulator_id.process() is not None
        return self.deployment.endpoint.is_healthy()

    def was_killed(self) -> bool:
        """Returns whether its emulator has ended without saving its tables."""
        if self.emulator_id is None or self.is_running():
            return False
        return not emulator.has_saved_since(self.folder, (self.folder / RECORD).stat().st_mtime)

    def stop(self) -> None:
        """Stops its emulator, keeping the data. One that the user runs is left running."""
        if self.emulator_id:
            emulator.stop(self.emulator_id, save=True)

    def forget(self) -> None:
        """Stops its emulator, and deletes the data of every stack on it."""
        if self.emulator_id:
            emulator.stop(self.emulator_id, save=False)
        elif self.is_running():
            for stack in stacks_in(self.folder):
                remove_roles(stack.deployment)
                stack.deployment.remove()
        shutil.rmtree(self.folder, ignore_errors=True)


def home() -> Path:
    if chosen := os.environ.get(HOME_SETTING):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "reserve-auction"


def known_stacks() -> list[Stack]:
    return [stack for record in sorted(home().glob(f"*/{RECORD}")) for stack in stacks_in(record.parent)]


def running_stack(name: str | None = None) -> Stack:
    """Finds a running stack by name. With no name, finds the only one that `local up` deployed."""
    if name is not None:
        for stack in known_stacks():
            if stack.deployment.name == name and stack.is_running():
                return stack
        raise LocalStackError(f"No local stack named {name} is running. See: reserve-auction local status")
    stacks = stacks_in(home() / default_stack_name())
    if not stacks or not stacks[0].is_running():
        raise LocalStackError("The local stack is not running. Start it with: reserve-auction local up")
    if len(stacks) > 1:
        names = " or ".join(f"--stack {stack.deployment.name}" for stack in stacks)
        raise LocalStackError(f"Several local stacks are running. Say which is meant, with {names}")
    return stacks[0]


def default_stack_name() -> str:
    return f"{_PREFIX}-own" if os.environ.get(ENDPOINT_SETTING) else _PREFIX


def write_record(folder: Path, record: StackRecord, rules: Mapping[str, str]) -> list[Stack]:
    draft = folder / f"{RECORD}.new"
    draft.write_bytes(record.model_copy(update={"rules": rules}).to_json())
    draft.replace(folder / RECORD)
    return stacks_in(folder)


def stacks_in(folder: Path) -> list[Stack]:
    try:
        record = StackRecord.from_json((folder / RECORD).read_bytes(), str(folder / RECORD))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except ValueError:
        raise LocalStackError(f"{folder / RECORD} is damaged. Delete it, and try again.") from None
    endpoint = Endpoint(record.endpoint_url)
    return [
        Stack(folder, Deployment(endpoint, name, rules), record.emulator)
        for name, rules in record.rules.items()
    ]
