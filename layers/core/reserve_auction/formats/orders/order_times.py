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
from reserve_auction.formats.tabular.headings import normalise_heading
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.periods import ServiceWindows
from reserve_auction.formats.tabular.rewriting import refuse_rows, warn_of
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_ZONE
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.formats.tabular.times import london_instants, parse_written_time
from reserve_auction.market.calendar import HALF_HOUR, LONDON, service_day_of, windows_of
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.rulebook import Rulebook, Service

_START = "deliveryStart"
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::00)? ?([AP]M)?(?: ?(BST|GMT))?", re.IGNORECASE)


class _AmbiguousStart(NamedTuple):
    """A start in summer that has no offset, read as UTC and by London's clock."""

    row: int
    """The first row on which the seller has this start for the service."""
    text: str
    seller: str
    service: Service | None
    utc: datetime
    london: datetime | None
    """The instant by London's clock, or None in the hour that spring skips."""
    is_typed: bool
    """Whether it is spelled as people type times, and not in the ISO 8601 that programs write."""


def read_orders(file: InputFile, layout: Layout, rulebook: Rulebook) -> Table:
    """Reads sell orders, buy orders or links as `read_table` does, and checks starts that have no zone.

    A table with an outcome is the portal's, whose times are in UTC.
    """
    baskets = ("auctionUnit", "basketID") if "basketID" in layout.columns else ()
    windows = ServiceWindows(rulebook, "auctionProduct", baskets)
    table = read_table(file, layout, windows)
    headings = set(map(normalise_heading, (*layout.columns, *table.unread_headings)))
    is_published = (
        headings >= set(map(normalise_heading, OUTCOME_COLUMNS))
        or normalise_heading("clearedVolume") in headings
    )
    table, is_confirmed = _with_london_times_checked(table)
    starts = list(_ambiguous_starts(table, windows, is_confirmed))
    if is_published and (
        _some_fit_only_as_utc(starts, rulebook) or not any(each.is_typed for each in starts)
    ):
        return table
    if mistake := _start_to_refuse(starts, rulebook):
        start, cause = mistake
        texts = {each.text for each in starts}
        fault = Fault(f"a stated zone: {HOW_TO_STATE_ZONE}", start.row, _START, start.text, cause=cause)
        return refuse_rows(table, [text in texts for text in table.columns[_START]], [fault])
    if suspect := _start_to_warn_of(starts, rulebook, has_auction_id=any(table.columns.get("auctionID", ()))):
        london = f"{suspect.utc.astimezone(LONDON):%H:%M} by London's summer clock"
        cause = f"{suspect.text} has no zone, so is read as UTC, which is {london}"
        warn_of(table, f"{cause}. To settle it, {HOW_TO_STATE_ZONE}", suspect.row, _START)
    return table


def _with_london_times_checked(table: Table) -> tuple[Table, list[bool]]:
    """Refuses rows whose `londonTime` contradicts their start, and says which of the rest it confirms."""
    if not any(table.columns.get(LONDON_TIME, ())):
        return table, [False] * len(table.rows)
    cells = list(zip(table.columns[LONDON_TIME], table.columns[_START], strict=True))
    agrees = {cell: _agrees(*cell) for cell in set(cells)}
    faults = (
        _contradiction(row, *cell)
        for row, cell in zip(table.rows, cells, strict=True)
        if agrees[cell] is False
    )
    kept = refuse_rows(table, [agrees[cell] is False for cell in cells], faults)
    return kept, [bool(agrees[cell]) for cell in cells if agrees[cell] is not False]


def _agrees(shown: str, start: str) -> bool | None:
    """Tells whether a `londonTime` agrees with a start. Returns None if either cannot be read."""
    if not (written := parse_written_time(start)):
        return None
    london = written.instant.astimezone(LONDON)
    if (whole := parse_written_time(shown)) and whole.has_time:
        return whole.clock == (london if whole.has_offset else london.replace(tzinfo=None))
    if not (found := _CLOCK.search(shown)):
        return None
    hour = int(found[1]) % 12 + 12 * (found[3].upper() == "PM") if found[3] else int(found[1]) % 24
    zone = re.search("BST|GMT", shown.upper())
    return (hour, int(found[2])) == (london.hour, london.minute) and (not zone or zone[0] == london.tzname())


def _contradiction(row: int, shown: str, start: str) -> Fault:
    written = parse_written_time(start)
    london = f"{written.instant.astimezone(LONDON):%H:%M %Z on %d %B}" if written else ""
    cause = f"the row contradicts itself: its {_START}, {start}, is {london} in London"
    return Fault(f"the two to agree, or no {LONDON_TIME}", row, LONDON_TIME, shown, cause=cause)


def _ambiguous_starts(
    table: Table, windows: ServiceWindows, is_confirmed: Sequence[bool]
) -> Iterator[_AmbiguousStart]:
    cells = table.columns[_START]
    readings = {text: both for text in set(cells) if (both := _readings(text, table))}
    if not readings:
        return
    sellers = table.column_or_blanks("auctionUnit")
    seen = set()
    for row, text, seller, service, is_sure in zip(
        table.rows, cells, sellers, windows.services(table), is_confirmed, strict=True
    ):
        if text in readings and not is_sure and (key := (text, seller, service and service.name)) not in seen:
            seen.add(key)
            yield _AmbiguousStart(row, text, seller, service, *readings[text])


def _readings(text: str, table: Table) -> tuple[datetime, datetime | None, bool] | None:
    """Returns the last three fields of `_AmbiguousStart`, or None if the time can mean only one thing."""
    if not (written := parse_written_time(text)) or written.has_offset:
        return None
    utc = parse_instant(text)
    london = next(iter(london_instants(utc.replace(tzinfo=None))), None)
    is_typed = not written.is_iso or (table.sheet is not None and "T" not in text)
    return None if london == utc else (utc, london, is_typed)


def _start_to_refuse(
    starts: Sequence[_AmbiguousStart], rulebook: Rulebook
) -> tuple[_AmbiguousStart, str] | None:
    """Finds a start that is so likely to be London's, or so harmful if it is, as to refuse the file."""
    for start in starts:
        if start.service and _starts_a_window(start, rulebook) == (False, True):
            cause = f"read as UTC, no {start.service.name} window starts then, but one does by London's clock"
            return start, cause
    utc_sellers = {start.seller for start in starts if _starts_a_window(start, rulebook) == (True, False)}
    by_seller = group_by(
        (start for start in starts if start.seller not in utc_sellers),
        lambda start: (start.seller, start.service and start.service.name),
    )
    # The last hour of a day, read as UTC, spills into a day for which the seller offers nothing else.
    spills = (
        _spills_forward(group, rulebook) for group in by_seller.values() if not _spills_back(group, rulebook)
    )
    spilled = next(filter(None, spills), None)
    if not spilled and not utc_sellers and any(start.is_typed for start in starts):
        spilled = _spills_forward(starts, rulebook)
    if not spilled:
        return None
    utc, london = _days(spilled, rulebook)
    return spilled, (
        f"this looks like London's clock in summer time, by which it is on service day {london}. With no zone"
        f" it would be read as UTC, and replace the orders of {utc}"
    )


def _start_to_warn_of(
    starts: Sequence[_AmbiguousStart], rulebook: Rulebook, *, has_auction_id: bool
) -> _AmbiguousStart | None:
    """Finds a start to warn of. ISO 8601 is trusted to be UTC unless its content suggests otherwise."""
    if not starts or _some_fit_only_as_utc(starts, rulebook):
        return None
    first, last = min(each.utc for each in starts), max(each.utc for each in starts)
    ends_a_day = rulebook.service_day_of(last + HALF_HOUR) > rulebook.service_day_of(last)
    if _spills_back(starts, rulebook) and ends_a_day:
        return None  # Whole days in UTC.
    if any(start.is_typed for start in starts):
        return starts[0]
    if has_auction_id:
        return None
    return _spills_forward(starts, rulebook) or (starts[0] if first.time() == rulebook.day_starts else None)


def _some_fit_only_as_utc(starts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> bool:
    return any(_starts_a_window(start, rulebook) == (True, False) for start in starts)


def _starts_a_window(start: _AmbiguousStart, rulebook: Rulebook) -> tuple[bool, bool]:
    """Tells whether one of the service's windows starts then, as UTC and by London's clock."""
    minutes = start.service.window_minutes if start.service else 30
    day_starts = rulebook.day_starts
    return _is_start(start.utc, day_starts, minutes), _is_start(start.london, day_starts, minutes)


@lru_cache(maxsize=4096)
def _is_start(instant: datetime | None, day_starts: time, minutes: int) -> bool:
    windows = windows_of(service_day_of(instant, day_starts), day_starts, minutes) if instant else ()
    return any(window.start == instant for window in windows)


def _days(start: _AmbiguousStart, rulebook: Rulebook) -> tuple[date, date]:
    """Returns the start's service day, as UTC and by London's clock."""
    return rulebook.service_day_of(start.utc), rulebook.service_day_of(start.london or start.utc)


def _spills_forward(starts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> _AmbiguousStart | None:
    """Finds a start that, as UTC, is for a day which none of them is for by London's clock."""
    by_london = {_days(start, rulebook)[1] for start in starts}
    return next((start for start in starts if _days(start, rulebook)[0] not in by_london), None)


def _spills_back(starts: Sequence[_AmbiguousStart], rulebook: Rulebook) -> bool:
    """Tells whether the reverse of `_spills_forward` holds, as when a day in UTC begins at 22:00."""
    as_utc = {_days(start, rulebook)[0] for start in starts}
    return any(_days(start, rulebook)[1] not in as_utc for start in starts)
