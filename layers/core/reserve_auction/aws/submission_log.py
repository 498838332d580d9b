"""The append-only log: when each upload arrived, what was decided, and the accepted files in order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.tables import DynamoTable, Item, ItemKey, TransactionStep
from reserve_auction.aws.uploads import ObjectVersion

END_OF_TIME = "~"
"""Sorts after every position."""


class TimeSource(StrEnum):
    EVENT = "event"
    LISTING = "listing"
    """S3's event never came, so the time is the one in the bucket's listing."""
    UNKNOWN = "unknown"
    """Likewise, but for a multipart upload, of which the listing gives only the beginning."""


@dataclass(frozen=True, slots=True)
class Arrival:
    """An upload with its time of receipt."""

    version: ObjectVersion
    received_at: datetime
    time_source: TimeSource
    sequencer: str = ""
    principal: str = ""

    @property
    def position(self) -> str:
        """Its sort key: the time of receipt, then S3's sequencer, which orders uploads in one millisecond."""
        return f"{sortable_time(self.received_at)}#{self.sequencer.upper():0>40}#{self.version.upload_id}"


@dataclass(frozen=True, slots=True)
class LogEntry:
    """An accepted file of the operator's in one stream of the log, such as one auction's buy orders."""

    stream: str
    position: str
    submission_key: str
    file: str
    rows: int
    """How many orders or links it has. A withdrawal has none."""

    @property
    def received_at(self) -> datetime:
        return datetime.fromisoformat(self.position.partition("#")[0])


class SubmissionLog:
    """Records once each an upload's arrival, its decision, any admission, and that its receipt was sent."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def note_arrival(self, arrival: Arrival) -> Arrival:
        """Records an arrival and returns the first recorded, so that an upload has one time of receipt."""
        attributes = {
            "object_key": arrival.version.key,
            "version_id": arrival.version.version_id,
            "received_at": sortable_time(arrival.received_at),
            "time_source": arrival.time_source.value,
            "sequencer": arrival.sequencer,
            "principal": arrival.principal,
        }
        if self._table.put_once(_key(arrival.version, "arrival"), attributes):
            return arrival
        return self.arrivals([arrival.version])[arrival.version]

    def arrivals(self, versions: Iterable[ObjectVersion]) -> dict[ObjectVersion, Arrival]:
        items = self._table.get_each([_key(version, "arrival") for version in versions])
        return {arrival.version: arrival for arrival in map(_arrival, items)}

    def arrival_of(self, upload_id: str) -> Arrival | None:
        item = self._table.get(ItemKey(f"upload/{upload_id}", "arrival"))
        return _arrival(item) if item else None

    def allocate_ids(self, count: int) -> int:
        """Reserves `count` consecutive ids, and returns the first."""
        return self._table.add(ItemKey("ids"), "allocated", count) - count + 1

    def decide(self, version: ObjectVersion, receipt_key: str, effects: Sequence[TransactionStep]) -> bool:
        """Records an upload's receipt and, if it is accepted, its effects, in one transaction.

        Returns False, having written nothing, if the upload is decided already or a condition fails.
        """
        return self.commit([self.decision_step(version, receipt_key), *effects])

    def decision_step(
        self, version: ObjectVersion, receipt_key: str, *, admission: bool = False
    ) -> TransactionStep:
        """Returns a step that records a decision. An admission is a second one, on a refused file."""
        return self._table.create_step(_decision_key(version, admission), {"receipt_key": receipt_key})

    def append_step(self, entry: LogEntry) -> TransactionStep:
        attributes = {"submission_key": entry.submission_key, "file": entry.file, "rows": entry.rows}
        return self._table.create_step(ItemKey(entry.stream, entry.position), attributes)

    def commit(self, steps: Sequence[TransactionStep]) -> bool:
        """Applies every step, in whatever table, or none. Returns False if a condition failed."""
        return self._table.transact(steps)

    def receipt_key(self, version: ObjectVersion, *, admission: bool = False) -> str | None:
        """Returns the archive key of the upload's receipt, or None if it is not yet decided."""
        item = self._table.get(_decision_key(version, admission))
        return item["receipt_key"] if item else None

    def note_receipt_sent(self, version: ObjectVersion) -> None:
        self._table.put_once(_key(version, "answer"), {})

    def unanswered(self, versions: Iterable[ObjectVersion]) -> set[ObjectVersion]:
        """Returns those of the uploads whose receipt has not reached the sender."""
        by_key = {_key(version, "answer"): version for version in versions}
        answered = {ItemKey(item["pk"], item["sk"]) for item in self._table.get_each(list(by_key))}
        return {version for key, version in by_key.items() if key not in answered}

    def entries(self, stream: str) -> list[LogEntry]:
        """Returns a stream's entries, in order of receipt."""
        return [_entry(item) for item in self._table.partition(stream)]

    def last_entry(self, stream: str, before: str = END_OF_TIME) -> LogEntry | None:
        """Returns a stream's last entry before a position or a `sortable_time`."""
        item = self._table.last_before(ItemKey(stream, before))
        return _entry(item) if item else None


def _key(version: ObjectVersion, fact: str) -> ItemKey:
    return ItemKey(f"upload/{version.upload_id}", fact)


def _decision_key(version: ObjectVersion, admission: bool) -> ItemKey:
    return _key(version, "admission" if admission else "decision")


def _arrival(item: Item) -> Arrival:
    return Arrival(
        ObjectVersion(item["object_key"], item["version_id"]),
        datetime.fromisoformat(item["received_at"]),
        TimeSource(item["time_source"]),
        item["sequencer"],
        item["principal"],
    )


def _entry(item: Item) -> LogEntry:
    return LogEntry(item["pk"], item["sk"], item["submission_key"], item["file"], int(item["rows"]))
