"""Keeps the operator's tables for each month up to date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from reserve_auction.aws.clock import sortable_time
from reserve_auction.formats.records.parties import Party
from reserve_auction.settlement.evidence.partitions import market_rows
from reserve_auction.settlement.rules.disputes import dispute_notes, dispute_states
from reserve_auction.settlement.rules.evidence import Dispute, DisputeAnswer
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.review import review
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.rules.timetable import Month
from reserve_auction.settlement.statements import tables
from reserve_auction.settlement.statements.documents import from_json
from reserve_auction.settlement.steps.lookups import read_index, terms_of
from reserve_auction.settlement.store import records
from reserve_auction.settlement.store.accounts import AccountEntry
from reserve_auction.settlement.store.evidence_index import partition_reader
from reserve_auction.settlement.store.records import Survey
from reserve_auction.stages import storage_keys
from reserve_auction.stages.platform import Platform

_TABULATED = "tabulated"


def update_tables(
    platform: Platform, run: str, survey: Survey, month: Month, *, is_assessed: bool
) -> list[AccountEntry]:
    """Writes the operator's tables for a month, and returns the account entries that they show.

    A run records that it is a writer before it writes, and shows the evidence of the latest writer, which
    may have overtaken it. It looks again afterwards, so that the last run to write leaves the tables true.
    """
    if not (entries := platform.accounts.in_month(str(month))):
        return []
    folder, writers = storage_keys.settlement_folder(Party(), str(month)), f"writers/{month}"
    own_name = f"{sortable_time(survey.taken_at)}/{run}"
    is_retry = own_name in platform.progress.done(writers, own_name)
    is_current = _edition(survey, month, entries) in platform.progress.done(_TABULATED, str(month))
    if writes := is_assessed and (is_retry or not is_current):
        platform.progress.note_done(writers, own_name)

    def state() -> tuple[list[AccountEntry], str]:
        latest = max(platform.progress.done(writers, own_name)) if writes else own_name
        return platform.accounts.in_month(str(month)), latest.rpartition("/")[2]

    shown = None
    while (current := state()) != shown:
        entries, latest_run = shown = current
        stored = platform.archive.read_each([entry.key for entry in entries if entry.invoice_number])
        payments = tables.payments_csv(from_json(Invoice, data) for data in stored)
        if platform.outbox.find(f"{folder}payments.csv") != payments:
            platform.outbox.replace(f"{folder}payments.csv", payments)
        if writes:
            latest = survey if latest_run == run else records.read_survey(platform.archive, latest_run)
            for name, data in _tables(platform, latest, month, _statement_keys(entries)):
                platform.outbox.replace(folder + name, data)
            platform.progress.note_done(_TABULATED, _edition(latest, month, entries))
    return entries


def _statement_keys(entries: Sequence[AccountEntry]) -> list[str]:
    return [entry.key for entry in entries if not entry.invoice_number]


def _edition(survey: Survey, month: Month, entries: Sequence[AccountEntry]) -> str:
    """Names all that a month's tables rest on."""
    return f"{month}/{records.digest(_statement_keys(entries), survey.days_of(month), survey.market_stock)}"


def _tables(
    platform: Platform, survey: Survey, month: Month, keys: Sequence[str]
) -> Iterator[tuple[str, bytes]]:
    """Yields each table's name and content. `keys` are those of the month's statements, in order of issue."""
    latest: dict[str, Statement] = {}
    headings = []
    for key in keys:
        statement = from_json(Statement, platform.archive.read(key))
        latest[statement.participant] = statement
        headings.append(replace(statement, lines=(), traces=()))
    statements = [latest[name] for name in sorted(latest)]
    lines = [line for statement in statements for line in statement.lines]
    yield "summary.csv", tables.summary_csv(statements)
    yield "failures.csv", tables.failures_csv(lines)
    yield "absvd.csv", tables.absvd_csv(lines)
    yield "lines.csv", tables.lines_csv(lines)

    indexes = [read_index(platform, day) for day in survey.days_of(month)]
    yield "transfer_decisions.csv", tables.transfers_csv(each for day in indexes for each in day.transfers)
    assessments = records.read_assessments(platform.archive, (each for day in indexes for each in day.units))
    market = cache(partition_reader(platform.archive, survey.market_stock))
    disputes = (each for each in market_rows(Dispute, market) if each.month == month)
    states = dispute_states(disputes, market_rows(DisputeAnswer, market), headings)
    yield "dispute_states.csv", tables.disputes_csv(states)
    notes = [*review(assessments, terms_of(platform).review), *dispute_notes(states)]
    yield "review.csv", tables.review_csv(notes)
