"""Settlement's CSV files. Amounts are pounds, positive to the provider, and times are UTC."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.calendar import HALF_HOUR, LONDON, london_instant, portal_time
from reserve_auction.market.money import pounds
from reserve_auction.settlement.rules.disputes import DisputeState
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.lines import Line, LineKind, Note, mwh
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.rules.transfers import Transfer
from reserve_auction.settlement.statements.totals import hours_of, totals_of

_Cell = str | int | Decimal | date | None
_PARTICIPANT = "registeredAuctionParticipant"
_PLACE = (_PARTICIPANT, "auctionUnit", "auctionProduct", "serviceDay", "deliveryStart", "deliveryEnd", "kind")
_LINE = (
    *_PLACE,
    "quantity",
    "price",
    "hours",
    "instructedMWh",
    "deliveredMWh",
    "amount",
    "forfeited",
    "failures",
    "reference",
)
_HOLD = ("held", "heldFor")
_MWH_PLACES = 6
_guarded, _time = lru_cache(4096)(guard_text), lru_cache(4096)(portal_time)
"""A month's lines repeat a few names and times."""


class Difference(NamedTuple):
    """A payment in which the user's statement differs from the settled lines. None is an absent line."""

    unit: str
    start: datetime
    product: str
    kind: str
    settled_pence: int | None
    stated_pence: int | None
    reason: str
    stated_failures: str

    @property
    def pence(self) -> int:
        """Positive if the statement pays the provider less than was settled."""
        return (self.settled_pence or 0) - (self.stated_pence or 0)


def differences_csv(differences: Iterable[Difference]) -> bytes:
    rows = (
        (
            each.unit,
            each.product,
            each.start,
            each.kind,
            *(
                None if pence is None else pounds(pence)
                for pence in (each.settled_pence, each.stated_pence, each.pence)
            ),
            each.reason,
            each.stated_failures,
        )
        for each in differences
    )
    amounts = ("settled", "stated", "difference")
    return _csv(
        ("auctionUnit", "auctionProduct", "deliveryStart", "kind", *amounts, "reason", "statedFailures"), rows
    )


def lines_csv(lines: Iterable[Line]) -> bytes:
    return _csv((*_LINE, *_HOLD), ((*_line(line), *_hold(line)) for line in lines))


def statement_csv(statement: Statement) -> bytes:
    """Writes a statement's lines, each with its particulars, so that `amount` adds up to `netAmount`."""
    own = (str(statement.month), statement.revision, statement.issued_on, pounds(statement.net_pence))
    rows = ((*_line(line), *own, *_hold(line)) for line in statement.lines)
    return _csv((*_LINE, "month", "revision", "issuedOn", "netAmount", *_HOLD), rows)


def summary_csv(statements: Iterable[Statement]) -> bytes:
    def row(statement: Statement) -> Sequence[_Cell]:
        totals = totals_of(statement.lines)
        amounts = (*map(statement.total_pence, LineKind), statement.net_pence, totals.held_pence)
        particulars = (statement.participant, str(statement.month), statement.revision, statement.issued_on)
        hours = (totals.hours_paid, totals.hours_failed, totals.hours_instructed)
        return (*particulars, *hours, mwh(totals.delivered_joules, _MWH_PLACES), *map(pounds, amounts))

    service = ("hoursAvailable", "hoursFailed", "hoursInstructed", "deliveredMWh")
    header = (_PARTICIPANT, "month", "revision", "issuedOn", *service)
    return _csv((*header, *LineKind, "netAmount", "held"), map(row, statements))


def failures_csv(lines: Iterable[Line]) -> bytes:
    rows = (
        (*_place(line), each.code, each.paragraph, each.at, each.subject, each.measured, each.limit)
        for line in lines
        for each in line.failures
    )
    return _csv((*_PLACE, "code", "paragraph", "time", "subject", "measured", "limit"), rows)


def payments_csv(invoices: Iterable[Invoice]) -> bytes:
    """Writes what the operator pays or, where `total` is negative, collects."""
    rows = (
        (
            each.provider.name,
            each.reference,
            "credit note" if each.is_credit_note else "invoice",
            str(each.month),
            each.issued_on,
            each.payment_on,
            *map(pounds, (each.net_pence, each.vat_pence, each.total_pence)),
        )
        for each in sorted(invoices, key=lambda each: each.number)
    )
    return _csv(
        (_PARTICIPANT, "number", "document", "month", "issuedOn", "paymentDate", "net", "vat", "total"), rows
    )


def absvd_csv(lines: Iterable[Line]) -> bytes:
    """Writes each non-BM unit's net energy by settlement period (12.3), with export positive."""
    energy: Counter[tuple[str, datetime, str]] = Counter()
    for line in lines:
        if line.kind is LineKind.UTILISATION:
            energy[line.unit, line.window.start, line.participant] += line.sign * line.delivered_joules

    def rows() -> Iterator[Sequence[_Cell]]:
        for (unit, start, participant), energy_joules in sorted(energy.items()):
            day = start.astimezone(LONDON).date()
            period = (start - london_instant(day, time())) // HALF_HOUR + 1
            yield participant, unit, day, period, start, mwh(energy_joules, _MWH_PLACES)

    return _csv(
        (_PARTICIPANT, "auctionUnit", "settlementDate", "settlementPeriod", "deliveryStart", "energyMWh"),
        rows(),
    )


def review_csv(notes: Iterable[Note]) -> bytes:
    rows = ((note.topic, note.participant, note.unit, note.at, note.text) for note in notes)
    return _csv(("topic", _PARTICIPANT, "auctionUnit", "time", "detail"), rows)


def transfers_csv(transfers: Iterable[Transfer]) -> bytes:
    rows = (
        (
            each.unit,
            each.product,
            *each.span,
            each.to_unit,
            "invalid" if each.refusal else "valid",
            each.refusal,
        )
        for each in transfers
    )
    return _csv(
        ("auctionUnit", "auctionProduct", "deliveryStart", "deliveryEnd", "toUnit", "status", "reason"), rows
    )


def disputes_csv(states: Iterable[DisputeState]) -> bytes:
    rows = (
        (
            each.dispute.participant,
            str(each.dispute.month),
            each.dispute.received,
            each.dispute.reason,
            each.state,
            *((each.answer.received, each.answer.answer) if each.answer else (None, None)),
        )
        for each in states
    )
    return _csv((_PARTICIPANT, "month", "received", "reason", "state", "answered", "answer"), rows)


def _hold(line: Line) -> Sequence[_Cell]:
    return pounds(line.held_pence), line.held_for


def _place(line: Line) -> Sequence[_Cell]:
    return line.participant, line.unit, line.product, line.service_day, *line.window, line.kind


def _line(line: Line) -> Sequence[_Cell]:
    energies = (line.instructed_joules, line.delivered_joules)
    return (
        *_place(line),
        line.quantity_mw,
        None if line.price_pence is None else pounds(line.price_pence),
        hours_of(line) or None,
        *(mwh(energy, _MWH_PLACES) if line.instructed_joules else None for energy in energies),
        pounds(line.amount_pence),
        pounds(line.forfeited_pence),
        " ".join(line.codes),
        line.reference,
    )


def _csv(header: Sequence[str], rows: Iterable[Sequence[_Cell]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: _Cell) -> _Cell:
    if isinstance(value, str):
        return _guarded(value)
    return _time(value) if isinstance(value, datetime) else value
