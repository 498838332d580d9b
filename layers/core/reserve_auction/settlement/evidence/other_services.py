"""The operator's table of what other services had a unit deliver."""

from collections.abc import Iterator
from dataclasses import replace

from reserve_auction.formats.tabular.cells import CellError, parse_text
from reserve_auction.formats.tabular.layouts import Layout
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.row_builder import FROM_AND_TO, RowBuilder, in_mw
from reserve_auction.settlement.rules.evidence import OtherService
from reserve_auction.settlement.rules.other_services import response_sign
from reserve_auction.settlement.rules.terms import Terms

OTHER_SERVICES = Layout(
    required=("Unit ID", "Time From", "Time To", "Other Service", "Service MW"),
    numbers=("Service MW",),
    times=FROM_AND_TO,
    measures=in_mw("Service MW"),
    period=FROM_AND_TO,
)


_Rows = list[tuple[int, OtherService]]


def read_other_services(sheet: RowBuilder, terms: Terms) -> _Rows:
    """Reads the rows, and joins those that carry on at one level, as a row for each second often does."""

    def parse_service(text: str) -> str:
        if (service := parse_text(text).upper()) in terms.reserve_products:
            raise CellError(
                "a service other than reserve, whose calls are in the instructions or acceptances"
            )
        return service

    levels = sheet.required("Service MW", sheet.mw)
    rows = sheet.build(
        OtherService,
        unit=sheet.text("Unit ID"),
        start=sheet.instants("Time From"),
        end=sheet.instants("Time To"),
        service=sheet.required("Other Service", parse_service),
        from_mw=levels,
        to_mw=levels,
    )
    sheet.check_spans(rows, "Time To")
    rows_in_time = sorted(rows, key=lambda each: each[1].start)
    services = group_by(rows_in_time, lambda each: (each[1].unit, each[1].service)).values()
    sheet.check(
        [*_sign_faults(sheet, rows, terms), *(each for own in services for each in _clashes(sheet, own))]
    )
    return [row for own in services for row in _joined(own)]


def _sign_faults(sheet: RowBuilder, rows: _Rows, terms: Terms) -> Iterator[Fault]:
    directions = {product: response_sign(product) for product in terms.response_products}
    for number, row in rows:
        if row.from_mw * directions.get(row.service, 0) < 0:
            side, effect = ("less", "lowers") if row.from_mw > 0 else ("more", "raises")
            expected = f"0 MW or {side}, as export is positive and {row.service} {effect} it"
            yield sheet.fault(number, "Service MW", expected)


def _clashes(sheet: RowBuilder, rows: _Rows) -> Iterator[Fault]:
    """Refuses rows of one service that overlap and disagree. They are in order of start."""
    furthest_number, furthest = rows[0]
    for number, row in rows:
        if row.start < furthest.end and row.from_mw != furthest.from_mw:
            expected = f"one level of {row.service} at a time, but row {furthest_number} gives another"
            yield sheet.fault(number, "Service MW", expected)
        if row.end > furthest.end:
            furthest_number, furthest = number, row


def _joined(rows: _Rows) -> Iterator[tuple[int, OtherService]]:
    """Joins rows of one service that touch or overlap at one level. They are in order of start."""
    first_number, first = rows[0]
    end = first.end
    for number, row in rows:
        if row.start > end or row.from_mw != first.from_mw:
            yield first_number, first if end == first.end else replace(first, end=end)
            first_number, first = number, row
        end = max(end, row.end)
    yield first_number, replace(first, end=end)
