"""Whether the published prices are least-cost prices rounded up to the penny (10.4).

If they are, an exact optimum lies less than a penny under them. A condition with room to spare all over that
box does not bind there, so it can be dropped, and the markets then fall into small independent sets. In each
set, nothing nearby may be cheaper than the cheapest point of the box. A linear problem has no optimum that is
only local, so nothing further off is cheaper either.

Doubt about the ratios always counts for the result: the box gets the loosest conditions that the published
ratios allow, and its rivals get the tightest.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserve_auction.audit import simplex
from reserve_auction.audit.day import Day
from reserve_auction.audit.precision import SOLVER_PENCE
from reserve_auction.audit.surplus import BreakEven, every_break_even, price_cap_pence
from reserve_auction.audit.wording import amount_text, market_name, price_text, some_of
from reserve_auction.market.orders import Market

_NEARBY_PENCE = 2.0
# An exact price that is rounded up lies at least this far above the penny below.
_OVER_THE_PENNY = SOLVER_PENCE / 2
_ARITHMETIC_PENCE = 1e-11


@dataclass(frozen=True, slots=True)
class _Condition:
    """Moving the prices by x adds `weights` times x to `surplus`, which must stay at zero or more."""

    weights: dict[Market, float]
    surplus: float
    doubt: float
    """How far the ratios' rounding can move the surplus, at any prices nearby."""
    can_bind: bool


def prices_cost_least(day: Day) -> Iterator[str]:
    pricing = _Pricing(day)
    binding = [condition for condition in pricing.conditions if condition.can_bind]
    try:
        for markets, conditions in _independent_sets(day.matched_mw, binding):
            if not pricing.is_least(markets, conditions):
                yield pricing.describe(markets)
    except simplex.NotSolvedError:
        yield "the pricing problem could not be solved, so least cost is not confirmed"


class _Pricing:
    """The pricing problem of the published volumes. Its variables are moves from the published prices."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._cost = {m: max(day.sold_mw[m], 0.0) * m.window.half_hours for m in day.matched_mw}
        self._down: dict[Market, float] = {}
        self._up: dict[Market, float] = {}
        for market in day.matched_mw:
            service, price = day.rulebook.products[market.product], day.prices[market]
            caps = (price_cap_pence(day, bid) for bid in day.bids_by_market.get(market, ()))
            ceiling = min([service.max_price_pence, *(cap for cap in caps if cap is not None)])
            # A price or a surplus that is already beyond its limit is another check's breach.
            self._down[market] = min(service.min_price_pence - price, 0.0)
            self._up[market] = max(ceiling - price, 0.0)
        self.conditions = [
            found for each in every_break_even(day) if (found := self._condition(each)).weights
        ]

    def is_least(self, markets: Sequence[Market], conditions: Sequence[_Condition]) -> bool:
        if not conditions:
            # Nothing holds this price up. It must be at its floor, even if it costs nothing.
            return self._down[markets[0]] > -1
        rounded = self._solve(
            markets,
            conditions,
            lambda market: (
                max(self._down[market], _OVER_THE_PENNY - 1),
                min(self._up[market], SOLVER_PENCE),
            ),
            doubt_sign=-1,
        )
        nearby = self._solve(
            markets,
            conditions,
            lambda market: (-_NEARBY_PENCE * (self._down[market] < 0), min(self._up[market], _NEARBY_PENCE)),
            doubt_sign=1,
        )
        noise = _ARITHMETIC_PENCE * sum(self._cost[market] for market in markets)
        return rounded.at_least <= nearby.at_most + noise

    def describe(self, markets: Sequence[Market]) -> str:
        prices, moves = self._day.prices, self._least_cost_moves
        least = {market: math.ceil(prices[market] + moves[market] - SOLVER_PENCE) for market in markets}
        named = [market for market in markets if least[market] < prices[market]] or markets
        shown = [f"{market_name(m)} ({price_text(prices[m])} against {price_text(least[m])})" for m in named]
        cost = sum(weight * prices[market] for market, weight in self._cost.items())
        saving = -sum(weight * moves[market] for market, weight in self._cost.items())
        return (
            f"priced above least cost: {some_of(shown)}. The day costs {amount_text(cost)}, and "
            f"{amount_text(round(cost - saving))} at least-cost prices before rounding"
        )

    @cached_property
    def _least_cost_moves(self) -> dict[Market, float]:
        """An optimum of the whole problem. Only the wording of a breach needs it."""
        moves: dict[Market, float] = {}
        for markets, conditions in _independent_sets(self._cost, self.conditions):
            solution = self._solve(markets, conditions, lambda m: (self._down[m], self._up[m]), doubt_sign=0)
            moves.update(zip(markets, solution.x.tolist(), strict=True))
        return moves

    def _condition(self, break_even: BreakEven) -> _Condition:
        weights: dict[Market, float] = defaultdict(float)
        surplus = doubt = least_surplus_a_penny_down = 0.0
        for order, share, share_error in break_even.shares():
            half_hours = order.basket.window.half_hours
            size, value_a_penny_down = 0, order.value
            for line in order.lines:
                if line.offer.quantity_mw and line.market in self._down:
                    line_size = line.offer.quantity_mw * half_hours
                    weights[line.market] += share * line_size
                    value_a_penny_down += line_size * max(self._down[line.market], -1)
                    size += line_size
            surplus += share * order.value
            doubt += share_error * (abs(order.value) + _NEARBY_PENCE * size)
            least_surplus_a_penny_down += share * value_a_penny_down - share_error * abs(value_a_penny_down)
        return _Condition(weights, max(surplus, 0.0), doubt, can_bind=least_surplus_a_penny_down < 0)

    def _solve(
        self,
        markets: Sequence[Market],
        conditions: Sequence[_Condition],
        limits: Callable[[Market], tuple[float, float]],
        doubt_sign: int,
    ) -> simplex.Solution:
        column = {market: index for index, market in enumerate(markets)}
        lower, upper = np.array([limits(market) for market in markets], dtype=float).T.copy()
        rows, needs = [], []
        for condition in conditions:
            columns = [column[market] for market in condition.weights]
            total = sum(condition.weights.values())
            need = (doubt_sign * condition.doubt - condition.surplus) / total
            if len(columns) == 1:
                lower[columns[0]] = max(lower[columns[0]], min(need, upper[columns[0]]))
            else:
                rows.append(row := np.zeros(len(markets)))
                row[columns] = [weight / total for weight in condition.weights.values()]
                needs.append(min(need, float(row @ upper)))
        matrix, needed = np.array(rows).reshape(len(rows), len(markets)), np.array(needs)
        unmet = matrix @ lower < needed
        costs = np.array([self._cost[market] for market in markets], dtype=float)
        return simplex.solve(simplex.Covering(costs, matrix[unmet], needed[unmet], lower, upper))


def _independent_sets(
    markets: Mapping[Market, float], conditions: Iterable[_Condition]
) -> list[tuple[list[Market], list[_Condition]]]:
    """The markets in sets that no condition joins, each with its conditions."""
    set_of = {market: ([market], list[_Condition]()) for market in markets}
    for condition in conditions:
        first, *others = condition.weights
        joined = set_of[first]
        for market in others:
            if (other := set_of[market]) is not joined:
                joined[0].extend(other[0])
                joined[1].extend(other[1])
                set_of.update(dict.fromkeys(other[0], joined))
        joined[1].append(condition)
    return [found for market, found in set_of.items() if found[0][0] == market]
