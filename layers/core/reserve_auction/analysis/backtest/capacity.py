"""The MW by which a unit's revenue is divided."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Basket, OrderType, SellOrder


def most_offered_mw(baskets: Iterable[Basket]) -> Counter[str]:
    """Returns the most that each unit offers at once in one direction.

    Baskets that overlap exclude each other (10.2.10), so that is the most in any one basket: its parent, its
    children and its largest substitutable child. 20 MW of DCL with 20 MW of DCH is a unit of 20 MW.
    """
    most: Counter[str] = Counter()
    for basket in baskets:
        for negative in (False, True):
            firm, substitutes = 0, [0]
            for order in basket.orders:
                if order.order_type is OrderType.SUBSTITUTABLE_CHILD:
                    substitutes.append(_mw(order, negative))
                else:
                    firm += _mw(order, negative)
            most[basket.unit] = max(most[basket.unit], firm + max(substitutes))
    return most


def stated_mw(given: float | Mapping[str, float] | None, units: Collection[str]) -> dict[str, float]:
    """Checks the MW that a user states: one figure if there is one unit, or else a figure by unit."""
    if given is None:
        return {}
    names = ", ".join(sorted(units))
    if not isinstance(given, Mapping):
        if len(units) > 1:
            raise Refusal([Fault(f"MW by unit, since there are several: {names}", value=str(given))])
        given = dict.fromkeys(units, given)
    for unit, mw in given.items():
        if unit not in units:
            raise Refusal([Fault(f"the MW of a unit in the backtest: {names}", value=unit)])
        if not 0 < mw < math.inf:
            raise Refusal([Fault(f"more than 0 MW for {unit}", value=str(mw))])
    return {unit: float(mw) for unit, mw in given.items()}


def _mw(order: SellOrder, negative: bool) -> int:
    return sum(offer.quantity_mw for offer in order.offers if _is_negative(offer.product) == negative)


def _is_negative(product: str) -> bool:
    """Tells by NESO's naming whether a product lowers output: negative reserve, or high response."""
    return product.startswith("N") or (product.startswith("D") and product.endswith("H"))
