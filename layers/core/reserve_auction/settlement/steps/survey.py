"""The first step of a run: finds the days that must be assessed again, and the months that are due."""

import time
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from reserve_auction.aws.auctions import Milestone
from reserve_auction.market.calendar import LONDON
from reserve_auction.settlement.evidence.partitions import market_rows
from reserve_auction.settlement.rules.evidence import UnitDetails
from reserve_auction.settlement.rules.timetable import Month, due_dates
from reserve_auction.settlement.steps.lookups import rules_digest, terms_of
from reserve_auction.settlement.store.evidence_index import market_evidence, partition_reader
from reserve_auction.settlement.store.records import ASSESSED, DayVersion, Survey, digest, store
from reserve_auction.stages import registers, storage_keys
from reserve_auction.stages.intake.bucket_scan import in_order_of_receipt, uploads_without_receipt
from reserve_auction.stages.intake.consumer import process_in_order
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import log_failure

_INTAKE_GRACE = timedelta(minutes=15)
_MAX_CATCHING_UP_S = 300
_DAY = timedelta(days=1)


def survey(platform: Platform) -> dict[str, Any]:
    """Returns the run's name, the days that need assessing, and a number for each account."""
    unanswered = _catch_up(platform)
    now, payment = platform.clock.now(), terms_of(platform).payment
    today = now.astimezone(LONDON).date()
    # A month is stated in the next, and can be corrected for so many more.
    months = [Month.of(today).plus(-back) for back in range(payment.final_after_months + 1, -1, -1)]
    first = months[0].days[0]
    days = tuple(_ended_days(platform, first, now))
    market = market_evidence(platform.archive, platform.evidence)
    named = {
        each.participant for each in market_rows(UnitDetails, partition_reader(platform.archive, market))
    }
    found = Survey(
        taken_at=now,
        days=days,
        months_due=tuple(month for month in months if due_dates(month, payment).statement <= today),
        participants=tuple(sorted(named | registers.ids_by_name(platform).keys())),
        market_stock=market,
        unanswered=tuple(unanswered),
    )
    assessed = platform.progress.done(ASSESSED, first.isoformat())
    return {
        "run": store(platform.archive, "surveys", found.to_json()),
        "days": [day.model_dump(mode="json") for day in days if day.name not in assessed],
        "accounts": list(range(len(found.participants))) if days else [],
    }


def _ended_days(platform: Platform, first: date, now: datetime) -> Iterator[DayVersion]:
    """Yields the past days that have an auction or evidence.

    A stamp covers the next day too, since a day's last window depends on how that begins.
    """
    days = [first + step * _DAY for step in range((platform.rulebook.service_day_of(now) - first).days + 1)]
    auctions = platform.auctions.on_each(days)
    published = {each.service_day for each in auctions if Milestone.PUBLISHED in each.reached}
    changes, first_days = platform.evidence.changes(first), platform.evidence.undated()
    for day in days[:-1]:
        if day in published or day in changes:
            dated = [(each in published, changes.get(each)) for each in (day, day + _DAY)]
            undated = sorted(upload_id for upload_id, since in first_days.items() if since <= day)
            rules = [rules_digest(terms_of(platform), each) for each in (day, day + _DAY)]
            yield DayVersion(service_day=day, stamp=digest(dated, undated, rules))


def _catch_up(platform: Platform) -> list[str]:
    """Decides the evidence that intake has given up on. Returns the ids of what still has no receipt."""
    until, deadline = platform.clock.now() - _INTAKE_GRACE, time.monotonic() + _MAX_CATCHING_UP_S
    uploads = uploads_without_receipt(platform, storage_keys.EVIDENCE, until)
    for arrival in in_order_of_receipt(platform, uploads, awaited_since=until) or ():
        if time.monotonic() > deadline:
            break
        try:
            process_in_order(platform, arrival)
        except Exception as error:  # noqa: BLE001
            log_failure(error)
    return sorted(each.upload_id for each in platform.log.unanswered(each.version for each in uploads))
