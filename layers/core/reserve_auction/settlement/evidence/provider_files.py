"""The tables that a provider sends, other than metering."""

from collections.abc import Iterator

from reserve_auction.formats.tabular.cells import CellError, parse_flag
from reserve_auction.formats.tabular.layouts import Layout, Measure
from reserve_auction.market.faults import Fault
from reserve_auction.settlement.evidence.row_builder import (
    DELIVERY,
    FROM_AND_TO,
    RECEIVED,
    RowBuilder,
    in_mw,
    one_of,
    parse_day,
    parse_prose,
)
from reserve_auction.settlement.rules.evidence import Declaration, Dispute, Segment, Signature
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.timetable import Month

AVAILABILITY = Layout(
    required=("Unit ID", "Time From", "Time To", "Availability Power", "Utilisation Price", "Service ID"),
    optional=(RECEIVED,),
    numbers=("Availability Power", "Utilisation Price"),
    times=(*FROM_AND_TO, RECEIVED),
    measures=(*in_mw("Availability Power"), ("Utilisation Price", Measure.POUNDS_PER_MWH)),
    ignored=("Data", "Pair ID"),
    period=FROM_AND_TO,
)
BASELINES = Layout(
    required=("Unit ID", "Time From", "Level From", "Time To", "Level To"),
    optional=(RECEIVED,),
    numbers=("Level From", "Level To"),
    times=(*FROM_AND_TO, RECEIVED),
    measures=in_mw("Level From", "Level To"),
    ignored=("Data",),
    period=FROM_AND_TO,
)
TRANSFERS = Layout(
    required=("auctionUnit", "auctionProduct", "deliveryStart", "deliveryEnd", "toUnit", "signedBy"),
    optional=("quantity", "refused", RECEIVED),
    numbers=("quantity",),
    times=(*DELIVERY, RECEIVED),
    measures=in_mw("quantity"),
    period=DELIVERY,
)
DISPUTES = Layout(
    required=("registeredAuctionParticipant", "month", "reason"), optional=(RECEIVED,), dates=(RECEIVED,)
)


def read_availability(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Declaration]]:
    rows = sheet.build(
        Declaration,
        unit=sheet.text("Unit ID"),
        start=sheet.instants("Time From"),
        end=sheet.instants("Time To"),
        product=sheet.required("Service ID", one_of(terms.reserve_products)),
        mw=sheet.required("Availability Power", lambda text: abs(sheet.mw(text))),
        price_pence=sheet.optional("Utilisation Price", sheet.pence),
        received=sheet.received(),
    )
    sheet.check_spans(rows, "Time To")
    sheet.check(
        sheet.fault(row, "Utilisation Price", "a price for the MW declared", "Service Terms 6.3")
        for row, each in rows
        if each.mw and each.price_pence is None
    )
    return rows


def read_baselines(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Segment]]:
    rows = sheet.build(
        Segment,
        unit=sheet.text("Unit ID"),
        start=sheet.instants("Time From"),
        end=sheet.instants("Time To"),
        from_mw=sheet.required("Level From", sheet.mw),
        to_mw=sheet.required("Level To", sheet.mw),
        received=sheet.received(),
    )
    sheet.check_spans(rows, "Time To", may_be_empty=True)
    return rows


def read_transfers(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Signature]]:
    rows = sheet.build(
        Signature,
        unit=sheet.text("auctionUnit"),
        product=sheet.required("auctionProduct", one_of(terms.products)),
        start=sheet.instants("deliveryStart"),
        end=sheet.instants("deliveryEnd"),
        to_unit=sheet.text("toUnit"),
        signed_by=sheet.text("signedBy"),
        quantity_mw=sheet.optional("quantity", sheet.whole_number),
        refused=sheet.optional("refused", parse_flag),
        received=sheet.received(),
    )
    sheet.check_spans(rows, "deliveryEnd")
    sheet.check(fault for row, each in rows for fault in _transfer_faults(sheet, row, each, terms))
    return rows


def _transfer_faults(sheet: RowBuilder, row: int, signature: Signature, terms: Terms) -> Iterator[Fault]:
    if not terms.span_of(terms.service_day_of(signature.start)).covers(signature.span):
        yield sheet.fault(row, "deliveryEnd", "a time in the same service day as deliveryStart")
    if signature.to_unit == signature.unit:
        yield sheet.fault(row, "toUnit", "another unit than auctionUnit")


def read_disputes(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Dispute]]:
    return sheet.build(
        Dispute,
        participant=sheet.text("registeredAuctionParticipant"),
        month=sheet.required("month", parse_month),
        reason=sheet.required("reason", parse_prose),
        received=sheet.received(),
    )


def parse_month(text: str) -> Month:
    """Parses 2026-11, or a date in the month, since a spreadsheet turns the one into the other."""
    try:
        return Month.parse(text) if len(text) <= len("YYYY-MM") else Month.of(parse_day(text))
    except ValueError:
        raise CellError("a month such as 2026-11") from None
