"""Records which half hours a file of evidence covers, so that it can be checked against the contracts."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reserve_auction.market.faults import FileWarning
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.metering_rows import ReadingBlock
from reserve_auction.settlement.evidence.time_spelling import Spelling
from reserve_auction.settlement.rules.bm.unit_ids import IdPair
from reserve_auction.settlement.rules.evidence import BmSetting, Dated, Declaration, EvidenceRow, Instruction
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS

Slots = NDArray[np.int64]
"""Half hours, counted from 1970."""
_SLOT_MS, _MINUTE_MS = PERIOD_SECONDS * 1000, 60_000
_SLOTS_A_UNIT = 2**32


class Subject(NamedTuple):
    """What a row is about, as narrowly as a contract could match it."""

    unit: str
    product: str | None = None
    mw: float | None = None


class Peak(NamedTuple):
    """A unit's level that is furthest from zero."""

    mw: float
    row: int


@dataclass(slots=True)
class Coverage:
    name: str
    kind: EvidenceKind
    spelling: Spelling = field(default_factory=Spelling)
    counts: dict[Subject, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    """For each half hour that is touched, how many rows or readings there are at its start."""
    edges: dict[Subject, set[int]] = field(default_factory=lambda: defaultdict(set))
    """The half hours in which the operator's factors begin."""
    first_rows: dict[str, int] = field(default_factory=dict)
    peaks: dict[str, Peak] = field(default_factory=dict)
    id_pairs: list[IdPair] = field(default_factory=list)

    def add_rows(self, rows: Iterable[tuple[int, EvidenceRow]]) -> None:
        for number, row in rows:
            if isinstance(row, IdPair):
                self.id_pairs.append(row)
            elif isinstance(row, Dated | BmSetting):
                self.first_rows.setdefault(row.unit, number)
            if not isinstance(row, Dated):
                continue
            if (
                self.kind is EvidenceKind.BM
            ):  # Elexon's times and levels are trusted, but the month is checked.
                self.counts[Subject("")][slot_of(row.start)] = 0
                continue
            mw = row.mw if isinstance(row, Declaration) else None
            subject = Subject(row.unit, getattr(row, "product", None), mw)
            first, stop = slot_of(row.start), -(-int(row.end.timestamp()) // PERIOD_SECONDS)
            counts = self.counts[subject]
            counts[first] += isinstance(row, Instruction) or not row.start.timestamp() % PERIOD_SECONDS
            counts.update(range(first + 1, stop))
            if self.kind is EvidenceKind.RESPONSE_FACTORS:
                self.edges[subject].add(first)
            self._add_peak(row.unit, Peak(_peak_mw(row), number))

    def add_block(self, block: ReadingBlock) -> None:
        self.spelling = self.spelling.joined(block.spelling)
        if not len(block.at):
            return
        slots, into = np.divmod(block.at, _SLOT_MS)
        keys = block.unit_index.astype(np.int64) * _SLOTS_A_UNIT + slots
        heads = np.flatnonzero(np.diff(keys, prepend=-1))
        distinct, firsts, run_of = np.unique(keys[heads], return_index=True, return_inverse=True)
        at_start = np.bincount(run_of, np.add.reduceat(into < _MINUTE_MS, heads, dtype=np.int64))
        rows = block.rows[heads[firsts]]
        for key, count, row in zip(distinct.tolist(), at_start.tolist(), rows.tolist(), strict=True):
            unit = block.units[key // _SLOTS_A_UNIT]
            self.counts[Subject(unit)][key % _SLOTS_A_UNIT] += int(count)
            self.first_rows[unit] = min(self.first_rows.get(unit, row), row)
        sizes = np.fmax(np.abs(block.mw), 0)
        largest = np.zeros(len(block.units))
        np.maximum.at(largest, block.unit_index[heads], np.maximum.reduceat(sizes, heads))
        places = np.flatnonzero((sizes == largest[block.unit_index]) & (sizes > 0))
        for place in places[np.unique(block.unit_index[places], return_index=True)[1]].tolist():
            peak = Peak(float(block.mw[place]), int(block.rows[place]))
            self._add_peak(block.units[block.unit_index[place]], peak)

    @property
    def first_date(self) -> date:
        """The UTC date of the earliest row. The file must have one."""
        return start_of(min(min(counts) for counts in self.counts.values())).date()

    def touched(self, subject: Subject) -> Slots:
        """Returns the half hours of which the file covers any part."""
        return np.array(sorted(self.counts[subject]), np.int64)

    def covered(self, subject: Subject) -> Slots:
        """Returns the half hours that have a row or a reading from their start."""
        return np.array(sorted(+self.counts[subject]), np.int64)

    def warning(self, cause: str, unit: str | None = None, column: str | None = None) -> FileWarning:
        """Places a warning at the first row of a unit, or else of the file."""
        row = self.first_rows[unit] if unit else min(self.first_rows.values(), default=None)
        return FileWarning(cause, self.name, self.spelling.sheet, row, column)

    def _add_peak(self, unit: str, peak: Peak) -> None:
        if unit not in self.peaks or abs(peak.mw) > abs(self.peaks[unit].mw):
            self.peaks[unit] = peak


def slot_of(instant: datetime) -> int:
    return int(instant.timestamp()) // PERIOD_SECONDS


def start_of(slot: int) -> datetime:
    return datetime.fromtimestamp(int(slot) * PERIOD_SECONDS, UTC)


def _peak_mw(row: Dated) -> float:
    if isinstance(row, Instruction):
        return max((point.mw for point in row.points), key=abs)
    return max((getattr(row, name, 0.0) for name in ("mw", "from_mw", "to_mw")), key=abs)
