"""What a backtest has to say about a day, besides its figures."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import FailedAudit, FileWarning, Refusal
from reserve_auction.market.grouping import group_by

_MAX_WARNINGS_OF_A_KIND = 5
_MAX_FAULTS_IN_A_NOTE = 3


class Kind(StrEnum):
    """In order of weight."""

    LEFT_OUT = "day left out"
    WHAT_IF = "what-if"
    SHORTFALL = "orders missing"
    CUT_SHORT = "search cut short"
    DROPPED = "orders dropped"
    NOT_BOUGHT = "not bought"
    CLOCK_CHANGE = "clock change"
    NO_OFFER = "no offer"
    NEW_UNIT = "new unit"
    AUDIT = "audit"
    FILE = "file"


class Note(NamedTuple):
    service_day: date
    kind: Kind
    text: str
    """Sentences, with no first capital or last stop."""


class Remark(NamedTuple):
    """One note, and all the days that have it."""

    kind: Kind
    text: str
    days: Sequence[date]

    @property
    def when(self) -> str:
        return describe_days(self.days)


def left_out(day: date, error: Exception) -> Note:
    """Says why a day has no figures."""
    if isinstance(error, Refusal):
        return Note(day, Kind.LEFT_OUT, f"it cannot be read: {first_few(error.faults)}")
    if isinstance(error, FailedAudit):
        return Note(day, Kind.LEFT_OUT, f"our own outcome fails the audit: {first_few(error.breaches)}")
    return Note(day, Kind.LEFT_OUT, f"clearing failed with {type(error).__name__}: {error}")


def first_few(faults: Sequence[object]) -> str:
    shown = "; ".join(str(fault).removesuffix(".") for fault in faults[:_MAX_FAULTS_IN_A_NOTE])
    more = len(faults) - _MAX_FAULTS_IN_A_NOTE
    return f"{shown}; and {more:,} more" if more > 0 else shown


def remarks_of(notes: Iterable[Note]) -> list[Remark]:
    """Gathers the days that share a note. The weightiest kinds come first."""
    alike = group_by(sorted(notes), lambda note: (note.kind, note.text))
    remarks = (Remark(*key, [note.service_day for note in own]) for key, own in alike.items())
    return sorted(remarks, key=lambda remark: list(Kind).index(remark.kind))


def warnings_of(notes: Iterable[Note]) -> Iterator[FileWarning]:
    """Yields the first few remarks of each kind, and then the days that have more."""
    for kind, remarks in group_by(remarks_of(notes), lambda remark: remark.kind).items():
        for remark in remarks[:_MAX_WARNINGS_OF_A_KIND]:
            yield FileWarning(f"{remark.when}: {kind}: {remark.text}")
        if rest := remarks[_MAX_WARNINGS_OF_A_KIND:]:
            when = describe_days(day for remark in rest for day in remark.days)
            yield FileWarning(f"{when}: {kind}: see {counted(len(rest), 'more note')} in the table of notes")


def describe_days(days: Iterable[date]) -> str:
    """Formats days as "2026-11-01 to 2026-11-03, 2026-11-07"."""
    runs: list[list[date]] = []
    for day in sorted(set(days)):
        if runs and day - runs[-1][1] == timedelta(days=1):
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs)
