"""Takes a month from evidence to statements and invoices."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.folders import read_file
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import format_pence
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.settlement.evidence.chunking import Chunker
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.partitions import assess_unit, market_rows, plan_day
from reserve_auction.settlement.offline.comparison import StatedLine, differences, read_statement
from reserve_auction.settlement.offline.cross_checks import CrossChecks
from reserve_auction.settlement.offline.folder import ChunkCache, EvidenceFolder, MarketData
from reserve_auction.settlement.rules.disputes import DisputeState, dispute_notes, dispute_states
from reserve_auction.settlement.rules.evidence import BaseRate, Dispute, DisputeAnswer, InvoiceParty
from reserve_auction.settlement.rules.holds import Hold, holds_in
from reserve_auction.settlement.rules.invoices import Invoice, missing_particulars
from reserve_auction.settlement.rules.lines import Assessment, Line, LineKind, Note
from reserve_auction.settlement.rules.planning import DayPlan
from reserve_auction.settlement.rules.response import OVERLAPPING_FACTORS
from reserve_auction.settlement.rules.review import review
from reserve_auction.settlement.rules.sequence import Issuer
from reserve_auction.settlement.rules.statements import Account, Statement
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.timetable import DueDates, Month, due_dates
from reserve_auction.settlement.rules.transfers import Transfer
from reserve_auction.settlement.statements import tables
from reserve_auction.settlement.statements.files import invoice_files, statement_files


@dataclass(frozen=True, slots=True)
class SettleOptions:
    month: Month
    reopened: Sequence[Month] = ()
    """Invoiced months to assess again, for adjustments."""
    on: date | None = None
    """The day on which to act. None keeps to the timetable."""
    participant: str | None = None
    trace_all: bool = False
    time_format: TimeFormat = UNSTATED
    """The zone and date order for the files of evidence that do not state their own."""
    availability_only: bool = False
    """Whether to check availability alone, with no metering, and so to issue nothing."""
    compare: Path | None = None
    """A statement to compare the lines with."""


@dataclass(slots=True)
class Settled:
    statements: list[Statement] = field(default_factory=list)
    """Each provider's latest, whether new or issued before."""
    invoices: list[Invoice] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    """Those of the statements or, where none is issued, those that were assessed."""
    holds: list[Hold] = field(default_factory=list)
    """What those lines hold, and what is still held in the months that were reopened."""
    disputes: list[DisputeState] = field(default_factory=list)
    missing_particulars: list[str] = field(default_factory=list)
    """The names and VAT numbers that the month's new or coming invoices lack."""
    differences: list[tables.Difference] | None = None
    """None unless a statement was given to compare."""

    def files(self) -> dict[str, bytes]:
        lines = self.lines
        own = (*map(statement_files, self.statements), *map(invoice_files, self.invoices))
        compared = (
            {} if self.differences is None else {"differences.csv": tables.differences_csv(self.differences)}
        )
        return {
            **compared,
            **{name: data for files in own for name, data in files.items()},
            "summary.csv": tables.summary_csv(self.statements),
            "failures.csv": tables.failures_csv(lines),
            "payments.csv": tables.payments_csv(self.invoices),
            "absvd.csv": tables.absvd_csv(lines),
            "transfer_decisions.csv": tables.transfers_csv(self.transfers),
            "dispute_states.csv": tables.disputes_csv(self.disputes),
            "review.csv": tables.review_csv(self.notes),
            "lines.csv": tables.lines_csv(lines),
        }


def settle_folder(
    path: Path, options: SettleOptions, rulebook: Rulebook, terms: Terms, progress: Callable[[str], None]
) -> Settled:
    """Settles a month, and `warn`s of suspect evidence. Raises `Refusal` for evidence that cannot be read."""
    stated = _statement_to_compare(options.compare, options, terms) if options.compare else None
    folder = EvidenceFolder(path, options.time_format)
    market = folder.market(rulebook)
    statements, invoices = list(folder.issued(Statement)), list(folder.issued(Invoice))
    _check_issued(options, statements, invoices)
    days = [day for month in (*dict.fromkeys(options.reopened), options.month) for day in month.days]
    with tempfile.TemporaryDirectory(prefix="reserve-auction-") as scratch:
        cache = ChunkCache(Path(scratch))
        kept = {*days, *(day + timedelta(days=1) for day in days)}
        metered = not options.availability_only
        checks = CrossChecks(
            folder.read_into(cache, kept, Chunker(terms, rulebook), metered=metered), days, terms
        )
        plans = _plans(days, market, cache, options, terms)
        holdings = [each for plan in plans for each in plan.holdings]
        checks.check_times(market.contracts, holdings)
        checks.check_units(holdings, of_all_providers=not options.participant)
        participants = {each.details.participant for each in holdings}
        checks.check_parties(market_rows(InvoiceParty, cache), participants)
        disputes, answers = market_rows(Dispute, cache), market_rows(DisputeAnswer, cache)
        checks.check_answers(answers, disputes, participants, of_all_providers=not options.participant)
        progress(f"assessing {len({each.details.unit for each in holdings}):,} units")
        assessments = [
            replace(found, technology=found.technology or market.technologies.get(found.unit, ""))
            for holding in holdings
            for found in [assess_unit(holding, cache, terms, trace_all=options.trace_all, metered=metered)]
        ]
        checks.report_meter_warnings(assessments, folder)
        _warn_of_conflicts(plans, assessments, options.participant)
        own = [each for each in assessments if Month.of(each.service_day) == options.month]
        if options.availability_only:
            settled = Settled(
                lines=[line for each in sorted(own, key=_owner_and_unit) for line in each.lines]
            )
        else:
            settled = _issue(options, rulebook.name, assessments, statements, invoices, cache, terms)
        earlier = (
            line for each in assessments if Month.of(each.service_day) != options.month for line in each.lines
        )
        settled.holds += holds_in((*earlier, *settled.lines))
        of_month = (each for each in disputes if each.month == options.month)
        settled.disputes += dispute_states(of_month, answers, [*statements, *settled.statements])
        settled.notes += [*review(own, terms.review), *dispute_notes(settled.disputes)]
    settled.transfers += [each for plan in plans for each in plan.transfers]
    if stated:
        kinds = [LineKind.AVAILABILITY] if options.availability_only else list(LineKind)
        settled.differences = differences(settled.lines, stated, kinds)
    return settled


def _statement_to_compare(path: Path, options: SettleOptions, terms: Terms) -> list[StatedLine]:
    """Reads the user's statement. Like those that are issued, its times are UTC unless it says otherwise."""
    days, time_format = options.month.days, TimeFormat(None, options.time_format.date_order)
    month = Window(terms.span_of(days[0]).start, terms.span_of(days[-1]).end)
    return read_statement(InputFile(path.name, read_file(path), time_format=time_format), month)


def _owner_and_unit(assessment: Assessment) -> tuple[str, str]:
    return assessment.participant, assessment.unit


def _warn_of_conflicts(
    plans: Sequence[DayPlan], assessments: Sequence[Assessment], provider: str | None
) -> None:
    """Warns where `units` contradicts the register, and of the first factors that contradict each other."""
    for note in dict.fromkeys(note for plan in plans for note in plan.contradictions):
        if provider in (None, note.participant):
            warn(FileWarning(note.text, EvidenceKind.UNITS.value))
    overlaps = [note for each in assessments for note in each.notes if note.topic == OVERLAPPING_FACTORS]
    for note in overlaps[:1]:
        more = ". review.csv lists the others" if overlaps[1:] else ""
        warn(FileWarning(note.text + more, EvidenceKind.RESPONSE_FACTORS.value))


def _check_issued(
    options: SettleOptions, statements: Sequence[Statement], invoices: Sequence[Invoice]
) -> None:
    for month in options.reopened:
        if month >= options.month or month not in {each.month for each in invoices}:
            raise Refusal(
                [Fault("an earlier month to reopen, with its invoices in issued/", value=str(month))]
            )
    stated = {(each.participant, each.month, each.revision) for each in statements}
    if faults := [
        Fault(f"the statement that {each.reference} reflects", file="issued")
        for each in invoices
        if (each.provider.name, each.month, each.revision) not in stated
    ]:
        raise Refusal(faults)


def _plans(
    days: Sequence[date], market: MarketData, cache: ChunkCache, options: SettleOptions, terms: Terms
) -> list[DayPlan]:
    by_day = group_by(market.contracts, lambda each: terms.service_day_of(each.window.start))
    plans = []
    for day in days:
        contracts = [*by_day.get(day, ()), *by_day.get(day + timedelta(days=1), ())]
        plan = plan_day(day, contracts, market.register, market.links, cache, terms)
        holdings = (each for each in plan.holdings if options.participant in (None, each.details.participant))
        plans.append(replace(plan, holdings=tuple(holdings)))
    own = (fault for plan in plans for owner, fault in plan.faults if options.participant in (None, owner))
    if faults := dict.fromkeys(own):
        raise Refusal(faults)
    if options.participant and not any(plan.holdings for plan in plans):
        raise Refusal([Fault("a --provider that has a unit or a contract", value=options.participant)])
    return plans


def _issue(
    options: SettleOptions,
    series: str,
    assessments: Sequence[Assessment],
    statements: Sequence[Statement],
    invoices: Sequence[Invoice],
    cache: ChunkCache,
    terms: Terms,
) -> Settled:
    """Returns each provider's latest statement and its invoice, whether new or already in `issued/`."""
    month, settled = options.month, Settled()
    numbers = count(max((each.number for each in invoices), default=0) + 1)
    rates, parties = market_rows(BaseRate, cache), market_rows(InvoiceParty, cache)
    issuer = Issuer(series, lambda: next(numbers), rates, parties, market_rows(DisputeAnswer, cache), terms)
    names = {each.participant for each in assessments} | {each.participant for each in statements}
    for name in [options.participant] if options.participant else sorted(names):
        own_invoices = {each.month: each for each in invoices if each.provider.name == name}
        paid_on = {invoiced: each.payment_on for invoiced, each in own_invoices.items()}
        account = Account(name, statements, paid_on, terms.payment)
        statement, invoice = account.latest(month), own_invoices.get(month)
        state_on, invoice_on = _days_of_issue(options.on, due_dates(month, terms.payment), statement)
        for new in issuer.documents_due(
            account, month, assessments, state_on=state_on, invoice_on=invoice_on
        ):
            if isinstance(new, Statement):
                statement = new
            else:
                invoice = new
        if statement:
            settled.statements.append(statement)
            settled.lines += statement.lines
        _warn_of_unpaid(name, account, options, assessments, state_on)
        if invoice:
            settled.invoices.append(invoice)
    invoiced_before = {each.provider.name for each in invoices if each.month == month}
    stated = {each.participant for each in settled.statements}
    settled.missing_particulars += missing_particulars(stated - invoiced_before, parties)
    return settled


def _days_of_issue(on: date | None, due: DueDates, last: Statement | None) -> tuple[date, date]:
    """Returns the days on which to state and to invoice. With no `on`, they are the timetable's.

    A revision is then dated on the invoice day. No document is dated before the statement that it follows.
    """
    state_on = max(on or due.invoice, last.issued_on) if last else on or due.statement
    if on and on < due.invoice:
        return state_on, on  # Too early for an invoice, whenever the last statement was issued.
    return state_on, max(state_on, due.invoice)


def _warn_of_unpaid(
    name: str, account: Account, options: SettleOptions, assessments: Sequence[Assessment], on: date
) -> None:
    """Warns if the evidence differs from what was stated for a month that this run cannot correct."""
    for month in (options.month, *options.reopened):
        closed = account.is_final(month, on) or account.is_invoiced(options.month)
        if closed and (pence := account.unstated_pence(month, assessments)):
            remedy = (
                "It is final"
                if account.is_final(month, on)
                else f"Settle a later month with --reopen {month}"
            )
            amount = format_pence(pence)
            cause = f"{name}: the evidence for {month} differs by {amount} from what was stated. {remedy}"
            warn(FileWarning(cause))
