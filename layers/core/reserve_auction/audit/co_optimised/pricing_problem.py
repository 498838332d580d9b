"""The linear problem of pricing the published volumes. Its variables are moves from the published prices."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from reserve_auction.audit.co_optimised import simplex
from reserve_auction.audit.co_optimised.prices import price_ranges
from reserve_auction.audit.co_optimised.surplus import BreakEven, every_break_even, price_cap_pence
from reserve_auction.audit.day import AuditedDay
from reserve_auction.market.orders import Market

NEARBY_PENCE = 2.0


class Condition(NamedTuple):
    """Moving the prices by x adds `weights` times x to `surplus`, which must stay at zero or more."""

    weights: dict[Market, float]
    surplus: float
    surplus_error: float
    """How far the ratios' rounding can move the surplus, at any prices within `NEARBY_PENCE`."""
    can_bind: bool
    """False if it has room to spare at all exact prices that round up to the published ones."""


class MarketSet(NamedTuple):
    """Markets that no condition joins to any other, and their conditions."""

    markets: list[Market]
    conditions: list[Condition]


class PricingProblem:
    def __init__(self, day: AuditedDay) -> None:
        self.prices = {market: day.prices[market] for market in day.matched_mw}
        self.costs = {m: max(day.sold_mw[m], 0.0) * m.window.half_hours for m in self.prices}
        """What a penny on each price adds to the day's cost."""
        self.lowest: dict[Market, float] = {}
        self.highest: dict[Market, float] = {}
        ranges = price_ranges(day)
        for market, price in self.prices.items():
            least, most = ranges[market]
            if not day.ours and price >= (floor := day.rulebook.products[market.product].min_price_pence):
                least = floor  # NESO may have kept to the floor, whatever an order asked.
            caps = (price_cap_pence(day, bid) for bid in day.bids_by_market.get(market, ()))
            ceiling = min([most, *(cap for cap in caps if cap is not None)])
            # A price or a surplus that is already beyond its limit is another check's breach.
            self.lowest[market] = min(least - price, 0.0)
            self.highest[market] = max(ceiling - price, 0.0)
        self.conditions = [found for found in map(self._condition, every_break_even(day)) if found.weights]

    def independent_sets(self, conditions: Iterable[Condition]) -> list[MarketSet]:
        set_of = {market: MarketSet([market], []) for market in self.prices}
        for condition in conditions:
            first, *others = condition.weights
            joined = set_of[first]
            for market in others:
                if (other := set_of[market]) is not joined:
                    joined.markets.extend(other.markets)
                    joined.conditions.extend(other.conditions)
                    set_of.update(dict.fromkeys(other.markets, joined))
            joined.conditions.append(condition)
        return [found for market, found in set_of.items() if found.markets[0] == market]

    def covering(
        self,
        part: MarketSet,
        limits: Sequence[tuple[float, float]],
        need_of: Callable[[Condition], float],
    ) -> simplex.CoveringProblem:
        """Builds the problem of the cheapest moves that give each condition its need.

        `limits` has a pair for each market. A need beyond the upper limits is cut down to what they give.
        """
        column = {market: index for index, market in enumerate(part.markets)}
        lower, upper = np.array(limits, dtype=float).T.copy()
        rows, needs = [], []
        for condition in part.conditions:
            columns = [column[market] for market in condition.weights]
            total = sum(condition.weights.values())
            need = need_of(condition) / total
            if len(columns) == 1:
                lower[columns[0]] = max(lower[columns[0]], min(need, upper[columns[0]]))
            else:
                rows.append(row := np.zeros(len(column)))
                row[columns] = [weight / total for weight in condition.weights.values()]
                needs.append(min(need, float(row @ upper)))
        matrix, needed = np.array(rows).reshape(len(rows), len(column)), np.array(needs)
        unmet = matrix @ lower < needed
        costs = np.array([self.costs[market] for market in part.markets], dtype=float)
        return simplex.CoveringProblem(costs, matrix[unmet], needed[unmet], lower, upper)

    def _condition(self, break_even: BreakEven) -> Condition:
        weights: dict[Market, float] = defaultdict(float)
        surplus = surplus_error = least_surplus_a_penny_down = 0.0
        for order, share, share_error in break_even.shares():
            half_hours = order.basket.window.half_hours
            size, value_a_penny_down = 0, order.value
            for line in order.lines:
                if line.offer.quantity_mw and line.market in self.prices:
                    line_size = line.offer.quantity_mw * half_hours
                    weights[line.market] += share * line_size
                    value_a_penny_down += line_size * max(self.lowest[line.market], -1)
                    size += line_size
            surplus += share * order.value
            surplus_error += share_error * (abs(order.value) + NEARBY_PENCE * size)
            least_surplus_a_penny_down += share * value_a_penny_down - share_error * abs(value_a_penny_down)
        return Condition(weights, max(surplus, 0.0), surplus_error, can_bind=least_surplus_a_penny_down < 0)
