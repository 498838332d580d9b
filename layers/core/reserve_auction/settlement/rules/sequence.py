"""Decides which documents a provider is issued for a month, and in what order (Schedule 5).

The stack and the `settle` command both issue through this module. They choose the months, the assessments
and the days of issue.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from reserve_auction.settlement.rules.evidence import BaseRate, DisputeAnswer, InvoiceParty
from reserve_auction.settlement.rules.invoices import Invoice, invoice_for
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.statements import Account, Statement
from reserve_auction.settlement.rules.terms import Terms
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
    answers: Sequence[DisputeAnswer]
    terms: Terms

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
        2. The invoice for the latest revision, once the month's invoice day has come. A statement
           whose every line is held has none yet, so that it is paid as soon as the data comes.

        An invoiced month gets nothing more. Raises `Refusal` if interest on an adjustment lacks a base rate.
        """
        if account.is_invoiced(month):
            return
        if statement := account.next_statement(month, assessments, self.rates, state_on, self.answers):
            yield statement
        latest = statement or account.latest(month)
        terms = self.terms.on(month.days[0]).payment
        if latest and not latest.is_wholly_held and invoice_on >= due_dates(month, terms).invoice:
            number = self.next_invoice_number()
            yield invoice_for(latest, self.series, number, invoice_on, self.parties, terms)
