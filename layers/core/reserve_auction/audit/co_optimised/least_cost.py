"""Whether the published prices are the most even least-cost prices, rounded up to the penny (10.4).

If they are, the exact optimum lies less than a penny under them. A condition with room to spare all over that
box does not bind there, so it can be dropped, and the markets then fall into small independent sets. In each
set, nothing nearby may be cheaper than the cheapest point of the box. A linear problem has no optimum that is
only local, so nothing further off is cheaper either.

Rounding error in the ratios always counts in the result's favour: the box gets the loosest conditions that
the published ratios allow, and its rivals get the tightest.
"""

import math
from collections.abc import Iterator, Mapping

from reserve_auction.audit.co_optimised.pricing_problem import NEARBY_PENCE, MarketSet, PricingProblem
from reserve_auction.audit.co_optimised.simplex import NotSolvedError, solve
from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.precision import SOLVER_PENCE
from reserve_auction.audit.wording import amount_text, market_name, price_text, some_of
from reserve_auction.market.orders import Market

# An exact price that is rounded up lies at least this far above the penny below.
_OVER_THE_PENNY = SOLVER_PENCE / 2
_ARITHMETIC_PENCE = 1e-11
# The most that other prices may move, in the test of evenness, for each penny that one comes down.
_LEVERAGE = 100.0


def prices_cost_least(day: AuditedDay) -> Iterator[str]:
    """Yields the breaches of 10.4.

    Evenness is this project's way to choose among equal costs, so NESO's files are not held to it.
    """
    problem = PricingProblem(day)
    least_cost_moves: dict[Market, float] = {}
    try:
        for part in problem.independent_sets(c for c in problem.conditions if c.can_bind):
            if not _is_cheapest(problem, part):
                least_cost_moves = least_cost_moves or _least_cost_moves(problem)
                yield _overpriced(problem, part, least_cost_moves)
            elif day.ours and (uneven := _uneven(problem, part)):
                yield uneven
    except NotSolvedError:
        yield "the pricing problem could not be solved, so least cost is not confirmed"


def _is_cheapest(problem: PricingProblem, part: MarketSet) -> bool:
    limits = [(problem.lowest[market], problem.highest[market]) for market in part.markets]
    if not part.conditions:
        # Nothing holds this price up. It must be at its floor, even if it costs nothing.
        return limits[0][0] > -1
    box = [(max(low, _OVER_THE_PENNY - 1), min(high, SOLVER_PENCE)) for low, high in limits]
    around = [(-NEARBY_PENCE * (low < 0), min(high, NEARBY_PENCE)) for low, high in limits]
    rounded = solve(
        problem.covering(part, box, lambda condition: -condition.surplus - condition.surplus_error)
    )
    nearby = solve(
        problem.covering(part, around, lambda condition: -condition.surplus + condition.surplus_error)
    )
    noise = _ARITHMETIC_PENCE * sum(problem.costs[market] for market in part.markets)
    return rounded.at_least <= nearby.at_most + noise


def _uneven(problem: PricingProblem, part: MarketSet) -> str | None:
    """Looks for a price that can come down at no cost and no seller's loss, with only lower ones going up."""
    prices = problem.prices
    for high in (market for market in part.markets if problem.lowest[market] < 0):
        may_rise = {m for m in part.markets if prices[m] <= prices[high] - 1 and problem.highest[m] >= 1}
        offsets = (
            _LEVERAGE * sum(c.weights[m] for m in may_rise.intersection(c.weights)) - c.weights[high]
            for c in part.conditions
            if high in c.weights
        )
        if not may_rise or any(offset < 0 for offset in offsets):
            continue
        limits = [
            (-1.0, -1.0) if m == high else (-_LEVERAGE * (problem.lowest[m] < 0), _LEVERAGE * (m in may_rise))
            for m in part.markets
        ]
        exchange = solve(problem.covering(part, limits, lambda _: 0.0))
        if exchange.at_most <= _LEVERAGE * _ARITHMETIC_PENCE * max(problem.costs[high], 1):
            rising = [m for m, move in zip(part.markets, exchange.x, strict=True) if move > SOLVER_PENCE]
            lower = some_of([f"{market_name(m)} ({price_text(prices[m])})" for m in rising])
            return (
                f"prices are not the most even: {market_name(high)} ({price_text(prices[high])}) can come "
                f"down at no more cost if these go up: {lower}"
            )
    return None


def _least_cost_moves(problem: PricingProblem) -> dict[Market, float]:
    """Returns the price changes that would give the least cost. Only the wording of a breach needs them."""
    moves: dict[Market, float] = {}
    for part in problem.independent_sets(problem.conditions):
        limits = [(problem.lowest[market], problem.highest[market]) for market in part.markets]
        solution = solve(problem.covering(part, limits, lambda condition: -condition.surplus))
        moves.update(zip(part.markets, solution.x.tolist(), strict=True))
    return moves


def _overpriced(problem: PricingProblem, part: MarketSet, moves: Mapping[Market, float]) -> str:
    prices = problem.prices
    least = {market: math.ceil(prices[market] + moves[market] - SOLVER_PENCE) for market in part.markets}
    named = [market for market in part.markets if least[market] < prices[market]] or part.markets
    shown = [f"{market_name(m)} ({price_text(prices[m])} against {price_text(least[m])})" for m in named]
    cost = sum(weight * prices[market] for market, weight in problem.costs.items())
    least_cost = cost + sum(weight * moves[market] for market, weight in problem.costs.items())
    return (
        f"priced above least cost: {some_of(shown)}. The day costs {amount_text(cost)}, against "
        f"{amount_text(round(least_cost))} at least-cost prices before rounding"
    )
