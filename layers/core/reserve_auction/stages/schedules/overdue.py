"""Finds what is overdue, and counts it for the alarms. It only reads, and goes by records, never by runs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.formats.records.requests import Overdue
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.market.registration.timescales import service_day_start
from reserve_auction.settlement.steps.overdue import overdue_in_settlement
from reserve_auction.stages import standing
from reserve_auction.stages.auction.stage_runner import current_auctions
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, logger

_LOOK_BACK = timedelta(days=7)
_TIME_TO_OPEN = timedelta(minutes=10)
"""Long enough for the schedule to fire, and then for the sweep."""
_BIDS_WANTED_BEFORE = timedelta(hours=1)
_TIME_TO_RELEASE = timedelta(minutes=5)
"""Results that the operator holds only begin to go out at their time."""
_OF_AUCTIONS = {
    "gate": "GatesNotOpened",
    "buy orders": "AuctionsWithoutBuyOrders",
    "results": "ResultsLate",
    "report": "ReportsLate",
}
_OF_SETTLEMENT = {"statement": "StatementsLate", "invoice": "StatementsLate"}


def overdue_in_auctions(platform: Platform) -> list[Overdue]:
    now = platform.clock.now()
    first = platform.rulebook.service_day_of(now) - _LOOK_BACK
    return [
        each
        for auction in current_auctions(platform, first)
        if Milestone.CANCELLED not in auction.reached
        and (now < auction.closes or platform.is_responsible_for(auction))
        for check in (_gate, _buy_orders, _results_and_report)
        for each in check(platform, auction, now)
    ]


def _gate(platform: Platform, auction: Auction, now: datetime) -> Iterator[Overdue]:
    due = max(auction.opens, platform.began() or auction.opens) + _TIME_TO_OPEN
    if due <= now < auction.closes and Milestone.OPENED not in auction.reached:
        yield Overdue(what="gate", of=str(auction.service_day), due=due)


def _buy_orders(platform: Platform, auction: Auction, now: datetime) -> Iterator[Overdue]:
    """Reports missing buy orders. They can be entered after the close, until the result is final (8.5)."""
    due = auction.closes - _BIDS_WANTED_BEFORE
    can_be_entered = Milestone.FINAL not in auction.reached
    if due <= now < service_day_start(auction.service_day, platform.rulebook) and can_be_entered:
        entry = standing.last_entry(platform, auction, UploadKind.BUY_ORDERS)
        if not (entry and standing.standing_buy_orders(platform, auction)[1]):
            yield Overdue(what="buy orders", of=str(auction.service_day), due=due)


def _results_and_report(platform: Platform, auction: Auction, now: datetime) -> Iterator[Overdue]:
    """Reports late results or a late report, which keeps its usual distance from a moved results time."""
    timetable, day = platform.rulebook.timetable, auction.service_day
    results_due = auction.results_due + (_TIME_TO_RELEASE if auction.results_held else timedelta())
    report_due = max(
        results_due, auction.results_due + (timetable.report.on(day) - timetable.results.on(day))
    )
    if Milestone.PUBLISHED in auction.reached:
        return
    if now >= results_due and Milestone.RESULTS_SENT not in auction.reached:
        yield Overdue(what="results", of=str(day), due=results_due)
    if now >= report_due:
        yield Overdue(what="report", of=str(day), due=report_due)


def watch(platform: Platform) -> dict[str, int]:
    """Emits each count of what is overdue. The alarms take a count that does not come as a breach.

    The auctions' counts come first, so that a fault in settlement's records cannot silence them.
    """
    counts = _count(overdue_in_auctions(platform), _OF_AUCTIONS)
    return counts | _count(overdue_in_settlement(platform), _OF_SETTLEMENT)


def _count(overdue: Sequence[Overdue], metrics: Mapping[str, str]) -> dict[str, int]:
    found = Counter(metrics[each.what] for each in overdue)
    counts = {metric: found[metric] for metric in metrics.values()}
    for metric, count in counts.items():
        emit_metric(metric, count)
    if overdue:
        logger.warning("Overdue", overdue=sorted({f"{each.what} of {each.of}" for each in overdue}))
    return counts
