"""Questions about a published outcome: what if units had offered otherwise, or a basket had won?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reserve_auction.clearing.co_optimised.allocation import AcceptedOrders, allocation_of
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.problem import Problem
from reserve_auction.clearing.co_optimised.published import carried_over, published_allocation
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback, SearchResult
from reserve_auction.clearing.co_optimised.search.warm_start import search_from_published
from reserve_auction.clearing.co_optimised.ties import terms_of
from reserve_auction.clearing.solver.program import total
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.market.orders import SellOrder
from reserve_auction.market.outcome import Outcome, Status


def with_other_offers(
    before: Problem,
    published: Outcome,
    after: Problem,
    rounds: Rounds,
    on_progress: ProgressCallback | None = None,
) -> SearchResult:
    """Solves `after`, which has the buy orders of `before`, leaving the published outcome only for gain."""
    old, new = _offers(before.bundles), _offers(after.bundles)
    altered = (old - new) + (new - old)
    time_mask = 0
    for _, bundle_mask, _ in altered:
        time_mask |= bundle_mask
    changed = np.array([_offer(columns.bundle) in altered for columns in after.model.bundles], dtype=np.bool_)
    start = carried_over(published_allocation(before, published), after.model)
    return search_from_published(
        after.model, start, changed, time_mask, rounds, on_progress, was_optimal=_is_optimal(published)
    )


@dataclass(frozen=True, slots=True)
class ForcedResult:
    allocation: AcceptedOrders | None
    """The best that was found with as much of the order as can be accepted. None if none can."""
    ratio: float
    bound: float
    """No valid outcome with that much of it, or with the whole if none was found, has more welfare."""


def with_order_forced(problem: Problem, published: Outcome, order: SellOrder, rounds: Rounds) -> ForcedResult:
    """Solves the day again with one order forced in.

    The order is made worth more than all that it could displace, so that rejecting it stays a solution.
    """
    model = problem.model
    wanted = np.zeros(model.program.column_count, dtype=np.bool_)
    for columns in model.bundles:
        for column, order_group in columns.order_groups():
            wanted[column] = any(member is order for member in order_group.orders)
    if not wanted.any():
        return ForcedResult(None, 0, -np.inf)
    gains = model.program.gains
    reward = total(np.maximum(gains, 0)) - min(gains[wanted].min(), 0) + 1
    rewarded = replace(model, program=replace(model.program, gains=gains + reward * wanted))
    changed = np.zeros(len(model.bundles), dtype=np.bool_)
    changed[model.owners[wanted]] = True
    start = carried_over(published_allocation(problem, published), model)
    time_mask = int(np.bitwise_or.reduce(model.time_mask[wanted]))
    found = search_from_published(
        rewarded, start, changed, time_mask, rounds, was_optimal=_is_optimal(published), prove=False
    )
    if (ratio := total(found.values[wanted])) < 1e-7:
        return ForcedResult(None, 0, found.bound - reward)
    return ForcedResult(allocation_of(model, found.values), ratio, found.bound - reward * ratio)


def _is_optimal(outcome: Outcome) -> bool:
    return outcome.status is Status.OPTIMAL


def _offer(bundle: Bundle) -> tuple[str, int, bytes]:
    return bundle.unit, bundle.time_mask, terms_of(bundle)


def _offers(bundles: Sequence[Bundle]) -> Counter[tuple[str, int, bytes]]:
    return Counter(map(_offer, bundles))
