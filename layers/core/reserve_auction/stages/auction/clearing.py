"""Clearing: runs the engine on the frozen book, and stores the result whole.

The search stops early to leave 2 minutes of the function's time, or 4 minutes before results are due, though
that never cuts it below 30 s.
"""

import json
from collections.abc import Callable
from datetime import date

from aws_lambda_powertools.metrics import MetricUnit

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.records.documents import pack
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.results import write_result
from reserve_auction.market.outcome import Outcome, Status
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.closing import frozen_book
from reserve_auction.stages.auction.stage_runner import uncancelled_auction
from reserve_auction.stages.auction.stored_results import RESULT, packed_result, result_files
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, logger

_FUNCTION_MARGIN_S = 120.0
"""Time kept back for the solver's overrun, pricing and writing."""
_RESULTS_MARGIN_S = 240.0
"""Time kept back for the same, the audit and the providers' results."""
_MIN_SEARCH_S = 30.0


def search_seconds(allowed_s: float, function_left_s: float, until_results_s: float) -> float:
    """Returns the time limit. A late run still searches a little: a poor outcome costs more than 30 s."""
    by_the_deadline_s = max(until_results_s - _RESULTS_MARGIN_S, _MIN_SEARCH_S)
    return max(0.0, min(allowed_s, by_the_deadline_s, function_left_s - _FUNCTION_MARGIN_S))


def clear_auction(
    platform: Platform, service_day: date, allowed_s: float, function_left_s: Callable[[], float]
) -> None:
    """Clears the auction once. Two runs can find different outcomes, and the first one stored counts."""
    auction = uncancelled_auction(platform, service_day)
    if platform.archive.find(storage_keys.auction_key(auction, RESULT)) is None:
        _clear(platform, auction, allowed_s, function_left_s)
    # An alarm depends on the gap, so it is not left to the run that stored the result: that may have died.
    record = json.loads(result_files(packed_result(platform, auction))[RECORD_FILE])
    emit_metric("GapPounds", record["gap"], MetricUnit.NoUnit)
    emit_metric("ClearingTime", record["seconds"], MetricUnit.Seconds)
    platform.auctions.reach(auction, Milestone.CLEARED, platform.clock.now())


def _clear(
    platform: Platform, auction: Auction, allowed_s: float, function_left_s: Callable[[], float]
) -> None:
    frozen = frozen_book(platform, auction)
    book, rulebook = frozen.book(), frozen.closing.rulebook
    until_results_s = (auction.results_due - platform.clock.now()).total_seconds()
    limit_s = search_seconds(allowed_s, function_left_s(), until_results_s)
    outcome = clear(book, rulebook, RunLimits(limit_s))
    _check_not_empty_by_default(outcome, limit_s)
    files = write_result(book, outcome, rulebook, frozen.closing.registered.units)
    if platform.archive.put_once(storage_keys.auction_key(auction, RESULT), pack(files)):
        logger.info("Auction cleared", status=outcome.status.value, time_limit_s=limit_s)


def _check_not_empty_by_default(outcome: Outcome, limit_s: float) -> None:
    """Fails if nothing matched, unless that is proven best. The audit would pass such a result."""
    if outcome.status is not Status.OPTIMAL and not any(outcome.volumes_mw.values()):
        raise StageError(
            f"The search matched nothing, and did not prove that nothing can match. It had {limit_s:.0f} s, "
            f"and {len(outcome.work.lost_tasks)} of its tasks died or ran out of time. No result is stored"
        )
