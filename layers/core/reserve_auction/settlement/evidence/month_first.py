"""Finds a file whose dates are month first, though each of them can be read day first."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime

import numpy as np

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_DATE_ORDER
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.settlement.evidence.coverage import Coverage, Slots, slot_of, start_of
from reserve_auction.settlement.evidence.required_periods import RequiredPeriods


def check_date_order(
    files: Sequence[Coverage], required: RequiredPeriods, expected: Iterable[date]
) -> set[str]:
    """Compares both readings of each file's dates with the contracts, and with the `expected` days.

    Raises `Refusal` if both speak for month first and no other file covers that time. With weaker grounds it
    warns, and returns the names of those files.
    """
    days = np.array([each.toordinal() for each in expected])
    faults, warnings = [], []
    for file in files:
        if not (swaps := swapped_dates(file)):
            continue
        read_gap, swapped_gap = (_days_away(each, days) for each in (swaps.keys(), swaps.values()))
        if swapped_gap > read_gap:
            continue
        as_read = as_swapped = uncovered = 0
        for subject in file.counts:
            needed, slots = required.slots(file.kind, subject), file.touched(subject)
            moved = np.intersect1d(_moved(file, slots), needed)
            others = (each for each in files if each.kind is file.kind and subject in each.counts)
            as_read += len(np.intersect1d(slots, needed))
            as_swapped += len(moved)
            uncovered += len(np.setdiff1d(moved, np.concatenate([each.touched(subject) for each in others])))
        fits_better, is_nearer = as_swapped > as_read, swapped_gap < read_gap
        if as_swapped < as_read or not (fits_better or is_nearer) or (as_read and not uncovered):
            continue
        day, other = next(pair for pair in swaps.items() if pair[0] != pair[1])
        reason = "fits the contracts better" if fits_better else "is nearer to the days in hand"
        cause = (
            f"the dates look month first: {day:%d/%m/%Y} is read day first, as {day}, but {other} {reason}"
        )
        found = file.warning(f"{cause}. To settle it, {HOW_TO_STATE_DATE_ORDER}", column=file.spelling.column)
        if fits_better and is_nearer and uncovered:
            remedy = f"dates such as {other}, or a stated order: {HOW_TO_STATE_DATE_ORDER}"
            faults.append(Fault(remedy, found.row, found.column, file=file.name, cause=cause))
        else:
            warnings.append(found)
    if faults:
        raise Refusal(faults)
    for each in warnings:
        warn(each)
    return {each.file for each in warnings if each.file}


def swapped_dates(file: Coverage) -> dict[date, date]:
    """Maps each of a file's dates to its month-first reading. Empty if there is no other reading."""
    if not file.spelling.order_assumed:
        return {}
    slots = {slot for counts in file.counts.values() for slot in counts}
    days = sorted({_as_written(file, slot).date() for slot in slots})
    if any(day.day > 12 for day in days):
        return {}
    swaps = {day: day.replace(month=day.day, day=day.month) for day in days}
    return swaps if any(day != other for day, other in swaps.items()) else {}


def _days_away(days: Iterable[date], expected: Slots) -> int:
    return max(int(np.abs(expected - day.toordinal()).min()) for day in days)


def _as_written(file: Coverage, slot: int) -> datetime:
    return start_of(slot).astimezone(LONDON if file.spelling.in_london else UTC)


def _moved(file: Coverage, slots: Slots) -> Slots:
    clocks = (_as_written(file, slot) for slot in slots.tolist())
    return np.array([slot_of(each.replace(month=each.day, day=each.month)) for each in clocks], np.int64)
