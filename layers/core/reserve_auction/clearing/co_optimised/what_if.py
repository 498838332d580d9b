"""Questions about a published outcome: what if the orders had been otherwise, or a basket had won?"""

from dataclasses import dataclass, replace

import numpy as np

from reserve_auction.clearing.co_optimised.allocation import AcceptedOrders, allocation_of
from reserve_auction.clearing.co_optimised.counterparts import ModelChange
from reserve_auction.clearing.co_optimised.problem import Problem
from reserve_auction.clearing.co_optimised.published import published_ratios
from reserve_auction.clearing.co_optimised.search.completion import closest, completed, rebalanced
from reserve_auction.clearing.co_optimised.search.effects import Effect
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation_solver import relax
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback, SearchResult, search
from reserve_auction.clearing.co_optimised.search.warm_start import find_effect, prove_effect
from reserve_auction.clearing.solver.program import Floats, total
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.market.orders import SellOrder
from reserve_auction.market.outcome import Outcome, Status

_MIN_GAIN = 0.0005  # Pounds.


@dataclass(frozen=True, slots=True)
class Baseline:
    """The solution from which a day's what-ifs start."""

    values: Floats
    bound: float
    duals: Floats
    """The relaxation's price for each market."""


def published_solution(problem: Problem, outcome: Outcome) -> Floats | None:
    """Returns the solution that has an outcome's bundles, or None if our rules allow none."""
    ratios = published_ratios(problem, outcome)
    values = completed(problem.model, ratios)
    return rebalanced(problem.model, ratios) if values is None else values


def market_duals(problem: Problem, rounds: Rounds) -> Floats:
    model = problem.model
    if not model.bundles:
        return np.zeros(len(model.markets))
    return relax(ModelLayout(model), rounds).duals[: len(model.markets)]


def improve(
    problem: Problem, published: Outcome, rounds: Rounds, on_progress: ProgressCallback | None = None
) -> SearchResult:
    """Searches on from a published outcome, and leaves it only for gain."""
    model, start = problem.model, published_solution(problem, published)
    if start is not None and published.status is Status.OPTIMAL:
        return SearchResult(start, float(published.bound))
    found = search(model, rounds, on_progress, start)
    bound = min(found.bound, float(published.bound))
    if start is not None and model.program.objective(found.values - start) < _MIN_GAIN:
        return SearchResult(start, bound)
    return SearchResult(closest(model, found.values, published_ratios(problem, published)), bound)


def unmoved(change: ModelChange, values: Floats) -> Floats | None:
    """Returns a solution in the changed model's columns, if the change cannot have moved it."""
    return (
        completed(change.after, change.forward(values)) if change.narrows and change.spares(values) else None
    )


def effect_of(
    change: ModelChange,
    baseline: Baseline,
    rounds: Rounds,
    on_progress: ProgressCallback | None = None,
    *,
    prove: bool,
) -> tuple[Effect, float]:
    """Returns the solutions before and after a change, and a bound. Only `prove` from a proven baseline."""
    if (same := unmoved(change, baseline.values)) is not None:
        return Effect(baseline.values, same), baseline.bound
    if prove:
        effect, bound = prove_effect(change, baseline.values, rounds, on_progress)
    else:
        effect, bound = find_effect(change, baseline.values, baseline.duals, rounds, on_progress)
    return effect, min(bound, baseline.bound + change.most_gain)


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
    origins = np.arange(len(gains), dtype=np.int32)
    change = ModelChange(model, rewarded, np.where(origins < model.uncapped_columns, origins, -1))
    start = published_solution(problem, published)
    near = published_ratios(problem, published) if start is None else start
    (_, values), bound = find_effect(change, near, None, rounds)
    if (ratio := total(values[wanted])) < 1e-7:
        return ForcedResult(None, 0, bound - reward)
    return ForcedResult(allocation_of(model, values), ratio, bound - reward * ratio)
