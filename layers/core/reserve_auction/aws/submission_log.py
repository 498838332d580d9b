"""The append-only log: when each upload arrived, what was decided, and the accepted files in order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.tables import Item, Key, Step, Table
from reserve_auction.aws.uploads import ObjectVersion


class TimeSource(StrEnum):
    EVENT = "event"
    LISTING = "listing"
    """S3's event never came, so the time is the one in the bucket's listing."""
    UNKNOWN = "unknown"
    """Likewise, but for a multipart upload, of which the listing gives only the beginning."""


@dataclass(frozen=True, slots=True)
class Arrival:
    version: ObjectVersion
    received_at: datetime
    time_source: TimeSource
    sequencer: str = ""

    @property
    def position(self) -> str:
        """Sorts by time of receipt. Within one millisecond, S3's sequencer orders the uploads to a key."""
        return f"{sortable_time(self.received_at)}#{self.sequencer.upper():0>40}#{self.version.upload_id}"


@dataclass(frozen=True, slots=True)
class Entry:
    """An accepted file's place in one stream, such as one auction's sell orders."""

    stream: str
    position: str
    submission_key: str
    lots: tuple[str, ...] = ()
    """What the file replaces in its stream, so that the fold need not read a file that no longer counts."""


class SubmissionLog:
    """An upload gets up to three items, each written once: its arrival, its decision, and its answer."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def note_arrival(self, arrival: Arrival) -> Arrival:
        """Returns the arrival as first noted, so that an upload only ever has one time of receipt."""
        attributes = {
            "object_key": arrival.version.key,
            "version_id": arrival.version.version_id,
            "received_at": sortable_time(arrival.received_at),
            "time_source": arrival.time_source.value,
            "sequencer": arrival.sequencer,
        }
        if self._table.put_once(_key(arrival.version, "arrival"), attributes):
            return arrival
        return self.arrivals([arrival.version])[arrival.version]

    def arrivals(self, versions: Iterable[ObjectVersion]) -> dict[ObjectVersion, Arrival]:
        items = self._table.get_each([_key(version, "arrival") for version in versions])
        return {arrival.version: arrival for arrival in map(_arrival, items)}

    def allocate_ids(self, count: int) -> int:
        """The first of `count` ids in a row that nothing else will get."""
        return self._table.add(Key("ids"), "allocated", count) - count + 1

    def decide(
        self, version: ObjectVersion, receipt_key: str, entries: Sequence[Entry], guards: Sequence[Step]
    ) -> bool:
        """One write that settles an upload: its receipt and, if it is accepted, its entries.

        Returns False, having written nothing, if the upload is decided already or a guard does not hold.
        """
        appends = [
            self._table.creating(
                Key(entry.stream, entry.position),
                {"submission_key": entry.submission_key, "lots": list(entry.lots)},
            )
            for entry in entries
        ]
        decision = self._table.creating(_key(version, "decision"), {"receipt_key": receipt_key})
        return self._table.transact([decision, *appends, *guards])

    def receipt_key(self, version: ObjectVersion) -> str | None:
        """Where the archive holds the receipt that was decided on, if one was."""
        item = self._table.get(_key(version, "decision"))
        return item["receipt_key"] if item else None

    def note_answered(self, version: ObjectVersion) -> None:
        self._table.put_once(_key(version, "answer"), {})

    def unanswered(self, versions: Iterable[ObjectVersion]) -> set[ObjectVersion]:
        """Those whose receipt has not reached the sender."""
        by_key = {_key(version, "answer"): version for version in versions}
        answered = {Key(item["pk"], item["sk"]) for item in self._table.get_each(list(by_key))}
        return {version for key, version in by_key.items() if key not in answered}

    def entries(self, stream: str) -> list[Entry]:
        """In order of receipt."""
        return [_entry(item) for item in self._table.partition(stream)]

    def last_entry(self, stream: str, before: str) -> Entry | None:
        """`before` is a position, or a `sortable_time`."""
        item = self._table.last_before(Key(stream, before))
        return _entry(item) if item else None


def _key(version: ObjectVersion, fact: str) -> Key:
    return Key(f"upload/{version.upload_id}", fact)


def _arrival(item: Item) -> Arrival:
    return Arrival(
        ObjectVersion(item["object_key"], item["version_id"]),
        datetime.fromisoformat(item["received_at"]),
        TimeSource(item["time_source"]),
        item["sequencer"],
    )


def _entry(item: Item) -> Entry:
    return Entry(item["pk"], item["sk"], item["submission_key"], tuple(item["lots"]))
