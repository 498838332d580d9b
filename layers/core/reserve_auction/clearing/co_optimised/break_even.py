"""The constraints that the accepted orders put on prices (10.2.11 to 10.2.15)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reserve_auction.clearing.co_optimised.allocation import Accepted, AcceptedOrders
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.order_groups import Markets, OrderGroup

NOISE_PENCE = 1e-6


class BreakEvenConstraint(NamedTuple):
    """Accepted orders that must break even together: a weighted mean of prices must reach their own."""

    orders: OrderGroup
    """The child, or the parents of the basket, family or run."""
    weights: dict[int, float]
    """By market. They sum to 1."""
    price_pence: float

    def paid(self, prices_pence: Sequence[float]) -> float:
        return math.fsum(weight * prices_pence[market] for market, weight in self.weights.items())


def break_even_constraints(allocation: AcceptedOrders, markets: Markets) -> list[BreakEvenConstraint]:
    return [
        constraint for accepted in allocation.bundles for constraint in _constraints_of(accepted, markets)
    ]


def caps_pence(allocation: AcceptedOrders, markets: Markets) -> list[int]:
    """Returns the highest price that each market can have, given the buy orders that are accepted."""
    caps = list(markets.limits_pence)
    for bid, _ in allocation.bids:
        for market, cap in bid.caps_pence:
            caps[market] = min(caps[market], cap)
    return caps


def can_be_priced(allocation: AcceptedOrders, markets: Markets) -> bool:
    caps = caps_pence(allocation, markets)
    rates = markets.rates(caps)
    return all(
        constraint.paid(caps) >= constraint.price_pence - NOISE_PENCE
        for accepted in allocation.bundles
        if not _is_plainly_in_surplus(accepted.bundle, rates)
        for constraint in _constraints_of(accepted, markets)
    )


def _is_plainly_in_surplus(bundle: Bundle, rates: Sequence[int]) -> bool:
    """Returns whether each of its orders is, as most are, so that no ratio could make a loss."""
    for parent, children in bundle.break_even_groups:
        for order_group in (parent, *children):
            if order_group.value(rates) < 0:
                return False
    return True


def _constraints_of(accepted: Accepted, markets: Markets) -> Iterator[BreakEvenConstraint]:
    bundle, ratios = accepted
    for child, ratio in zip(bundle.children, ratios, strict=True):
        if ratio:
            yield from _constraint(child, [(child, 1.0)], markets)  # 10.2.11, 10.2.12
    for break_even_group in bundle.break_even_groups:  # 10.2.13, 10.2.14
        yield from _constraint(
            break_even_group.parent,
            [(break_even_group.parent, 1.0), *zip(break_even_group.children, ratios, strict=True)],
            markets,
        )


def _constraint(
    orders: OrderGroup, order_groups: Iterable[tuple[OrderGroup, float]], markets: Markets
) -> Iterator[BreakEvenConstraint]:
    matched: dict[int, float] = defaultdict(float)
    ask = whole = 0.0
    for order_group, ratio in order_groups:
        ask += order_group.ask * ratio
        for market, quantity_mw in order_group.legs if ratio else ():
            matched[market] += (part := quantity_mw * markets.half_hours[market] * ratio)
            whole += part
    if matched:
        yield BreakEvenConstraint(
            orders, {market: part / whole for market, part in matched.items()}, ask / whole
        )
