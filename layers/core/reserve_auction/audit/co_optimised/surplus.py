"""The rules on surplus: 10.2.11 to 10.2.15, and 10.2.17.

Each seller's rule says that some set of accepted orders must not lose money. Those sets are built here once,
for the rules themselves and for the test of least cost, which they constrain.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.orders import ClearedBasket, ClearedBid, ClearedOrder, any_accepted, baskets_name
from reserve_auction.audit.precision import SOLVER_PENCE
from reserve_auction.audit.wording import amount_text, price_text


class BreakEven(NamedTuple):
    """Accepted orders whose surplus must sum to zero or more."""

    orders: Sequence[ClearedOrder]
    baskets: Sequence[ClearedBasket] = ()
    """Empty for a child and its twins. They share one ratio, which cannot change the sign of the sum."""

    def __str__(self) -> str:
        if self.baskets:
            return baskets_name(self.baskets)
        others = len(self.orders) - 1
        return f"{self.orders[0]}" + (f", with its twins in {others} more windows" if others else "")

    def shares(self) -> list[tuple[ClearedOrder, float, float]]:
        """Returns each order with its weight in the sum, and how far that weight may be out."""
        if self.baskets:
            return [(order, order.ratio, order.ratio_error) for order in self.orders]
        return [(order, 1.0, 0.0) for order in self.orders]


def children(day: AuditedDay) -> Iterator[BreakEven]:
    """Yields the conditions of 10.2.11: a child by itself or, in a flexible group, over its run."""
    twinned = {basket for twins in day.twins for basket in twins.baskets}
    for basket in day.ungrouped:
        if basket.touched and basket not in twinned and not _may_have_lost_twins(day, basket):
            for child in basket.children:
                if child.ratio > 0:
                    yield BreakEven([child])
    if not day.sell_excerpt:
        yield from _accepted_twins(twins for group in day.groups for twins in group.children)


def linked_children(day: AuditedDay) -> Iterator[BreakEven]:
    """Yields the conditions of 10.2.12: a child with its twins across the link."""
    return _accepted_twins(orders for twins in day.twins for orders in twins.children)


def unlooped_baskets(day: AuditedDay) -> Iterator[BreakEven]:
    """Yields the conditions of 10.2.13: a basket by itself, linked or not, or a flexible group's run."""
    for basket in day.ungrouped:
        if basket.accepted and basket not in day.looped:
            yield BreakEven(basket.accepted_orders, [basket])
    if not day.sell_excerpt:
        yield from _accepted_baskets(group.run for group in day.groups if not group.looped)


def looped_families(day: AuditedDay) -> Iterator[BreakEven]:
    """Yields the conditions of 10.2.14: the baskets of a looped family together."""
    return _accepted_baskets(day.loops)


def every_break_even(day: AuditedDay) -> list[BreakEven]:
    return [*children(day), *linked_children(day), *unlooped_baskets(day), *looped_families(day)]


def losses(conditions: Iterable[BreakEven]) -> Iterator[str]:
    for condition in conditions:
        shares = condition.shares()
        surplus = sum(weight * order.value for order, weight, _ in shares)
        if surplus < 0 and -surplus > sum(_error(*share) for share in shares):
            matched = sum(order.ratio * order.value for order in condition.orders)
            yield f"{condition}: accepted with a surplus of {amount_text(matched)}, below £0.00"


def unparadoxical_buy_orders(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.15."""
    for bid in day.bids:
        if (cap := price_cap_pence(day, bid)) is None:
            continue
        if (price := day.prices[bid.terms.market]) > cap:
            yield (
                f"{bid} bids {price_text(bid.terms.price_pence)} and is flagged false, but is accepted at "
                f"{price_text(price)}, above {price_text(cap)}"
            )
        elif not bid.terms.quantity_mw and not day.rulebook.price_may_equal_bid:
            yield f"{bid} is flagged false, but is accepted for 0 MW, with a surplus of £0.00, not above it"


def price_cap_pence(day: AuditedDay, bid: ClearedBid) -> int | None:
    """Returns the highest price that 10.2.15 allows on account of this order, or None if it sets no cap."""
    equal_allowed = day.rulebook.price_may_equal_bid
    if bid.ratio <= 0 or bid.terms.paradoxical_acceptance or (equal_allowed and not bid.terms.quantity_mw):
        return None
    return bid.terms.price_pence - (not equal_allowed)


def permitted_paradoxes(day: AuditedDay) -> str:
    """Counts the paradoxes that 10.2.17 permits. That paragraph forbids nothing."""
    margins = [(bid, bid.terms.price_pence - day.prices[bid.terms.market]) for bid in day.bids]
    passed_over = sum(order.value > 0 and order.ratio < 1 for order in day.orders)
    passed_over += sum(margin > 0 and bid.ratio < 1 and bid.terms.quantity_mw > 0 for bid, margin in margins)
    at_a_loss = sum(m < 0 and bid.ratio > 0 and bid.terms.paradoxical_acceptance for bid, m in margins)
    return f"profitable orders not taken whole: {passed_over:,}; buy orders accepted at a loss: {at_a_loss:,}"


def _accepted_twins(series: Iterable[Sequence[ClearedOrder]]) -> Iterator[BreakEven]:
    return (BreakEven(twins) for twins in series if any(order.ratio > 0 for order in twins))


def _accepted_baskets(families: Iterable[Sequence[ClearedBasket]]) -> Iterator[BreakEven]:
    for family in families:
        if any_accepted(family):
            yield BreakEven([order for basket in family for order in basket.accepted_orders], family)


def _may_have_lost_twins(day: AuditedDay, basket: ClearedBasket) -> bool:
    return day.sell_excerpt and any(
        basket.terms.window in link.windows and basket.terms.offers_product(link.product)
        for link in day.result.book.links
    )


def _error(order: ClearedOrder, weight: float, weight_error: float) -> float:
    size = sum(offer.quantity_mw for offer in order.terms.offers) * order.basket.window.half_hours
    return weight_error * abs(order.value) + SOLVER_PENCE * weight * size
