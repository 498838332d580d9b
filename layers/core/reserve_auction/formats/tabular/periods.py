"""Takes a day and a number in place of a time: a service day's window, or Elexon's settlement period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

from reserve_auction.formats.tabular.cells import (
    CellError,
    is_blank,
    parse_instant,
    parse_label,
    parse_service_day,
)
from reserve_auction.formats.tabular.layouts import DAY_AND_NUMBER, LAST_WINDOW, Layout, Table
from reserve_auction.formats.tabular.rewriting import refuse_rows
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_ZONE
from reserve_auction.formats.tabular.times import london_instants, parse_written_time
from reserve_auction.market import calendar
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault
from reserve_auction.market.rulebook import Rulebook, Service

(_SERVICE_DAY, _WINDOW), _ = DAY_AND_NUMBER


@dataclass(frozen=True, slots=True)
class ServiceWindows:
    """Tells which service's windows a row's number counts, since each service has its own."""

    rulebook: Rulebook
    product_column: str
    basket_columns: tuple[str, ...] = ()
    """A row with no product takes the service of the rows that match it in these columns."""

    def services(self, table: Table) -> list[Service | None]:
        stated = [self.rulebook.products.get(text.upper()) for text in table.columns[self.product_column]]
        if not self.basket_columns:
            return stated
        baskets = list(zip(*(table.columns[column] for column in self.basket_columns), strict=True))
        known = {basket: service for basket, service in zip(baskets, stated, strict=True) if service}
        return [service or known.get(basket) for basket, service in zip(baskets, stated, strict=True)]


class _RowError(Exception):
    def __init__(self, column: str, value: str, expected: str, cause: str | None = None) -> None:
        self.fault = Fault(expected, None, column, value, cause=cause)


def with_periods(table: Table, layout: Layout, windows_of: ServiceWindows | None) -> Table:
    """Fills in the times that a day and a number give. Where a row gives both, they must agree."""
    for day_column, number_column in DAY_AND_NUMBER if layout.period else ():
        if any(table.columns[day_column]):
            table = _with_times_from(table, layout, windows_of, day_column, number_column)
    return table


def _with_times_from(
    table: Table, layout: Layout, windows_of: ServiceWindows | None, day_column: str, number_column: str
) -> Table:
    start_column, end_column = layout.period or ("", "")
    by_service = day_column == _SERVICE_DAY
    services = windows_of.services(table) if windows_of and by_service else [None] * len(table.rows)

    @cache
    def times_of(
        start: str, day_text: str, number: str, last: str, minutes: int | None
    ) -> tuple[str, str] | Fault:
        """Returns a row's start and end. If it has a time, an unreadable day or number is ignored."""
        try:
            if is_blank(day_text):
                return start, ""
            day = _day(day_column, day_text)
            windows = _windows(day, minutes, windows_of) if by_service else calendar.settlement_periods(day)
            if start and is_blank(number):
                _check_agrees(
                    start_column, start, Window(windows[0].start, windows[-1].end), day_column, False
                )
                return start, ""
            window = _numbered(windows, number_column, number, day)
            end = window.end if is_blank(last) else _numbered(windows, LAST_WINDOW, last, day).end
            if start:
                _check_agrees(start_column, start, window, f"{day_column} and {number_column}", True)
        except _RowError as error:
            return (start, "") if start and not error.fault.cause else error.fault
        return window.start.isoformat(), end.isoformat()

    results = list(
        map(
            times_of,
            *(table.columns[column] for column in (start_column, day_column, number_column)),
            table.columns[LAST_WINDOW]
            if by_service and LAST_WINDOW in table.columns
            else [""] * len(services),
            (service and service.window_minutes for service in services),
        )
    )
    times = [("", "") if isinstance(each, Fault) else each for each in results]
    columns = {start_column: [start for start, _ in times]}
    if end_column in layout.required:
        columns[end_column] = [
            stated or end for stated, (_, end) in zip(table.columns[end_column], times, strict=True)
        ]
    faults = (
        replace(each, row=row)
        for row, each in zip(table.rows, results, strict=True)
        if isinstance(each, Fault)
    )
    table = replace(table, columns=table.columns | columns)
    return refuse_rows(table, [isinstance(each, Fault) for each in results], faults)


def _day(column: str, text: str) -> date:
    try:
        return parse_service_day(text)
    except CellError:
        raise _RowError(column, text, "a date such as 2026-11-01 or, day first, 01/11/2026") from None


def _windows(day: date, minutes: int | None, windows_of: ServiceWindows | None) -> Sequence[Window]:
    if windows_of is None:
        raise _RowError(
            _SERVICE_DAY, str(day), "a time, or a settlement date and period, in this kind of file"
        )
    if minutes is None:
        products = ", ".join(windows_of.rulebook.products)
        raise _RowError(
            _SERVICE_DAY, str(day), f"a product to tell how long the windows are: one of {products}"
        )
    return calendar.windows_of(day, windows_of.rulebook.day_starts, minutes)


def _numbered(windows: Sequence[Window], column: str, text: str, day: date) -> Window:
    try:
        number = int(parse_label(text))
    except ValueError:
        number = 0
    if not 1 <= number <= len(windows):
        raise _RowError(column, text, f"a number from 1 to {len(windows)}, as {day} has for this row")
    return windows[number - 1]


def _check_agrees(column: str, text: str, span: Window, others: str, is_start: bool) -> None:
    if (written := parse_written_time(text)) is None:
        raise _RowError(column, text, "a time")
    end = span.start + timedelta(seconds=1) if is_start else span.end
    if span.start <= parse_instant(text) < end:
        return
    cause = f"the row contradicts itself: by its {others} it starts at {calendar.portal_time(span.start)} UTC"
    if not is_start:
        cause = f"the row contradicts itself: its {others} runs from {calendar.portal_time(span.start)} UTC"
    expected = f"a {column} that agrees with the {others}"
    if not written.has_offset and any(span.start <= each < end for each in london_instants(written.clock)):
        expected += f". They agree if this is London's clock: {HOW_TO_STATE_ZONE}"
    raise _RowError(column, text, expected, cause)
