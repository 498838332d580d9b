"""Decides which documents a provider is issued for a month, and in what order (Schedule 5).

The stack and the `settle` command both issue through this module. They choose the months, the assessments
and the days of issue.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from reserve_auction.settlement.rules.evidence import BaseRate, InvoiceParty
from reserve_auction.settlement.rules.invoices import Invoice, invoice_for
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.statements import Account, Statement
from reserve_auction.settlement.rules.terms import PaymentTerms
from reserve_auction.settlement.rules.timetable import Month, due_dates


@dataclass(frozen=True, slots=True)
class Issuer:
    """The operator's side of issuing, which is the same for every provider."""

    series: str
    """The rulebook's name, which goes in each invoice's reference."""
    next_invoice_number: Callable[[], int]
    """Called only when an invoice is made."""
    rates: Sequence[BaseRate]
    parties: Sequence[InvoiceParty]
    terms: PaymentTerms

    def documents_due(
        self,
        account: Account,
        month: Month,
        assessments: Iterable[Assessment],
        *,
        state_on: date,
        invoice_on: date,
    ) -> Iterator[Statement | Invoice]:
        """Yields what `account` lacks for `month`, in order of issue.

        1. The statement, or a revision if its lines have changed. It carries the adjustments to any earlier,
           invoiced month that is among `assessments`.
        2. The invoice for the latest revision, once the month's invoice day has come.

        An invoiced month gets nothing more. Raises `Refusal` if interest on an adjustment lacks a base rate.
        """
        if account.is_invoiced(month):
            return
        if statement := account.next_statement(month, assessments, self.rates, state_on):
            yield statement
        latest = statement or account.latest(month)
        if latest and invoice_on >= due_dates(month, self.terms).invoice:
            number = self.next_invoice_number()
            yield invoice_for(latest, self.series, number, invoice_on, self.parties, self.terms)
