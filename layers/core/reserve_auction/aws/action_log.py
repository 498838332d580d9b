"""The log of the operator's actions. Each is written once, and no role can delete one."""

from collections.abc import Iterator
from datetime import datetime

from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.tables import DynamoTable, ItemKey, TransactionStep

_STREAM = "actions"


class ActionLog:
    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def log_steps(self, action_id: str, at: datetime, record: bytes) -> list[TransactionStep]:
        """Returns steps that log an action if its id is new. They go in the write that gives it effect."""
        keys = (ItemKey(_STREAM, f"{sortable_time(at)}#{action_id}"), _key(action_id, "record"))
        return [self._table.create_step(key, {"record": record.decode()}) for key in keys]

    def find(self, action_id: str) -> bytes | None:
        item = self._table.get(_key(action_id, "record"))
        return item["record"].encode() if item else None

    def records(self, first: str = "") -> Iterator[tuple[str, bytes]]:
        """Yields each position and record in order of time, from a position or a `sortable_time`."""
        return ((item["sk"], item["record"].encode()) for item in self._table.partition(_STREAM, first))

    def note_followed_up(self, action_id: str) -> None:
        self._table.put_once(_key(action_id, "followed_up"), {})

    def is_followed_up(self, action_id: str) -> bool:
        return self._table.get(_key(action_id, "followed_up")) is not None


def _key(action_id: str, fact: str) -> ItemKey:
    return ItemKey(f"action/{action_id}", fact)
