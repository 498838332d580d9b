"""An operator's file once it is read: the register as it should become, and where the file says so."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from reserve_auction.market.faults import Fault
from reserve_auction.market.registration.entries import Entries, EntryKey

SCHEDULE_2 = "Schedule 2"


class EntryFault(NamedTuple):
    """A fault of an entry, before it is traced to a row."""

    key: EntryKey
    column: str
    value: str
    expected: str
    paragraph: str


@dataclass(frozen=True, slots=True)
class Allowance:
    """The operator's permission for an asset's changes to take effect sooner (Schedule 2, Timescales)."""

    first_day: date
    reason: str


@dataclass(frozen=True, slots=True)
class Draft:
    file: str
    entries: Entries
    allowances: Mapping[str, Allowance]
    """By asset."""
    rows: Mapping[EntryKey, Mapping[str, int]]
    """For each entry, the first of its rows that fills each column."""
    unread_columns: tuple[str, ...] = ()
    sheet: str | None = None

    def fault(self, breach: EntryFault) -> Fault:
        """Traces an entry's fault to its row. It has no row if the file leaves the entry out."""
        rows = self.rows.get(breach.key, {})
        row = rows.get(breach.column, min(rows.values(), default=None))
        return Fault(breach.expected, row, breach.column, breach.value, breach.paragraph)
