"""Acts on times that the operator has moved, runs the sweep, and finishes any action's follow-up.

It runs every minute, and goes by what is stored, so no time can be lost between the table and a schedule.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.aws.clock import sortable_time
from reserve_auction.formats.records.action_kinds import FollowUp, follow_ups_of
from reserve_auction.formats.records.actions import LoggedAction
from reserve_auction.market.registration.timescales import service_day_start
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.stages import registers, standing
from reserve_auction.stages.auction.opening import open_gate
from reserve_auction.stages.auction.stage_runner import current_auctions
from reserve_auction.stages.intake.decisions import process_upload
from reserve_auction.stages.intake.receipts import deliver_receipt
from reserve_auction.stages.notifications import views
from reserve_auction.stages.notifications.announcements import announce
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.schedules.sweep import sweep_auction, sweep_gates, sweep_settlement
from reserve_auction.stages.telemetry import StageError, emit_metric, log_failure

_FOLLOW_UP_GRACE = timedelta(minutes=2)
_LOOK_BACK = timedelta(days=2)


def keep_time(platform: Platform) -> list[str]:
    """Does all that is due, and returns the ARNs of the runs it started. A failed task holds up no other."""
    now = platform.clock.now()
    auctions = current_auctions(platform, platform.rulebook.service_day_of(now))
    tasks: list[Callable[[], list[str] | None]] = [
        *(partial(_catch_up, platform, auction) for auction in auctions),
        partial(sweep_gates, platform, [auction for auction in auctions if not auction.amendments]),
        partial(sweep_settlement, platform),
    ]
    for _, record in platform.actions.records(sortable_time(now - _LOOK_BACK)):
        logged = LoggedAction.from_json(record)
        if logged.notice.at <= now - _FOLLOW_UP_GRACE:
            tasks.append(partial(follow_up, platform, logged))
    started: list[str] = []
    failures = []
    for task in tasks:
        try:
            started += task() or []
        except Exception as error:  # noqa: BLE001
            failures.append(log_failure(error))
    if failures:
        raise StageError("; ".join(failures))
    emit_metric("Sweeps")
    return started


def _catch_up(platform: Platform, auction: Auction) -> list[str]:
    """Does what an amendment calls for, and leaves any other run that the auction needs to the sweep."""
    is_called_for = due_run(auction, platform.clock.now(), platform.rulebook)
    started = do_what_is_due(platform, auction) if auction.amendments else []
    return started if is_called_for else started or sweep_auction(platform, auction)


def do_what_is_due(platform: Platform, auction: Auction) -> list[str]:
    now = platform.clock.now()
    if auction.opens <= now < auction.closes and Milestone.OPENED not in auction.reached:
        open_gate(platform, auction.service_day)
    name = due_run(auction, now, platform.rulebook)
    arn = name and platform.runs.start_once(name, auction.service_day)
    return [arn] if arn else []


def due_run(auction: Auction, now: datetime, rulebook: Rulebook) -> str | None:
    """Returns the name of any run that an amendment calls for. Step Functions starts only one of a name."""
    reached, amended_at = auction.reached, auction.amended_at
    if amended_at is None or now < auction.closes or Milestone.CANCELLED in reached:
        return None
    if Milestone.PUBLISHED in reached and reached[Milestone.PUBLISHED] > amended_at:
        return None
    if Milestone.PUBLISHING not in reached and now >= service_day_start(auction.service_day, rulebook):
        return None
    name = f"{auction.name.replace('/', '-')}-amendment-{auction.amendments}"
    if auction.results_held and amended_at < auction.results_due <= now and Milestone.AUDITED in reached:
        return f"{name}-results"
    is_moved = auction.closes != rulebook.timetable.closes.on(auction.service_day)
    return name if is_moved or amended_at >= auction.closes else None


def follow_up(platform: Platform, logged: LoggedAction) -> list[str]:
    """Starts what is due, and brings views, receipts and notices up to date. Safe to repeat."""
    notice = logged.notice
    if platform.actions.is_followed_up(notice.action_id):
        return []
    arrival = platform.log.arrival_of(logged.upload_id) if logged.upload_id else None
    if arrival and logged.upload_id == notice.action_id:
        process_upload(platform, arrival)  # A file of the operator's, whose delivery does all the rest.
        return []
    started, follow_ups = [], follow_ups_of(notice.action)
    if FollowUp.START_SETTLEMENT in follow_ups and (
        arn := platform.settlement_runs.start_once(notice.action_id)
    ):
        started.append(arn)
    for auction in platform.auctions.on_each(notice.service_days):
        started += do_what_is_due(platform, auction)
        _refresh_views(platform, auction, follow_ups)
    if arrival and (receipt_key := platform.log.receipt_key(arrival.version, admission=True)):
        deliver_receipt(platform, arrival, receipt_key)
    elif arrival:
        process_upload(platform, arrival)
    announce(platform, logged)
    platform.actions.note_followed_up(notice.action_id)
    return started


def _refresh_views(platform: Platform, auction: Auction, follow_ups: FollowUp) -> None:
    day, for_everyone = auction.service_day, FollowUp.REFRESH_ALL_ORDERS in follow_ups
    if FollowUp.REFRESH_GATE_TIMES in follow_ups and platform.clock.now() >= auction.opens:
        views.update_gate(platform, day)
    if for_everyone or FollowUp.REFRESH_CANCELLED_ORDERS in follow_ups:
        views.update_operators_orders(platform, day)
        for provider_id in standing.by_provider(platform.ledger.entries(auction)):
            if for_everyone or provider_id in auction.cancelled_orders.values():
                readers = registers.readers(platform, day, [provider_id])
                views.update_standing_orders(platform, day, provider_id, readers)
