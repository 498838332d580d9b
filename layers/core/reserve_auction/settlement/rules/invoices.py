"""Self-billing invoices and credit notes (Schedule 5, paragraphs 7, 10 and 12)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from reserve_auction.settlement.rules.evidence import InvoiceParty
from reserve_auction.settlement.rules.lines import LineKind, whole_pence
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.rules.terms import PaymentTerms
from reserve_auction.settlement.rules.timetable import Month, payment_day

_UNNAMED_OPERATOR = InvoiceParty(name="The market operator", is_operator=True)


@dataclass(frozen=True, slots=True)
class Invoice:
    series: str
    """The rulebook's name, so that two auctions side by side never issue the same reference."""
    number: int
    provider: InvoiceParty
    operator: InvoiceParty
    month: Month
    revision: int
    """The revision of the statement that it reflects."""
    issued_on: date
    payment_on: date
    items: tuple[tuple[LineKind, int], ...]
    """The statement's total in pence for each kind of line."""
    vat_percent: Decimal
    vat_pence: int

    @property
    def reference(self) -> str:
        return f"SB-{self.series.upper()}-{self.number:08}"

    @property
    def net_pence(self) -> int:
        return sum(pence for _, pence in self.items)

    @property
    def total_pence(self) -> int:
        """Positive to the provider."""
        return self.net_pence + self.vat_pence

    @property
    def is_credit_note(self) -> bool:
        return self.total_pence < 0


def invoice_for(
    statement: Statement,
    series: str,
    number: int,
    on: date,
    parties: Sequence[InvoiceParty],
    terms: PaymentTerms,
) -> Invoice:
    """Returns a statement's invoice, with VAT on all but interest.

    A provider is registered for VAT, as it has warranted, unless `parties` says otherwise.
    """
    provider, operator = _provider(statement.participant, parties), _operator(parties)
    percent = terms.vat_percent if provider.vat_registered else Decimal(0)
    taxable_pence = statement.net_pence - statement.total_pence(LineKind.INTEREST)
    kinds = {line.kind for line in statement.lines}
    return Invoice(
        series,
        number,
        replace(provider, received=None),
        replace(operator, received=None),
        statement.month,
        statement.revision,
        on,
        payment_day(on, terms),
        tuple((kind, statement.total_pence(kind)) for kind in LineKind if kind in kinds),
        percent,
        whole_pence(taxable_pence * Fraction(percent) / 100),
    )


def missing_particulars(participants: Iterable[str], parties: Sequence[InvoiceParty]) -> Iterator[str]:
    """Yields each name or VAT number that these providers' invoices need, and that `vat` does not give."""
    if not (participants := sorted(participants)):
        return
    operator = _operator(parties)
    if operator is _UNNAMED_OPERATOR:
        yield "the operator's name and VAT number: give it a row in vat, with isOperator true"
    for party in (operator, *(_provider(name, parties) for name in participants)):
        if party.vat_registered and not party.vat_number and party is not _UNNAMED_OPERATOR:
            yield f"the VAT number of {party.name}: give it in vat, or say there that it is not registered"


def _provider(name: str, parties: Sequence[InvoiceParty]) -> InvoiceParty:
    own = (party for party in reversed(parties) if party.name == name and not party.is_operator)
    return next(own, InvoiceParty(name=name))


def _operator(parties: Sequence[InvoiceParty]) -> InvoiceParty:
    return next((party for party in reversed(parties) if party.is_operator), _UNNAMED_OPERATOR)
