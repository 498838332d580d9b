"""Finds a file whose summer times are London's clock, though it gives no offset and so is read as UTC."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_ZONE
from reserve_auction.market.calendar import portal_time
from reserve_auction.settlement.evidence.coverage import Coverage, Slots, Subject, slot_of, start_of
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.required_periods import RequiredPeriods

_KIND, _HOUR = EvidenceKind, 2
_CONTINUOUS = (_KIND.METERING, _KIND.BASELINES, _KIND.POWER_AVAILABLE, _KIND.AVAILABILITY)
"""The kinds that should cover a run of contracts from its start."""
_CHECKED_BY_CALLS = {_KIND.METERING: _KIND.INSTRUCTIONS, _KIND.INSTRUCTIONS: _KIND.METERING}
_READ_AS_UTC = "They have no offset, so they are read as UTC"


def warn_of_london_clock(
    files: Sequence[Coverage], required: RequiredPeriods, *, calls_are_checked: bool
) -> list[Coverage]:
    """Warns of each file that fits the contracts better an hour earlier, or shows a change of the clocks.

    Where the content favours neither reading, ISO times are UTC, and typed times get a warning. With
    `calls_are_checked`, an assessment will compare metering with instructions, so each vouches for the other.
    Returns the files that look like London's.
    """
    likely, undecided = [], []
    for file in filter(may_be_london, files):
        clues = [
            (subject, _clue(file, subject, files, required)) for subject in sorted(file.counts, key=_unit)
        ]
        if found := next(((subject, clue) for subject, clue in clues if isinstance(clue, str)), None):
            cause = f"the times look like London's clock in summer time (BST): {found[1]}. {_READ_AS_UTC}"
            warn(
                file.warning(
                    f"{cause}. To settle it, {HOW_TO_STATE_ZONE}", found[0].unit, file.spelling.column
                )
            )
            likely.append(file)
        elif file.spelling.typed and not any(clue for _, clue in clues):
            undecided.append(file)
    for file in undecided:
        other = _CHECKED_BY_CALLS.get(file.kind) if calls_are_checked else None
        if not other or any(
            each.kind is other and each.first_rows.keys() & file.first_rows for each in undecided
        ):
            cause = (
                f"the times are in summer, and nothing shows whether they are London's clock. {_READ_AS_UTC}"
            )
            warn(file.warning(f"{cause}. To settle it, {HOW_TO_STATE_ZONE}", column=file.spelling.column))
    return likely


def may_be_london(file: Coverage) -> bool:
    """Whether it would mean other instants if its times were London's."""
    if not file.spelling.zone_assumed or file.kind is _KIND.METERING_LEAVE:
        return False
    return any((_as_london(slots) != slots).any() for slots in map(file.touched, file.counts))


def _unit(subject: Subject) -> str:
    return subject.unit


def _clue(
    file: Coverage, subject: Subject, files: Sequence[Coverage], required: RequiredPeriods
) -> str | bool:
    """Returns what suggests London's clock, in words. With nothing, returns whether anything suggests UTC."""
    if not len(slots := file.covered(subject)):
        return False
    if file.kind in _CONTINUOUS and (change := _change_of_the_clocks(file, subject, slots)):
        return change
    unit, needed, shifted = subject.unit, required.slots(file.kind, subject), _as_london(slots)
    gain = len(np.intersect1d(shifted, needed)) - len(np.intersect1d(slots, needed))
    if file.kind is _KIND.RESPONSE_FACTORS and not gain:
        edges, starts = np.array(sorted(file.edges[subject])), required.starts(subject)
        gain = int(np.isin(_as_london(edges), starts).sum() - np.isin(edges, starts).sum())
    if gain <= 0:
        return gain < 0
    if file.kind in _CONTINUOUS:
        firsts = np.intersect1d(needed[np.diff(needed, prepend=-1) > 1], shifted)
        covered = _covered_by_any(files, file.kind, subject)
        if not len(uncovered := firsts[~np.isin(firsts, covered) & ~np.isin(firsts - 1, covered)]):
            return False
        start = portal_time(start_of(uncovered[0]))
        return f"the contracts of {unit} begin at {start} UTC, and the rows an hour later"
    outside = np.setdiff1d(slots, needed)
    if (
        file.kind is _KIND.INSTRUCTIONS
        and np.isin(outside, _covered_by_any(files, _KIND.AVAILABILITY, subject)).all()
    ):
        return False  # It is optional service.
    return (
        np.isin(shifted, needed).all().item() and f"the rows of {unit} fit its contracts only an hour earlier"
    )


def _covered_by_any(files: Sequence[Coverage], kind: EvidenceKind, subject: Subject) -> Slots:
    """Returns the half hours that any file of a kind covers for a subject, or for any narrower one."""
    own = (each for each in files if each.kind is kind and subject.unit in each.first_rows)
    slots = [
        file.covered(each)
        for file in own
        for each in file.counts
        if each[:2] == subject[:2] and subject.mw in (None, each.mw)
    ]
    return np.concatenate([np.empty(0, np.int64), *slots])


def _change_of_the_clocks(file: Coverage, subject: Subject, slots: Slots) -> str | None:
    counts = file.counts[subject]
    for year in _years(slots):
        spring, autumn = _changes(year)
        for slot, word in ((spring, "missing"), (autumn, "repeated")):
            before, first, second, after = (counts[slot + step] for step in (-1, 0, 1, 2))
            is_missing, is_doubled = not (first or second), min(first, second) > 1.5 * max(before, after)
            if before and after and (is_missing if slot == spring else is_doubled):
                return f"the hour from 01:00 on {start_of(slot).date()}, when the clocks change, is {word}"
    return None


def _as_london(slots: Slots) -> Slots:
    """Moves those half hours that London's clocks show in summer time an hour earlier."""
    shifted = slots.copy()
    for year in _years(slots):
        spring, autumn = _changes(year)
        shifted[(slots >= spring + _HOUR) & (slots < autumn + _HOUR)] -= _HOUR
    return shifted


def _years(slots: Slots) -> range:
    return range(start_of(slots[0]).year, start_of(slots[-1]).year + 1) if len(slots) else range(0)


@cache
def _changes(year: int) -> tuple[int, ...]:
    """Returns the half hours when the clocks change: 01:00 UTC on the last Sundays of March and October."""
    ends = (datetime(year, month, 31, 1, tzinfo=UTC) for month in (3, 10))
    return tuple(slot_of(end - timedelta(days=end.isoweekday() % 7)) for end in ends)
