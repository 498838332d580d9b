"""The tables in which the operator ends contracts and answers disputes."""

from collections.abc import Iterator
from typing import Any

from reserve_auction.formats.tabular.cells import parse_flag, parse_instant, parse_text
from reserve_auction.formats.tabular.layouts import Layout
from reserve_auction.market.faults import Fault
from reserve_auction.settlement.evidence.provider_files import parse_month
from reserve_auction.settlement.evidence.row_builder import (
    DELIVERY,
    RECEIVED,
    RowBuilder,
    one_of,
    parse_prose,
)
from reserve_auction.settlement.rules.evidence import DisputeAnswer, Termination, Waiver
from reserve_auction.settlement.rules.terms import Terms

TERMINATIONS = Layout(
    required=("auctionUnit", *DELIVERY, "terminationReason"),
    optional=("auctionProduct", "terminated", RECEIVED),
    times=(*DELIVERY, RECEIVED),
    period=DELIVERY,
)
_WAIVED = ("auctionUnit", *DELIVERY)
DISPUTE_ANSWERS = Layout(
    required=("registeredAuctionParticipant", "month", "decision", "answer"),
    optional=(*_WAIVED, "auctionProduct", RECEIVED),
    times=DELIVERY,
    dates=(RECEIVED,),
)
_parse_decision = one_of(("UPHELD", "REJECTED", "REFERRED"))


def read_terminations(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Termination]]:
    rows = sheet.build(
        Termination,
        unit=sheet.text("auctionUnit"),
        product=sheet.optional("auctionProduct", one_of(terms.products)),
        start=sheet.instants("deliveryStart"),
        end=sheet.instants("deliveryEnd"),
        terminated=sheet.optional("terminated", parse_flag),
        reason=sheet.required("terminationReason", parse_prose),
        received=sheet.received(),
    )
    sheet.check_spans(rows, "deliveryEnd")
    return rows


def read_dispute_answers(sheet: RowBuilder, terms: Terms) -> list[tuple[int, DisputeAnswer | Waiver]]:
    """Reads an answer from each row, and also a waiver from each that names windows."""
    answers = sheet.build(
        DisputeAnswer,
        participant=sheet.text("registeredAuctionParticipant"),
        month=sheet.required("month", parse_month),
        decision=sheet.required("decision", lambda text: _parse_decision(text).lower()),
        answer=sheet.required("answer", parse_prose),
        received=sheet.received(),
    )
    named: list[tuple[int, dict[str, Any]]] = sheet.build(
        dict,
        unit=sheet.optional("auctionUnit", parse_text),
        start=sheet.optional("deliveryStart", parse_instant),
        end=sheet.optional("deliveryEnd", parse_instant),
        product=sheet.optional("auctionProduct", one_of(terms.products)),
    )
    pairs = [
        (row, answer, own)
        for (row, answer), (_, own) in zip(answers, named, strict=True)
        if any(own.values())
    ]
    sheet.check(fault for pair in pairs for fault in _waiver_faults(sheet, *pair, terms))
    waivers = [
        (
            row,
            Waiver(
                **own, participant=each.participant, upheld=each.decision == "upheld", received=each.received
            ),
        )
        for row, each, own in pairs
    ]
    sheet.check_spans(waivers, "deliveryEnd")
    return [*answers, *waivers]


def _waiver_faults(
    sheet: RowBuilder, row: int, answer: DisputeAnswer, named: dict[str, Any], terms: Terms
) -> Iterator[Fault]:
    days = answer.month.days
    start, end = terms.span_of(days[0]).start, terms.span_of(days[-1]).end
    for column, value in zip(_WAIVED, named.values(), strict=False):
        if value is None:
            yield sheet.fault(row, column, f"all of {', '.join(_WAIVED)}, or none")
        elif column in DELIVERY and not start <= value <= end:
            yield sheet.fault(row, column, f"a time in the service days of {answer.month}")
