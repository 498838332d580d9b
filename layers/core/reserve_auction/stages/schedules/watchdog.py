"""Counts what is overdue, for the deadline alarms. They take a count that does not come as a breach."""

from collections import Counter
from collections.abc import Mapping, Sequence

from reserve_auction.formats.records.requests import Overdue
from reserve_auction.settlement.steps.overdue import overdue_in_settlement
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.schedules.overdue import overdue_in_auctions
from reserve_auction.stages.telemetry import emit_metric, logger

_OF_AUCTIONS = {
    "gate": "GatesNotOpened",
    "buy orders": "AuctionsWithoutBuyOrders",
    "results": "ResultsLate",
    "report": "ReportsLate",
}
_OF_SETTLEMENT = {"statement": "StatementsLate", "invoice": "StatementsLate"}


def watch(platform: Platform) -> dict[str, int]:
    """The auctions' counts are taken first, so that a fault in settlement's records cannot silence them."""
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
