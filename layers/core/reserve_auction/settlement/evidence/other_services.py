"""The operator's table of what other services had a unit deliver."""

from reserve_auction.formats.tabular.layouts import Layout
from reserve_auction.settlement.evidence.row_builder import FROM_AND_TO, RowBuilder, in_mw
from reserve_auction.settlement.rules.evidence import OtherService
from reserve_auction.settlement.rules.terms import Terms

OTHER_SERVICES = Layout(
    required=("Unit ID", "Time From", "Time To", "Other Service", "Service MW"),
    numbers=("Service MW",),
    times=FROM_AND_TO,
    measures=in_mw("Service MW"),
    period=FROM_AND_TO,
)


def read_other_services(sheet: RowBuilder, terms: Terms) -> list[tuple[int, OtherService]]:
    levels = sheet.required("Service MW", sheet.mw)
    rows = sheet.build(
        OtherService,
        unit=sheet.text("Unit ID"),
        start=sheet.instants("Time From"),
        end=sheet.instants("Time To"),
        service=sheet.text("Other Service"),
        from_mw=levels,
        to_mw=levels,
    )
    sheet.check_spans(rows, "Time To")
    return rows
