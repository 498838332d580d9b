"""Issues what is due to one provider: statements, their revisions, and invoices (Schedule 5).

Each document is worked out from the account as it was read, and takes the next place in it by a conditional
write. A run that is repeated, or loses a race, reads the account again and finds nothing left to issue.
If the invoice is already due, it is issued together with a late statement.
"""

from collections.abc import Sequence
from functools import cache, cached_property

from reserve_auction.aws.retries import back_off
from reserve_auction.market.faults import Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.partitions import market_rows
from reserve_auction.settlement.rules.evidence import BaseRate, DisputeAnswer, InvoiceParty
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.sequence import Issuer
from reserve_auction.settlement.rules.statements import Account, Statement
from reserve_auction.settlement.rules.timetable import Month
from reserve_auction.settlement.statements.documents import from_json, to_json
from reserve_auction.settlement.steps.lookups import read_index, terms_of
from reserve_auction.settlement.steps.provisional import send_provisional
from reserve_auction.settlement.steps.sending import send_documents
from reserve_auction.settlement.store import records
from reserve_auction.settlement.store.accounts import AccountEntry
from reserve_auction.settlement.store.evidence_index import partition_reader
from reserve_auction.settlement.store.records import DayIndex, Survey, UnitVersion
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, logger

_MAX_RACES_LOST = 40


def settle_account(platform: Platform, run: str, number: int) -> list[str]:
    """Issues and sends what is due to the survey's provider of that `number`. Returns the problems found."""
    survey = records.read_survey(platform.archive, run)
    settler = _AccountSettler(platform, survey, survey.participants[number])
    try:
        settler.issue_what_is_due()
    finally:
        settler.problems.update(send_documents(platform, survey.participants[number], survey.today))
    send_provisional(platform, survey, survey.participants[number])
    return sorted(settler.problems)


class _AccountSettler:
    """Loads one provider's account and assessments, and records each document that `Issuer` finds due."""

    def __init__(self, platform: Platform, survey: Survey, participant: str) -> None:
        self._platform, self._survey, self._participant = platform, survey, participant
        self._terms = terms_of(platform).payment
        self._statement = cache(lambda key: from_json(Statement, platform.archive.read(key)))
        self._assessments = cache(lambda units: records.read_assessments(platform.archive, units))
        self.problems: set[str] = set()

    def issue_what_is_due(self) -> None:
        lost = 0
        while lost < _MAX_RACES_LOST:
            entries = self._platform.accounts.of(self._participant)
            if entries and entries[-1].as_of > self._survey.taken_at:
                return  # A later run has been here, with later evidence.
            if (document := self._next_document(entries)) is None:
                return
            if self._platform.accounts.enter(self._entry(document, len(entries) + 1)):
                logger.info("Document issued", kind=type(document).__name__, month=str(document.month))
                emit_metric(f"{type(document).__name__}sIssued")
            else:
                back_off(lost := lost + 1)
        raise StageError("The account met too many other writes to be settled")

    @cached_property
    def _issuer(self) -> Issuer:
        platform = self._platform
        market = cache(partition_reader(platform.archive, self._survey.market_stock))
        return Issuer(
            platform.rulebook.name,
            platform.accounts.next_invoice_number,
            market_rows(BaseRate, market),
            market_rows(InvoiceParty, market),
            market_rows(DisputeAnswer, market),
            terms_of(platform),
        )

    def _next_document(self, entries: Sequence[AccountEntry]) -> Statement | Invoice | None:
        """Returns the next document of the earliest month that lacks one. Invoiced months are not read."""
        invoiced = {entry.month for entry in entries if entry.invoice_number}
        for month in self._survey.months_due:
            if str(month) not in invoiced and (document := self._next_in_month(month, entries)):
                return document
        return None

    def _next_in_month(self, month: Month, entries: Sequence[AccountEntry]) -> Statement | Invoice | None:
        """Puts adjustments in the latest month. Those that cannot be priced wait, and hold up no payment."""
        if month == self._survey.months_due[-1] and (reopened := self._reopened(entries)):
            try:
                return self._first_due(month, reopened, entries)
            except Refusal as refusal:
                self.problems.add(f"Its adjustments are waiting: {refusal}")
        return self._first_due(month, [], entries)

    def _first_due(
        self, month: Month, reopened: Sequence[Month], entries: Sequence[AccountEntry]
    ) -> Statement | Invoice | None:
        """Reads these months' statements and assessments, and returns the first document that is due."""
        months = {month, *reopened}
        statements = [
            self._statement(key)
            for stated_in, revisions in _statements(entries).items()
            if stated_in in months or (reopened and revisions[-1].adjusts)
            for key in {revisions[0].key, revisions[-1].key}
        ]
        # A unit that turns out to be another provider's must leave this one's statement.
        stated_units = {line.unit for statement in statements for line in statement.lines}
        assessments: list[Assessment] = []
        for each in sorted(months):
            assessments += self._assessments(self._units(each, stated_units))
        paid_on = {Month.parse(entry.month): entry.payment_on for entry in entries if entry.invoice_number}
        account = Account(self._participant, statements, paid_on, self._terms)
        today = self._survey.today
        due = self._issuer.documents_due(account, month, assessments, state_on=today, invoice_on=today)
        return next(due, None)

    def _reopened(self, entries: Sequence[AccountEntry]) -> list[Month]:
        """Returns the invoiced months that have been assessed again since their statement, or adjusted."""
        stated = _statements(entries)
        adjusted = {month for entry in entries for month in entry.adjusts}
        invoiced = (Month.parse(entry.month) for entry in entries if entry.invoice_number)
        return [
            month
            for month in invoiced
            if month in self._survey.months_due
            and (str(month) in adjusted or stated[month][-1].basis != self._basis(month))
        ]

    def _entry(self, document: Statement | Invoice, place: int) -> AccountEntry:
        """Stores a document in the archive, and returns the entry that would issue it."""
        entry = AccountEntry(
            participant=self._participant,
            place=place,
            month=str(document.month),
            key=records.stored_key(
                "documents", records.store(self._platform.archive, "documents", to_json(document))
            ),
            as_of=self._survey.taken_at,
            payment_on=document.payment_on,
        )
        if isinstance(document, Invoice):
            return entry.model_copy(update={"invoice_number": document.number})
        adjusts = sorted({str(Month.of(line.service_day)) for line in document.lines if line.adjusts})
        return entry.model_copy(update={"basis": self._basis(document.month), "adjusts": tuple(adjusts)})

    def _basis(self, month: Month) -> str:
        """Returns a digest of the assessments that the provider's statement for `month` would rest on."""
        return records.digest(self._units(month, set()))

    def _units(self, month: Month, others: set[str]) -> tuple[UnitVersion, ...]:
        """Returns the provider's units on each day of the month, and the `others`, whoever has them."""
        units = (each for index in self._indexes(month) for each in index.units)
        return tuple(each for each in units if each.participant == self._participant or each.unit in others)

    def _indexes(self, month: Month) -> list[DayIndex]:
        return [read_index(self._platform, day) for day in self._survey.days_of(month)]


def _statements(entries: Sequence[AccountEntry]) -> dict[Month, list[AccountEntry]]:
    """Returns the entries of each month's revisions, in order."""
    return group_by(
        (each for each in entries if not each.invoice_number), lambda each: Month.parse(each.month)
    )
