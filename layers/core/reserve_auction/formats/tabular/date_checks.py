"""Finds the likely mistakes in a table's dates: those that are month first, and those with no time."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial

from reserve_auction.formats.tabular.cells import CellError
from reserve_auction.formats.tabular.layouts import Layout, Table
from reserve_auction.formats.tabular.rewriting import refuse_rows, rewrite_column, warn_of
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_DATE_ORDER
from reserve_auction.formats.tabular.times import NUMERIC_DATE, SERIAL_NUMBER, parse_written_time
from reserve_auction.market.calendar import HALF_HOUR
from reserve_auction.market.faults import Fault
from reserve_auction.market.time_formats import DateOrder

_TWELVE_HOUR_CLOCK = re.compile(r"[AP]M$", re.IGNORECASE)
_EXPECTED = f"dates such as 2026-11-01, or a stated order: {HOW_TO_STATE_DATE_ORDER}"


def with_date_order_checked(table: Table, layout: Layout) -> Table:
    """Refuses or warns of dates such as 01/11/2026, read day first, if the file looks month first."""
    cells = {
        found[0]: (column, text)
        for column in layout.dated_columns
        for text in reversed(dict.fromkeys(table.columns[column]))
        if (found := NUMERIC_DATE.match(text))
    }
    day_first, month_first = ({text: _day(text, order) for text in cells} for order in DateOrder)
    only_month_first = [text for text in cells if month_first[text] and not day_first[text]]
    only_day_first = [text for text in cells if day_first[text] and not month_first[text]]
    if only_month_first:
        cause = "this date can only be month first, but dates are read day first"
        if only_day_first:
            cause = f"this date can only be month first, but {only_day_first[-1]} can only be day first"
        return _refuse_numeric_dates(table, layout, *cells[only_month_first[-1]], cause)
    ambiguous = [text for text in cells if day_first[text] != month_first[text]]
    if only_day_first or not ambiguous:
        return table
    column, text = cells[ambiguous[-1]]
    as_day_first, as_month_first = (sorted(filter(None, days.values())) for days in (day_first, month_first))
    are_scattered = as_month_first[-1] - as_month_first[0] < timedelta(days=12) and as_day_first[
        -1
    ] - as_day_first[0] >= timedelta(days=28)
    if are_scattered and (layout.replaces_days or column in layout.times):
        cause = (
            f"the dates look month first: so read, they run from {_span(as_month_first)}, but day first from"
            f" {_span(as_day_first)}"
        )
        if layout.replaces_days:
            return _refuse_numeric_dates(table, layout, column, text, cause)
    elif _TWELVE_HOUR_CLOCK.search(text):
        cause = f"times with AM and PM often have dates that are month first, and {text} could be either"
    else:
        return table
    warn_of(
        table,
        f"{cause}. They are read day first. To settle it, {HOW_TO_STATE_DATE_ORDER}",
        table.first_row_with(column, text),
        column,
    )
    return table


def month_first_hint(table: Table, column: str, row: int) -> str | None:
    """Names the day that a cell would mean if it were month first, unless its column rules that out."""
    found = NUMERIC_DATE.match(table.columns[column][table.rows.index(row)])
    other = found and _day(found[0], DateOrder.MONTH_FIRST)
    if not found or not other or other == _day(found[0], DateOrder.DAY_FIRST):
        return None
    dates = (NUMERIC_DATE.match(text) for text in set(table.columns[column]))
    if any(each and not _day(each[0], DateOrder.MONTH_FIRST) for each in dates):
        return None
    return f"{found[0]} is read day first. If it is month first, and means {other}, {HOW_TO_STATE_DATE_ORDER}"


def with_whole_serials_refused(table: Table, column: str) -> Table:
    """Refuses a column's serial dates if all are whole, since their times of day are then missing."""
    serials = {text for text in set(table.columns[column]) if SERIAL_NUMBER.fullmatch(text)}
    if not serials or any(written.has_time for text in serials if (written := parse_written_time(text))):
        return table
    return rewrite_column(table, column, partial(_require_time, serials, {}))


def with_bare_dates_refused(table: Table, columns: Sequence[str]) -> Table:
    """Refuses dates that have no time, unless a program left 00:00 off amid the times around it."""
    for column in columns:
        bare = {
            text: written.clock
            for text in set(table.columns[column])
            if ":" not in text
            and (written := parse_written_time(text))
            and not (written.has_time or written.is_serial)
        }
        if not bare:
            continue
        own, others = (_times_in(table, names, bare) for names in ([column], columns))
        near = {
            (clock + HALF_HOUR).date(): clock for clock in others if (clock + HALF_HOUR).time() <= time(1)
        }
        stated = {clock.date() for clock in own if clock.time() == time()}
        midnights = {
            text: clock.replace(tzinfo=near[clock.date()].tzinfo).isoformat(" ")
            for text, clock in bare.items()
            if clock.date() in near and clock.date() not in stated
        }
        table = rewrite_column(table, column, partial(_require_time, bare, midnights))
    return table


def _times_in(table: Table, columns: Sequence[str], bare: Container[str]) -> list[datetime]:
    texts = {text for column in columns for text in table.columns[column] if text not in bare}
    return [
        each.clock for each in map(parse_written_time, texts) if each and (each.has_time or each.is_serial)
    ]


def _require_time(bare: Container[str], midnights: Mapping[str, str], text: str) -> str:
    if text in bare and text not in midnights:
        raise CellError("a date and a time of day, but this is a date with no time: midnight is 00:00")
    return midnights.get(text, text)


def _day(text: str, order: DateOrder) -> date | None:
    return written.clock.date() if (written := parse_written_time(text, order)) else None


def _span(days: list[date]) -> str:
    return f"{days[0]} to {days[-1]}"


def _refuse_numeric_dates(table: Table, layout: Layout, column: str, text: str, cause: str) -> Table:
    """Drops every row with a date such as 01/11/2026, since none can be placed, and adds one fault."""
    fault = Fault(_EXPECTED, table.first_row_with(column, text), column, text, cause=cause)
    return refuse_rows(table, list(_have_numeric_dates(table, layout)), [fault])


def _have_numeric_dates(table: Table, layout: Layout) -> Iterator[bool]:
    for cells in zip(*(table.columns[column] for column in layout.dated_columns), strict=True):
        yield any(map(NUMERIC_DATE.match, cells))
