"""Plans a day, and assesses those of its units whose contracts, evidence or terms have changed."""

from dataclasses import replace
from datetime import date

from reserve_auction.settlement.evidence.partitions import assess_unit, partitions_needed
from reserve_auction.settlement.rules.holdings import Holding
from reserve_auction.settlement.statements.documents import to_json
from reserve_auction.settlement.steps.day_plans import plan_from_archive
from reserve_auction.settlement.steps.lookups import rules_digest, terms_of
from reserve_auction.settlement.store import records
from reserve_auction.settlement.store.evidence_index import EvidenceIndex, day_evidence, partition_reader
from reserve_auction.settlement.store.records import Batch, DayIndex, DayVersion, Job, UnitVersion
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, log_failure

_MAX_BATCHES = 4
"""The limit for one day. With more, a run over fourteen months would outgrow Step Functions' history."""
_UNITS_IN_A_BATCH = 125


def plan_batches(platform: Platform, day: DayVersion) -> list[str]:
    """Stores the day's index, and returns the names of the batches that are still to be assessed."""
    evidence = day_evidence(platform.archive, platform.evidence, day.service_day)
    plan = plan_from_archive(platform, day.service_day, evidence)
    rules = rules_digest(terms_of(platform), day.service_day)
    jobs = [_job(holding, evidence, rules) for holding in plan.holdings]
    units = (UnitVersion(job.holding.details.unit, job.holding.details.participant, job.key) for job in jobs)
    index = DayIndex(units=tuple(units), transfers=plan.transfers, contradictions=plan.contradictions)
    # If evidence has come since a rival stored the index, the rival's index and work are kept. That
    # evidence gives the day a new stamp in the next run.
    platform.archive.put_once(day.index_key, index.to_json())
    waiting = _not_assessed(platform, day.service_day, jobs)
    count = min(_MAX_BATCHES, -(-len(waiting) // _UNITS_IN_A_BATCH))
    batches = (Batch(jobs=tuple(waiting[start::count])) for start in range(count))
    return [records.store(platform.archive, "batches", batch.to_json()) for batch in batches]


def assess_batch(platform: Platform, name: str) -> None:
    """Assesses and stores a batch's units. A retry skips those done, and one that fails holds up no other."""
    jobs = list(Batch.from_json(platform.archive.read(records.stored_key("batches", name))).jobs)
    failures = []
    for job in _not_assessed(platform, jobs[0].holding.service_day, jobs):
        try:
            assessment = assess_unit(
                job.holding, partition_reader(platform.archive, job.stock), terms_of(platform)
            )
            emit_metric("UnitDaysAssessed", platform.archive.put_once(job.key, to_json(assessment)))
        except Exception as error:  # noqa: BLE001
            failures.append(log_failure(error))
    if failures:
        raise StageError(f"{len(failures)} units could not be assessed. The first: {failures[0]}")


def _job(holding: Holding, evidence: EvidenceIndex, rules: str) -> Job:
    """Returns a unit's job, whose key is a digest of its holding, its evidence and the `rules`.

    The time of receipt is left out, so a units file that is sent again affects only the rows that differ.
    """
    holding = replace(holding, details=replace(holding.details, received=None))
    own = {
        partition: sorted(evidence[partition])
        for partition in partitions_needed(holding)
        if partition in evidence
    }
    name = records.digest(to_json(holding).decode(), own, rules)
    return Job(
        holding=holding, stock=own, key=f"{records.assessments_folder(holding.service_day)}{name}.json"
    )


def _not_assessed(platform: Platform, day: date, jobs: list[Job]) -> list[Job]:
    assessed = set(platform.archive.keys_under(records.assessments_folder(day)))
    return [job for job in jobs if job.key not in assessed]
