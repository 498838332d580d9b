"""Chunks and partitions, the form in which evidence is stored.

A chunk is what one file says about one unit on one day. A partition holds all the chunks for that unit and
day, so an assessment reads only its own. In a stack, chunks count only once intake's transaction has
named their upload.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from math import ceil
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from reserve_auction.formats.records.documents import SettlementDocument
from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.elexon import PROFILES, UNIT_LIST
from reserve_auction.settlement.evidence.kinds import EvidenceKind, row_adapter
from reserve_auction.settlement.evidence.metering_rows import NOT_STATED, ReadingBlock
from reserve_auction.settlement.rules.bm.unit_ids import IdPair
from reserve_auction.settlement.rules.evidence import BmSetting, ContractChange, Dated, EvidenceRow
from reserve_auction.settlement.rules.horizon import MARGIN, Horizon
from reserve_auction.settlement.rules.metering import AT_THE_DEADLINE, READING, Readings
from reserve_auction.settlement.rules.terms import Terms

_MILLISECONDS_A_DAY = 86_400_000
_ID_PAIRS = TypeAdapter(list[IdPair])


def partition_name(unit: str | None, service_day: date | None, *, in_bm: bool = False) -> str:
    """Returns a partition's name, which is safe as a key prefix, and never a prefix of another.

    In the BM, the partition of no unit holds the pairs of every unit's ids.
    """
    if unit is None:
        return f"{day_folder(service_day)}{'bm-ids' if in_bm else 'market'}/"
    return f"{day_folder(service_day)}{'bm' if in_bm else 'unit'}={quote(unit, safe='')}/"


def bm_partition_of(name: str) -> tuple[date | None, str | None]:
    """Returns the day and the BM unit that a partition is named for. Either may be None."""
    folder, _, owner = name.removesuffix("/").partition("/")
    day = None if name.startswith(day_folder(None)) else date.fromisoformat(folder)
    return day, unquote(owner.removeprefix("bm=")) if owner.startswith("bm=") else None


def day_folder(service_day: date | None) -> str:
    """Returns the prefix that the names of all a day's partitions share."""
    return f"{service_day or 'standing'}/"


class Label(SettlementDocument):
    kind: EvidenceKind
    unit: str | None
    """In BM data, Elexon's id or else the National Grid id. None for what concerns the whole market."""
    service_day: date | None
    """None for undated rows, which apply until they are replaced."""
    source: str
    received_at: datetime | None
    rows: int
    """The count for the day itself. A chunk also has its margins' rows, and may have only those."""

    @property
    def partition(self) -> str:
        return partition_name(self.unit, self.service_day, in_bm=self.kind is EvidenceKind.BM)


@dataclass(frozen=True, slots=True)
class Chunk:
    label: Label
    content: bytes
    """JSON rows or, for metering, packed readings."""

    def to_bytes(self) -> bytes:
        return self.label.to_json() + self.content

    @classmethod
    def from_bytes(cls, data: bytes) -> "Chunk":
        """Reads a stored chunk. Raises `NewerFormatError` if a later release wrote it."""
        label, _, content = data.partition(b"\n")
        return cls(Label.from_json(label), content)

    def rows(self) -> list[EvidenceRow]:
        if self.label.kind is EvidenceKind.BM and self.label.unit is None:
            return list(self.id_pairs())
        return row_adapter(self.label.kind).validate_json(self.content)

    def id_pairs(self) -> list[IdPair]:
        return _ID_PAIRS.validate_json(self.content)

    def readings(self) -> Readings:
        return np.frombuffer(self.content, READING)

    def span(self, terms: Terms) -> Window | None:
        """Returns the first and last instants that it covers within its day, or None if it has no day."""
        if (day := self.label.service_day) is None or not self.label.rows:
            return None
        whole = terms.span_of(day)
        if self.label.kind is EvidenceKind.METERING:
            horizon, seconds = Horizon.of(day, terms), self.readings()["millisecond"] // 1000
            own = seconds[(seconds >= horizon.second(whole.start)) & (seconds < horizon.second(whole.end))]
            return Window(horizon.instant(own.min()), horizon.instant(own.max()))
        rows = [row for row in self.rows() if isinstance(row, Dated) and _is_of_day(row, day, terms)]
        first, last = min(row.start for row in rows), max(row.end for row in rows)
        return Window(max(first, whole.start), min(last, whole.end))


def row_chunks(whole: Label, rows: Iterable[EvidenceRow], terms: Terms) -> Iterator[Chunk]:
    """Groups rows by unit and day. `whole` is the label of the file, which each chunk narrows."""
    partitions: dict[tuple[str | None, date | None], list[EvidenceRow]] = defaultdict(list)
    pairs = []
    for row in rows:
        if isinstance(row, IdPair):
            pairs.append(row)
            continue
        unit = (
            row.unit if isinstance(row, Dated | BmSetting) and not isinstance(row, ContractChange) else None
        )
        for day in _days_concerned(row, terms):
            partitions[unit, day].append(row)
    for (unit, day), own in partitions.items():
        count = sum(_is_of_day(row, day, terms) for row in own)
        label = whole.model_copy(update={"unit": unit, "service_day": day, "rows": count})
        yield Chunk(label, row_adapter(whole.kind).dump_json(own, exclude_defaults=True))
    yield from _id_chunks(whole, pairs, list(partitions))


def _id_chunks(
    whole: Label, pairs: Sequence[IdPair], partitions: Sequence[tuple[str | None, date | None]]
) -> Iterator[Chunk]:
    """Stores each pair for the days of the rows that stated it, so that no other day is planned again."""
    dated = group_by((each for each in partitions if each[1]), lambda each: each[0])
    by_day: dict[date | None, list[IdPair]] = defaultdict(list)
    for pair in pairs:
        for day in [day for _, day in dated[pair.unit]] if pair.dataset in PROFILES else [None]:
            by_day[day].append(pair)
    for day, own in by_day.items():
        count = sum(pair.dataset == UNIT_LIST for pair in own)
        label = whole.model_copy(update={"service_day": day, "rows": count})
        yield Chunk(label, _ID_PAIRS.dump_json(own, exclude={"__all__": {"received", "values"}}))


def _days_concerned(row: EvidenceRow, terms: Terms) -> list[date | None]:
    if not isinstance(row, Dated):
        return [None]
    margin = timedelta() if isinstance(row, ContractChange) else MARGIN
    return list(_days(row.start - margin, max(row.start, row.end + margin - timedelta(seconds=1)), terms))


def _days(start: datetime, last: datetime, terms: Terms) -> Iterator[date]:
    first = terms.service_day_of(start)
    return (first + timedelta(days=count) for count in range((terms.service_day_of(last) - first).days + 1))


def _is_of_day(row: EvidenceRow, day: date | None, terms: Terms) -> bool:
    if day is None or not isinstance(row, Dated):
        return True
    span = terms.span_of(day)
    return span.overlaps(row.span) or span.start <= row.start < span.end


def metering_chunks(whole: Label, block: ReadingBlock, terms: Terms) -> Iterator[Chunk]:
    """Groups readings by unit and day. Chunks from successive blocks join by concatenating their contents."""
    has_level = ~np.isnan(block.mw)
    for index, unit in enumerate(block.units):
        own = np.flatnonzero((block.unit_index == index) & has_level)
        at = block.at[own]
        for day in _days_near(at):
            horizon = Horizon.of(day, terms)
            start = int(horizon.span.start.timestamp())
            into = at - start * 1000
            if not (inside := (into >= 0) & (into < horizon.length * 1000)).any():
                continue
            readings = np.empty(inside.sum(), READING)
            readings["millisecond"], readings["mw"] = into[inside], block.mw[own[inside]]
            readings["received"] = _received(block, own[inside], whole.received_at, start)
            from_margin = np.minimum(into[inside], horizon.length * 1000 - 1 - into[inside])
            count = int((from_margin >= MARGIN.seconds * 1000).sum())
            yield Chunk(
                whole.model_copy(update={"unit": unit, "service_day": day, "rows": count}), readings.tobytes()
            )


def _days_near(milliseconds: NDArray[np.int64]) -> list[date]:
    dates = milliseconds // _MILLISECONDS_A_DAY
    distinct = set(dates[np.diff(dates, prepend=-1) != 0].tolist())
    return sorted(
        {date(1970, 1, 1) + timedelta(days=each + step) for each in distinct for step in (-1, 0, 1, 2)}
    )


def _received(
    block: ReadingBlock, places: NDArray[np.int64], stamp: datetime | None, start: int
) -> NDArray[np.int64] | int:
    """Returns times of receipt in seconds from `start`. Part of a second rounds up, so that late is late."""
    most = np.iinfo(np.int32).max
    unstated = AT_THE_DEADLINE if stamp is None else min(max(ceil(stamp.timestamp()) - start, -most), most)
    if block.received is None:
        return unstated
    stated = block.received[places]
    return np.where(stated == NOT_STATED, unstated, np.clip(stated // 1000 - start, -most, most))
