"""The last step of a run: brings the operator's tables up to date, and reports any problems."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from reserve_auction.formats.records.parties import Party
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.partitions import market_rows
from reserve_auction.settlement.rules.evidence import Dispute
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.meter_checks import first_meter_warnings
from reserve_auction.settlement.rules.review import dispute_notes, review
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.rules.timetable import Month
from reserve_auction.settlement.statements import tables
from reserve_auction.settlement.statements.documents import from_json
from reserve_auction.settlement.statements.run_reports import RunReport
from reserve_auction.settlement.steps.lookups import read_index, terms_of
from reserve_auction.settlement.store import records
from reserve_auction.settlement.store.accounts import AccountEntry
from reserve_auction.settlement.store.evidence_index import partition_reader
from reserve_auction.settlement.store.records import ASSESSED, DayVersion, Survey
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric

_TABULATED = "tabulated"
_MAX_PROBLEMS_SHOWN = 100
_MAX_DAYS_WARNED_OF = 35
"""The report warns of this many newly assessed days. Earlier warnings are in statements and review.csv."""


def sum_up(platform: Platform, run: str, accounts: Mapping[int, Sequence[str] | None]) -> RunReport:
    """Updates the operator's tables, and sends and returns the run's report.

    `accounts` has the problems of each account that the run took up, or None if settling it failed.
    """
    survey = records.read_survey(platform.archive, run)
    fresh, unfinished = _record_finished_days(platform, survey)
    issued: list[AccountEntry] = []
    for month in survey.months_due:
        issued += _update_tables(
            platform, survey, month, is_assessed=not unfinished & {*survey.days_of(month)}
        )
    failures = [
        *(
            f"Service day {day} is not fully assessed."
            for day in sorted(each.service_day for each in unfinished)
        ),
        *(f"{survey.participants[at]}: settling failed." for at, found in accounts.items() if found is None),
    ]
    problems = [
        *failures,
        *(f"Upload {upload_id} has no receipt, and does not count yet." for upload_id in survey.unanswered),
        *(f"{survey.participants[at]}: {text}" for at, found in accounts.items() for text in found or ()),
        *_blocked_units(platform, [day for day in survey.days if day not in unfinished]),
    ]
    own = [entry for entry in issued if entry.as_of == survey.taken_at]
    report = RunReport(
        as_of=survey.taken_at,
        complete=not failures,
        days_assessed=len(survey.days) - len(unfinished),
        statements=sum(not entry.invoice_number for entry in own),
        invoices=sum(bool(entry.invoice_number) for entry in own),
        problems=tuple(problems),
        warnings=tuple(_warnings(platform, fresh[-_MAX_DAYS_WARNED_OF:], own)),
    )
    emit_metric("SettlementFailures", len(failures))
    if problems or own or report.warnings:
        stem = f"{storage_keys.OPERATOR}notices/settlement/{survey.taken_at:%Y%m%dT%H%M%SZ}-{run}"
        outbox.send(platform, Party(), "settlement", stem, report, report.headline)
    return report.shortened(_MAX_PROBLEMS_SHOWN)


def _warnings(platform: Platform, days: Sequence[DayVersion], issued: Sequence[AccountEntry]) -> list[str]:
    """Lists the warnings about the evidence of these days and statements, one of each kind for each unit."""
    units = (read_index(platform, day).units for day in days)
    notes = first_meter_warnings(
        each for own in units for each in records.read_assessments(platform.archive, own) if each.notes
    )
    for entry in (each for each in issued if not each.invoice_number):
        notes += from_json(Statement, platform.archive.read(entry.key)).doubts
    firsts = (own[0] for own in group_by(notes, lambda note: (note.unit, note.topic)).values())
    return [f"{note.participant}: {note.text}." for note in firsts]


def _record_finished_days(platform: Platform, survey: Survey) -> tuple[list[DayVersion], set[DayVersion]]:
    """Records each day that the archive shows to be newly assessed. Returns those, and the unfinished."""
    done = platform.progress.done(ASSESSED, survey.days[0].service_day.isoformat()) if survey.days else set()
    fresh, unfinished = [], set()
    for day in (day for day in survey.days if day.name not in done):
        assessed = set(platform.archive.keys_under(records.assessments_folder(day.service_day)))
        is_planned = platform.archive.find(day.index_key) is not None
        if is_planned and all(each.key in assessed for each in read_index(platform, day).units):
            platform.progress.note_done(ASSESSED, day.name)
            fresh.append(day)
        else:
            unfinished.add(day)
    return fresh, unfinished


def _blocked_units(platform: Platform, days: Sequence[DayVersion]) -> Iterator[str]:
    blocked = ((day.service_day, each) for day in days for each in read_index(platform, day).blocked)
    by_cause = group_by(blocked, lambda pair: pair[1])
    emit_metric("UnitsBlocked", len({each.unit for each in by_cause}))
    for each, own in by_cause.items():
        first, last = own[0][0], own[-1][0]
        when = f"on {first}" if first == last else f"on {len(own)} days from {first} to {last}"
        yield f"{each.unit} of {each.participant} cannot be assessed or paid {when}: {each.fault}"


def _update_tables(
    platform: Platform, survey: Survey, month: Month, *, is_assessed: bool
) -> list[AccountEntry]:
    """Writes the operator's tables for a month, and returns the account entries that they show.

    It looks again after writing, so that the last of several runs leaves the tables true.
    """
    folder = storage_keys.settlement_folder(Party(), str(month))
    shown: list[AccountEntry] = []
    while (entries := platform.accounts.in_month(str(month))) != shown:
        stored = platform.archive.read_each([entry.key for entry in entries if entry.invoice_number])
        payments = tables.payments_csv(from_json(Invoice, data) for data in stored)
        if platform.outbox.find(f"{folder}payments.csv") != payments:
            platform.outbox.replace(f"{folder}payments.csv", payments)
        stated = [entry.key for entry in entries if not entry.invoice_number]
        edition = f"{month}/{records.digest(stated, survey.days_of(month), survey.market_stock)}"
        if is_assessed and (shown or edition not in platform.progress.done(_TABULATED, str(month))):
            for name, data in _tables(platform, survey, month, stated):
                platform.outbox.replace(folder + name, data)
            platform.progress.note_done(_TABULATED, edition)
        shown = entries
    return shown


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
    disputes = market_rows(Dispute, partition_reader(platform.archive, survey.market_stock))
    notes = [
        *review(assessments, terms_of(platform).review),
        *dispute_notes((each for each in disputes if each.month == month), headings),
    ]
    yield "review.csv", tables.review_csv(notes)
