"""What an allocation needs of prices (10.2.11 to 10.2.15)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reserve_auction.clearing.co_optimised.allocation import Accepted, AcceptedOrders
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


def sellers_needs(allocation: AcceptedOrders, markets: Markets) -> list[BreakEvenConstraint]:
    return [need for accepted in allocation.bundles for need in _needs_of(accepted, markets)]


def caps_pence(allocation: AcceptedOrders, markets: Markets) -> list[int]:
    """The highest price that each market can have, given the buy orders that are accepted."""
    caps = list(markets.limits_pence)
    for bid, _ in allocation.bids:
        for market, cap in bid.caps_pence:
            caps[market] = min(caps[market], cap)
    return caps


def can_be_priced(allocation: AcceptedOrders, markets: Markets) -> bool:
    caps = caps_pence(allocation, markets)
    return all(
        need.paid(caps) >= need.price_pence - NOISE_PENCE for need in sellers_needs(allocation, markets)
    )


def _needs_of(accepted: Accepted, markets: Markets) -> Iterator[BreakEvenConstraint]:
    bundle, ratios = accepted
    for child, ratio in zip(bundle.children, ratios, strict=True):
        if ratio:
            yield from _need(child, [(child, 1.0)], markets)  # 10.2.11, 10.2.12
    for pool in bundle.pools:  # 10.2.13, 10.2.14
        yield from _need(pool.parent, [(pool.parent, 1.0), *zip(pool.children, ratios, strict=True)], markets)


def _need(
    orders: OrderGroup, lots: Iterable[tuple[OrderGroup, float]], markets: Markets
) -> Iterator[BreakEvenConstraint]:
    matched: dict[int, float] = defaultdict(float)
    ask = whole = 0.0
    for lot, ratio in lots:
        ask += lot.ask * ratio
        for market, quantity_mw in lot.legs if ratio else ():
            matched[market] += (part := quantity_mw * markets.half_hours[market] * ratio)
            whole += part
    if matched:
        yield BreakEvenConstraint(
            orders, {market: part / whole for market, part in matched.items()}, ask / whole
        )
