"""Says when a book's files are for different days because one of them has its day and month swapped."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from itertools import permutations
from typing import TypeVar

from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_DATE_ORDER
from reserve_auction.formats.tabular.times import NUMERIC_DATE
from reserve_auction.market.departures import Side
from reserve_auction.market.faults import Fault
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.books import ONE_DAY, Faults, ValidatedBook, most_common_day

Day = TypeVar("Day", bound=date)


def with_swap_explained(book: ValidatedBook, tables: Mapping[Side, Table], rulebook: Rulebook) -> Faults:
    """Returns the book's faults. If a swap explains those of rows on another day, one replaces them."""
    if not any(fault.paragraph == ONE_DAY for own in book.faults.values() for fault in own):
        return book.faults
    days = {side: day for side in tables if (day := most_common_day(book.rows.of(side), rulebook))}
    suspects = [
        (side, other)
        for side, other in permutations(days, 2)
        if days[side] != days[other]
        and is_swapped((row.start for row in book.rows.of(side)), days[other], rulebook)
    ]
    if not suspects:
        return book.faults
    side, other = max(suspects, key=lambda pair: bool(NUMERIC_DATE.match(_first_start(tables[pair[0]]))))
    faults = {each: [it for it in own if it.paragraph != ONE_DAY] for each, own in book.faults.items()}
    faults[side].append(swap_fault(tables[side], days[side], tables[other].file or "", days[other]))
    return faults


def is_swapped(starts: Iterable[datetime | None], day: date, rulebook: Rulebook) -> bool:
    """Tells whether each of the starts would be on `day`, with its day and month the other way round."""
    known = set(filter(None, starts))
    return bool(known) and all(
        (swapped := _swapped(start))
        and rulebook.service_day_of(start) != day
        and rulebook.service_day_of(swapped) == day
        for start in known
    )


def swap_fault(table: Table, own_day: date, other: str, day: date) -> Fault:
    cause = (
        f"this file is read as for {own_day.day} {own_day:%B %Y}, but {other} is for {day.day} {day:%B %Y}."
        " Day and month are swapped, so one of them must have dates that are month first"
    )
    expected = f"dates such as {day}, or a stated order: {HOW_TO_STATE_DATE_ORDER}"
    return Fault(expected, table.rows[0], "deliveryStart", _first_start(table), cause=cause)


def swap_hint(wanted: date | None, days: set[date | None]) -> str | None:
    """Returns a hint if the only one of a file's `days` is `wanted` with its day and month swapped."""
    if wanted is None or (other := _swapped(wanted)) in (None, wanted) or days != {other}:
        return None
    return (
        f"{other} is {wanted} with its day and month swapped. "
        f"If dates are month first, {HOW_TO_STATE_DATE_ORDER}"
    )


def _swapped(day: Day) -> Day | None:
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else None


def _first_start(table: Table) -> str:
    return table.columns["deliveryStart"][0]
