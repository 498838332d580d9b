"""Reads an order file's table, and checks that times with no offset were not typed by London's clocks.

In summer such times are an hour out, which can put a bid in the wrong window or on the next service day.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from functools import lru_cache
from typing import NamedTuple

from reserve_auction.formats.orders.order_files import LONDON_TIME
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.tabular.cells import parse_instant
from reserve_auction.formats.tabular.headings import folded
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.periods import ServiceWindows
from reserve_auction.formats.tabular.rewriting import refusing, warn_of
from reserve_auction.formats.tabular.stated_times import STATE_THE_ZONE
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.formats.tabular.times import london_instants, written_time
from reserve_auction.market.calendar import HALF_HOUR, LONDON, service_day_of, windows_of
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.rulebook import Rulebook, Service

_START = "deliveryStart"
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::00)? ?([AP]M)?(?: ?(BST|GMT))?", re.IGNORECASE)


class _AmbiguousStart(NamedTuple):
    """A start in summer that has no offset, read as UTC and by London's clock."""

    row: int
    """The first on which the seller has this start for the service."""
    text: str
    seller: str
    service: Service | None
    utc: datetime
    london: datetime | None
    """None in the hour that spring skips."""
    is_typed: bool
    """As against ISO 8601 text, which programs write."""


def read_orders(file: InputFile, layout: Layout, rulebook: Rulebook) -> Table:
    """As `read_table`, for sell orders, buy orders or links. A table with an outcome is the portal's."""
    baskets = ("auctionUnit", "basketID") if "basketID" in layout.columns else ()
    windows = ServiceWindows(rulebook, "auctionProduct", baskets)
    table = read_table(file, layout, windows)
    headings = set(map(folded, (*layout.columns, *table.unread_headings)))
    is_published = headings >= set(map(folded, OUTCOME_COLUMNS)) or folded("clearedVolume") in headings
    table, is_confirmed = _with_london_times_checked(table)
    doubts = list(_doubts(table, windows, is_confirmed))
    if is_published and (
        _some_fit_only_as_utc(doubts, rulebook) or not any(each.is_typed for each in doubts)
    ):
        return table
    if mistake := _mistake(doubts, rulebook):
        doubt, cause = mistake
        texts = {each.text for each in doubts}
        fault = Fault(f"a stated zone: {STATE_THE_ZONE}", doubt.row, _START, doubt.text, cause=cause)
        return refusing(table, [text in texts for text in table.columns[_START]], [fault])
    if unsure := _unsure(doubts, rulebook, has_auction_id=any(table.columns.get("auctionID", ()))):
        london = f"{unsure.utc.astimezone(LONDON):%H:%M} by London's summer clock"
        cause = f"{unsure.text} has no zone, so is read as UTC, which is {london}"
        warn_of(table, f"{cause}. To settle it, {STATE_THE_ZONE}", unsure.row, _START)
    return table


def _with_london_times_checked(table: Table) -> tuple[Table, list[bool]]:
    """Also says of each row that is left whether its London time confirms its start."""
    if not any(table.columns.get(LONDON_TIME, ())):
        return table, [False] * len(table.rows)
    cells = list(zip(table.columns[LONDON_TIME], table.columns[_START], strict=True))
    agrees = {cell: _agrees(*cell) for cell in set(cells)}
    faults = (
        _contradiction(row, *cell)
        for row, cell in zip(table.rows, cells, strict=True)
        if agrees[cell] is False
    )
    kept = refusing(table, [agrees[cell] is False for cell in cells], faults)
    return kept, [bool(agrees[cell]) for cell in cells if agrees[cell] is not False]


def _agrees(shown: str, start: str) -> bool | None:
    """None if either cannot be read."""
    if not (written := written_time(start)):
        return None
    london = written.instant.astimezone(LONDON)
    if (whole := written_time(shown)) and whole.has_time:
        return whole.clock == (london if whole.has_offset else london.replace(tzinfo=None))
    if not (found := _CLOCK.search(shown)):
        return None
    hour = int(found[1]) % 12 + 12 * (found[3].upper() == "PM") if found[3] else int(found[1]) % 24
    zone = re.search("BST|GMT", shown.upper())
    return (hour, int(found[2])) == (london.hour, london.minute) and (not zone or zone[0] == london.tzname())


def _contradiction(row: int, shown: str, start: str) -> Fault:
    written = written_time(start)
    london = f"{written.instant.astimezone(LONDON):%H:%M %Z on %d %B}" if written else ""
    cause = f"the row contradicts itself: its {_START}, {start}, is {london} in London"
    return Fault(f"the two to agree, or no {LONDON_TIME}", row, LONDON_TIME, shown, cause=cause)


def _doubts(table: Table, windows: ServiceWindows, is_confirmed: Sequence[bool]) -> Iterator[_AmbiguousStart]:
    starts = table.columns[_START]
    readings = {text: both for text in set(starts) if (both := _readings(text, table))}
    if not readings:
        return
    sellers = table.column_or_blanks("auctionUnit")
    seen = set()
    for row, text, seller, service, is_sure in zip(
        table.rows, starts, sellers, windows.services(table), is_confirmed, strict=True
    ):
        if text in readings and not is_sure and (key := (text, seller, service and service.name)) not in seen:
            seen.add(key)
            yield _AmbiguousStart(row, text, seller, service, *readings[text])


def _readings(text: str, table: Table) -> tuple[datetime, datetime | None, bool] | None:
    if not (written := written_time(text)) or written.has_offset:
        return None
    utc = parse_instant(text)
    london = next(iter(london_instants(utc.replace(tzinfo=None))), None)
    is_typed = not written.is_iso or (table.sheet is not None and "T" not in text)
    return None if london == utc else (utc, london, is_typed)


def _mistake(doubts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> tuple[_AmbiguousStart, str] | None:
    """A start that is so likely to be London's, or so harmful if it is, that the file is refused."""
    for doubt in doubts:
        if doubt.service and _fits(doubt, rulebook) == (False, True):
            cause = f"read as UTC, no {doubt.service.name} window starts then, but one does by London's clock"
            return doubt, cause
    sure = {doubt.seller for doubt in doubts if _fits(doubt, rulebook) == (True, False)}
    lots = group_by(
        (doubt for doubt in doubts if doubt.seller not in sure),
        lambda doubt: (doubt.seller, doubt.service and doubt.service.name),
    )
    # The last hour of a day, read as UTC, spills into a day for which the seller offers nothing else.
    spills = (_moved(lot, rulebook) for lot in lots.values() if not _moved_back(lot, rulebook))
    moved = next(filter(None, spills), None)
    if not moved and not sure and any(doubt.is_typed for doubt in doubts):
        moved = _moved(doubts, rulebook)
    if not moved:
        return None
    utc, london = _days(moved, rulebook)
    return moved, (
        f"this looks like London's clock in summer time, by which it is on service day {london}. With no zone"
        f" it would be read as UTC, and replace the orders of {utc}"
    )


def _unsure(
    doubts: Sequence[_AmbiguousStart], rulebook: Rulebook, *, has_auction_id: bool
) -> _AmbiguousStart | None:
    """A start to warn of. ISO 8601 is trusted to be UTC unless its content suggests otherwise."""
    if not doubts or _some_fit_only_as_utc(doubts, rulebook):
        return None
    first, last = min(each.utc for each in doubts), max(each.utc for each in doubts)
    ends_a_day = rulebook.service_day_of(last + HALF_HOUR) > rulebook.service_day_of(last)
    if _moved_back(doubts, rulebook) and ends_a_day:
        return None  # Whole days in UTC.
    if any(doubt.is_typed for doubt in doubts):
        return doubts[0]
    if has_auction_id:
        return None
    return _moved(doubts, rulebook) or (doubts[0] if first.time() == rulebook.day_starts else None)


def _some_fit_only_as_utc(doubts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> bool:
    return any(_fits(doubt, rulebook) == (True, False) for doubt in doubts)


def _fits(doubt: _AmbiguousStart, rulebook: Rulebook) -> tuple[bool, bool]:
    """Whether one of the service's windows starts then, as UTC and by London's clock."""
    minutes = doubt.service.window_minutes if doubt.service else 30
    return _is_start(doubt.utc, rulebook.day_starts, minutes), _is_start(
        doubt.london, rulebook.day_starts, minutes
    )


@lru_cache(maxsize=4096)
def _is_start(instant: datetime | None, day_starts: time, minutes: int) -> bool:
    windows = windows_of(service_day_of(instant, day_starts), day_starts, minutes) if instant else ()
    return any(window.start == instant for window in windows)


def _days(doubt: _AmbiguousStart, rulebook: Rulebook) -> tuple[date, date]:
    """The start's service day, as UTC and by London's clock."""
    return rulebook.service_day_of(doubt.utc), rulebook.service_day_of(doubt.london or doubt.utc)


def _moved(doubts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> _AmbiguousStart | None:
    """A start that, as UTC, is for a day which none of them is for by London's clock."""
    by_london = {_days(doubt, rulebook)[1] for doubt in doubts}
    return next((doubt for doubt in doubts if _days(doubt, rulebook)[0] not in by_london), None)


def _moved_back(doubts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> bool:
    """The reverse of `_moved`, as when a day begins at 22:00 because it is in UTC."""
    as_utc = {_days(doubt, rulebook)[0] for doubt in doubts}
    return any(_days(doubt, rulebook)[1] not in as_utc for doubt in doubts)
