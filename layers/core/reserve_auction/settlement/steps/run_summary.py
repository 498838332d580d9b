"""The last step of a run: brings the operator's tables up to date, and reports any problems."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

from reserve_auction.formats.records.parties import Party
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.partitions import market_rows
from reserve_auction.settlement.rules.evidence import InvoiceParty
from reserve_auction.settlement.rules.holds import Hold, holds_in, joined
from reserve_auction.settlement.rules.invoices import missing_particulars
from reserve_auction.settlement.rules.lines import Assessment, Note
from reserve_auction.settlement.rules.meter_checks import first_meter_warnings
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.statements.documents import from_json
from reserve_auction.settlement.statements.run_reports import RunReport
from reserve_auction.settlement.steps.lookups import read_index
from reserve_auction.settlement.steps.operator_tables import update_tables
from reserve_auction.settlement.store import records
from reserve_auction.settlement.store.accounts import AccountEntry
from reserve_auction.settlement.store.evidence_index import partition_reader
from reserve_auction.settlement.store.records import ASSESSED, DayHolds, DayVersion, Survey
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric

_HELD = "held"
_MAX_PROBLEMS_SHOWN = 100
_MAX_DAYS_WARNED_OF = 35
"""The report warns of this many newly assessed days. Earlier warnings are in statements and review.csv."""


def sum_up(platform: Platform, run: str, accounts: Mapping[int, Sequence[str] | None]) -> RunReport:
    """Updates the operator's tables, and sends and returns the run's report.

    `accounts` has the problems of each account that the run took up, or None if settling it failed.
    """
    survey = records.read_survey(platform.archive, run)
    doubts, unfinished = _record_finished_days(platform, survey)
    issued: list[AccountEntry] = []
    for month in survey.months_due:
        issued += update_tables(
            platform, run, survey, month, is_assessed=not unfinished & {*survey.days_of(month)}
        )
    failures = [
        *(
            f"Service day {day} is not fully assessed."
            for day in sorted(each.service_day for each in unfinished)
        ),
        *(f"{survey.participants[at]}: settling failed." for at, found in accounts.items() if found is None),
    ]
    holds = _holds(platform, survey)
    problems = [
        *(f"{hold}." for hold in holds),
        *failures,
        *(f"Upload {upload_id} has no receipt, and does not count yet." for upload_id in survey.unanswered),
        *(f"{survey.participants[at]}: {text}" for at, found in accounts.items() for text in found or ()),
        *_contradictions(platform, [day for day in survey.days if day not in unfinished]),
        *_invoice_problems(platform, survey, issued),
    ]
    own = [entry for entry in issued if entry.as_of == survey.taken_at]
    report = RunReport(
        as_of=survey.taken_at,
        complete=not failures,
        days_assessed=len(survey.days) - len(unfinished),
        statements=sum(not entry.invoice_number for entry in own),
        invoices=sum(bool(entry.invoice_number) for entry in own),
        problems=tuple(problems),
        warnings=tuple(_warnings(platform, doubts, own)),
        units_held=len({hold.unit for hold in holds}),
    )
    emit_metric("UnitsBlocked", report.units_held)
    emit_metric("SettlementFailures", len(failures))
    if problems or own or report.warnings:
        stem = storage_keys.settlement_notice_stem(Party(), f"{survey.taken_at:%Y%m%dT%H%M%SZ}-{run}")
        outbox.send(platform, Party(), "settlement", stem, report, report.headline)
    return report.shortened(_MAX_PROBLEMS_SHOWN)


def _warnings(platform: Platform, notes: Sequence[Note], issued: Sequence[AccountEntry]) -> list[str]:
    """Lists these warnings and those of the statements, one of each kind for each unit."""
    stored = platform.archive.read_each([each.key for each in issued if not each.invoice_number])
    notes = [*notes, *(note for data in stored for note in from_json(Statement, data).doubts)]
    firsts = (own[0] for own in group_by(notes, lambda note: (note.unit, note.topic)).values())
    return [f"{note.participant}: {note.text}." for note in firsts]


def _record_finished_days(platform: Platform, survey: Survey) -> tuple[list[Note], set[DayVersion]]:
    """Records each day that the archive shows to be newly assessed, and what it holds.

    Returns the warnings about those days' evidence, and the days that are unfinished.
    """
    done = _days_done(platform, survey, ASSESSED)
    noted: deque[list[Assessment]] = deque(maxlen=_MAX_DAYS_WARNED_OF)
    unfinished = set()
    for day in (day for day in survey.days if day.name not in done):
        assessed = set(platform.archive.keys_under(records.assessments_folder(day.service_day)))
        is_planned = platform.archive.find(day.index_key) is not None
        if not (is_planned and all(each.key in assessed for each in read_index(platform, day).units)):
            unfinished.add(day)
            continue
        assessments = records.read_assessments(platform.archive, read_index(platform, day).units)
        if holds := holds_in(line for each in assessments for line in each.lines):
            platform.archive.put_once(day.holds_key, DayHolds(holds=tuple(holds)).to_json())
            platform.progress.note_done(_HELD, day.name)
        platform.progress.note_done(ASSESSED, day.name)
        noted.append([replace(each, lines=(), traces=(), prices=()) for each in assessments if each.notes])
    return first_meter_warnings(each for own in noted for each in own), unfinished


def _days_done(platform: Platform, survey: Survey, work: str) -> set[str]:
    return platform.progress.done(work, survey.days[0].service_day.isoformat()) if survey.days else set()


def _holds(platform: Platform, survey: Survey) -> list[Hold]:
    held = _days_done(platform, survey, _HELD)
    stored = platform.archive.read_each([day.holds_key for day in survey.days if day.name in held])
    return joined(hold for data in stored for hold in DayHolds.from_json(data).holds)


def _contradictions(platform: Platform, days: Sequence[DayVersion]) -> list[str]:
    notes = dict.fromkeys(note for day in days for note in read_index(platform, day).contradictions)
    return [f"{note.participant}: {note.text}." for note in notes]


def _invoice_problems(platform: Platform, survey: Survey, entries: Sequence[AccountEntry]) -> list[str]:
    """Lists what invoices will lack, from the day of the statement to the run that issues them."""
    invoiced = {
        (each.participant, each.month)
        for each in entries
        if each.invoice_number and each.as_of < survey.taken_at
    }
    if not (
        waiting := {each.participant for each in entries if (each.participant, each.month) not in invoiced}
    ):
        return []
    parties = market_rows(InvoiceParty, partition_reader(platform.archive, survey.market_stock))
    return [f"Invoices lack {text}." for text in missing_particulars(waiting, parties)]
