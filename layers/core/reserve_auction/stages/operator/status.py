"""Where each auction has got to, for the operator."""

from datetime import date, datetime, timedelta

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.formats.records.requests import AuctionStatus, Overdue, Unanswered
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.settlement.steps.overdue import overdue_in_settlement
from reserve_auction.stages import standing
from reserve_auction.stages.auction.stage_runner import current_auctions
from reserve_auction.stages.auction.stored_results import stored_verdict
from reserve_auction.stages.intake.bucket_scan import uploads_without_receipt
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.schedules.overdue import overdue_in_auctions
from reserve_auction.stages.schedules.run_history import auction_runs

_UNFINISHED_SHOWN_FOR = timedelta(days=7)
_MAX_SHOWN = 200
_MAX_BREACHES = 10
_ENDED = (Milestone.PUBLISHED, Milestone.CANCELLED)
_STATES = {
    Milestone.CANCELLED: "cancelled",
    Milestone.PUBLISHED: "published",
    Milestone.PUBLISHING: "publishing",
    Milestone.RESULTS_SENT: "publishing",
    Milestone.FINAL: "sending results",
    Milestone.AUDITED: "results held",
    Milestone.CLEARED: "auditing",
    Milestone.FROZEN: "clearing",
}


def auctions(platform: Platform, service_day: date | None) -> list[AuctionStatus]:
    """Returns one day's status, or that of each auction that is open, amended, imminent or unfinished."""
    now = platform.clock.now()
    if service_day:
        return [_status(platform, platform.auctions.on(service_day), now)]
    today = platform.rulebook.service_day_of(now)
    return [
        _status(platform, auction, now)
        for auction in current_auctions(platform, today - _UNFINISHED_SHOWN_FOR)
        if (auction.service_day > today and (now >= auction.opens or auction.amendments))
        or (auction.reached and (auction.service_day == today or not auction.reached.keys() & _ENDED))
    ]


def overdue(platform: Platform) -> list[Overdue]:
    """Returns exactly what the deadline alarms count."""
    return [*overdue_in_auctions(platform), *overdue_in_settlement(platform)]


def unanswered(platform: Platform) -> list[Unanswered]:
    shown_at = platform.clock.converter()
    waiting = sorted(
        uploads_without_receipt(platform, "", until=platform.clock.now()), key=lambda each: each.modified_at
    )
    return [
        Unanswered(
            upload_id=each.version.upload_id, key=each.version.key, listed_at=shown_at(each.modified_at)
        )
        for each in waiting[:_MAX_SHOWN]
    ]


def _status(platform: Platform, auction: Auction, now: datetime) -> AuctionStatus:
    rows: dict[str, int] = {}
    void_lots = 0
    for provider_id, entries in standing.by_provider(platform.ledger.entries(auction)).items():
        void = standing.found_void(entries)
        void_lots += len(void)
        for name, entry in standing.entries_in_force(entries).items():
            if (entry.upload_id, name) not in void:
                rows[provider_id] = rows.get(provider_id, 0) + dict(entry.lots)[name]
    bids, links = (
        standing.last_entry(platform, auction, kind)
        for kind in (UploadKind.BUY_ORDERS, UploadKind.LINKED_WINDOWS)
    )
    state, failure, breaches = _state(platform, auction, now)
    return AuctionStatus(
        service_day=auction.service_day,
        state=state,
        opens=auction.opens,
        closes=auction.closes,
        results_due=auction.results_due,
        results_held=auction.results_held,
        providers=len(rows),
        sell_rows=sum(rows.values()),
        void_lots=void_lots,
        cancelled_rows=len(auction.cancelled_orders),
        buy_orders=bids.rows if bids else 0,
        links=links.rows if links else 0,
        attempt=auction.attempt,
        revision=1 + len(auction.revisions),
        reached={milestone.value: at for milestone, at in auction.reached.items()},
        failure=failure,
        breaches=breaches,
    )


def _state(platform: Platform, auction: Auction, now: datetime) -> tuple[str, str | None, tuple[str, ...]]:
    """Returns the auction's stage, what has gone wrong there, and any breaches that the audit found."""
    state = next((name for milestone, name in _STATES.items() if milestone in auction.reached), "closing")
    if state == "cancelled" or (state == "published" and not auction.revisions):
        return state, None, ()
    if now < auction.opens:
        return "not open yet", None, ()
    if now < auction.closes:
        opened = Milestone.OPENED in auction.reached
        return "open", None if opened else "Its windows and links have not been published", ()
    if state == "results held" and not auction.results_held:
        state = "sending results"
    if state == "auditing" and (verdict := stored_verdict(platform, auction)) and not verdict.passed:
        return (
            "audit failed",
            "The result breaks a rule, so it stays private",
            verdict.breaches[:_MAX_BREACHES],
        )
    run = next(auction_runs(platform, auction.service_day), None)
    if run is None:
        return state, None if state == "published" else "No recent run is for this day", ()
    return state, None if run.status in ("RUNNING", "SUCCEEDED") else run.cause or run.status, ()
