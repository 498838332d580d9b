"""The sweep: does whatever a schedule should have done, and has not.

Auctions that closed before the stack was created are ignored. A simulated clock skips days, so there an
auction counts only once it has been started.
"""

from datetime import time, timedelta

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.market.calendar import LONDON, london_instant
from reserve_auction.market.registration.timescales import service_day_start
from reserve_auction.stages.auction.opening import open_gates
from reserve_auction.stages.auction.stored_results import stored_verdict
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.schedules.run_history import SWEEP_RUN_PREFIX, auction_runs, settlement_date_of
from reserve_auction.stages.telemetry import emit_metric, logger

LEFT_TO_THE_SCHEDULE = timedelta(minutes=3)
"""A schedule can fire a minute late, and is then retried for a minute."""
SETTLES_AT = time(6)


def sweep_gates(platform: Platform, auctions: list[Auction]) -> None:
    """Opens each gate that should be open. On a new stack that is all of them."""
    now = platform.clock.now()
    due = [each for each in auctions if each.opens + _schedule_grace(platform) <= now < each.closes]
    open_gates(platform, due)


def sweep_auction(platform: Platform, auction: Auction) -> list[str]:
    """Starts a run if the auction needs one and none is going. It tries once: then the operator must."""
    if not _needs_a_run(platform, auction):
        return []
    runs = auction_runs(platform, auction.service_day)
    if latest := next(runs, None):
        was_stopped = latest.status == "ABORTED"  # Only a person does that.
        if was_stopped or latest.status == "RUNNING" or any(run.status == "RUNNING" for run in runs):
            return []
    auction = platform.auctions.on(auction.service_day)  # A run may have ended since it was read.
    verdict = stored_verdict(platform, auction)
    if not _needs_a_run(platform, auction) or (verdict and not verdict.passed):
        return []
    name = f"{SWEEP_RUN_PREFIX}{auction.service_day}-{auction.amendments}"
    return _log_started(platform.runs.start_once(name, auction.service_day))


def sweep_settlement(platform: Platform) -> list[str]:
    """Starts a missed settlement run. One makes up for many, since it settles all that is outstanding."""
    now = platform.clock.now()
    today = now.astimezone(LONDON).date()
    due = london_instant(today, SETTLES_AT)
    if now < due + LEFT_TO_THE_SCHEDULE:
        return []
    last = None
    for run in platform.settlement_runs.recent():
        if run.status == "RUNNING":
            return []
        if last := settlement_date_of(run):
            break
    is_missed = last < today if last else platform.existed_at(due)
    return (
        _log_started(platform.settlement_runs.start_once(f"{SWEEP_RUN_PREFIX}{today}")) if is_missed else []
    )


def _needs_a_run(platform: Platform, auction: Auction) -> bool:
    now, reached = platform.clock.now(), auction.reached
    has_ended = Milestone.PUBLISHED in reached or Milestone.CANCELLED in reached
    if has_ended or now < auction.closes + _schedule_grace(platform):
        return False
    if auction.results_held and Milestone.AUDITED in reached and now < auction.results_due:
        return False
    if Milestone.PUBLISHING not in reached and now >= service_day_start(
        auction.service_day, platform.rulebook
    ):
        return False
    return platform.is_responsible_for(auction)


def _schedule_grace(platform: Platform) -> timedelta:
    return LEFT_TO_THE_SCHEDULE if platform.gate_is_scheduled else timedelta()


def _log_started(arn: str | None) -> list[str]:
    if arn is None:
        return []
    logger.info("The sweep has started a run", run=arn)
    emit_metric("RunsSwept")
    return [arn]
