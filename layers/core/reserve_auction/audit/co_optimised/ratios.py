"""The rules on acceptance ratios: 10.2.1 to 10.2.10, 10.2.16 and runs. Each function yields its breaches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.orders import ClearedBasket, ClearedBid, ClearedOrder, any_accepted, baskets_name
from reserve_auction.audit.precision import SOLVER_MW
from reserve_auction.audit.wording import figure, market_name, some_of
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Market


def one_ratio_an_order(day: AuditedDay) -> Iterator[str]:
    """Checks Schedule 1: an order has one ratio, whatever the number of its products."""
    for order in day.touched_orders:
        for line in order.lines[1:]:
            if abs(line.outcome.ratio - order.lines[0].outcome.ratio) > 2 * day.precision.noise:
                yield (
                    f"{line} has ratio {figure(line.outcome.ratio)}, but {order.lines[0]}, "
                    f"a row of the same order, has {figure(order.ratio)}"
                )


def parents_whole_or_not_at_all(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.1."""
    for basket in day.touched_baskets:
        if basket.parent.ratio not in (0, 1):
            yield f"{basket.parent} has ratio {figure(basket.parent.ratio)}, not 0 or 1"


def children_from_zero_to_one(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.2."""
    for basket in day.touched_baskets:
        for child in basket.children:
            if not child.substitutable and not 0 <= child.ratio <= 1 + child.ratio_error:
                yield f"{child} has ratio {figure(child.ratio)}, outside 0 to 1"


def linked_windows_alike(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.3. The children of a run are compared over the whole run, in `groups_clear_as_one_run`."""
    for twins in day.twins:
        for orders in ([basket.parent for basket in twins.baskets], *twins.children):
            yield from _unequal_ratios(orders, "its twin across the link")
    for group in day.groups:
        taken = {basket.terms.window for basket in group.run}
        for link in group.links:
            if 0 < (count := len(taken.intersection(link.windows))) < len(link.windows):
                yield (
                    f"{group.name} is accepted in {count} of the {len(link.windows)} windows of the "
                    f"{link.product} link from {portal_time(link.span.start)}, not in all or none"
                )


def substitutable_children_within_one(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.4."""
    for basket in day.touched_baskets:
        if taken := [child for child in basket.children if child.ratio and child.substitutable]:
            yield from (f"{c} has ratio {figure(c.ratio)}, below 0" for c in taken if c.ratio < 0)
            if (total := _total_above_one(taken)) is not None:
                yield f"the ratios of the substitutable children of {basket} sum to {figure(total)}, above 1"


def buy_orders_from_zero_to_one(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.5."""
    for bid in day.bids:
        if not 0 <= bid.ratio <= 1 + bid.ratio_error:
            yield f"{bid} has ratio {figure(bid.ratio)}, outside 0 to 1"


def substitutable_buy_orders_within_one(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.6."""
    for family, bids in group_by(day.bids, lambda bid: bid.terms.substitutable_family).items():
        if len(bids) > 1 and (total := _total_above_one(bids)) is not None:
            ids = some_of([bid.terms.order_id for bid in bids])
            yield f"the ratios of family {family}, buy orders {ids}, sum to {figure(total)}, above 1"


def joined_buy_orders_alike(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.7."""
    for family, bids in group_by(day.bids, lambda bid: bid.terms.joined_family).items():
        yield from _unequal_ratios(bids, f"in the same joined family {family}")


def children_need_their_parent(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.8. Under a parent that is taken whole, 10.2.2 and 10.2.4 say the same."""
    for basket in day.touched_baskets:
        if (limit := basket.parent.ratio) < 1:
            for child in basket.children:
                if child.ratio > limit:
                    yield f"{child} has ratio {figure(child.ratio)}, above its parent's {figure(limit)}"


def looped_baskets_alike(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.9."""
    for family in day.loops:
        parents = [basket.parent for basket in family]
        yield from _unequal_ratios(parents, f"in the same looped family {family[0].terms.loop_id}")


def concomitant_baskets_exclusive(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.10."""
    for baskets in group_by(day.accepted_baskets, lambda basket: basket.terms.unit).values():
        open_baskets: list[ClearedBasket] = []
        for basket in sorted(baskets, key=lambda basket: basket.terms.window):
            start = basket.terms.window.start
            open_baskets = [other for other in open_baskets if other.terms.window.end > start]
            for other in open_baskets:
                if (total := other.parent.ratio + basket.parent.ratio) > 1:
                    yield (
                        f"{baskets_name([other, basket])} overlap at {portal_time(start)}, and their "
                        f"parents' ratios sum to {figure(total)}, above 1"
                    )
            open_baskets.append(basket)


def markets_balance(day: AuditedDay) -> Iterator[str]:
    """Checks 10.2.16.

    NESO's buy ratios are after rounding, so in its files the contracted MW are compared.
    """
    error_mw: dict[Market, float] = defaultdict(float)
    for order in day.accepted_orders:
        for line in order.lines if order.ratio_error else ():
            error_mw[line.market] += order.ratio_error * line.offer.quantity_mw
    for market in (market for market in day.prices if market not in day.incomplete):
        if day.ours:
            bids = day.bids_by_market.get(market, [])
            sold = day.matched_mw.get(market, 0.0)
            bought = sum(bid.ratio * bid.terms.quantity_mw for bid in bids)
            # Here a published 0 or 1 may also hide a sliver, as the other side's ratio need not have rounded.
            error = error_mw[market] + sum(
                max(bid.ratio_error, day.precision.ratio) * bid.terms.quantity_mw for bid in bids
            )
            error += day.precision.ratio * sold + 10 * SOLVER_MW
        else:
            sold, bought, error = day.sold_mw[market], day.bought_mw[market], 0.0
        if abs(sold - bought) > error:
            yield f"{market_name(market)} matches {figure(sold)} MW sold against {figure(bought)} MW bought"


def groups_clear_as_one_run(day: AuditedDay) -> Iterator[str]:
    """Yields the breaches of the Slow Reserve design, section 6. A run's surplus is tested in `surplus`."""
    for group in day.groups:
        windows = [basket.terms.window for basket in group.run]
        if gaps := [earlier.end for earlier, later in pairwise(windows) if earlier.end != later.start]:
            yield f"{group.name} clears in {len(gaps) + 1} runs, not one: it breaks at {portal_time(gaps[0])}"
        elif 0 < len(windows) < group.min_windows:
            yield f"{group.name} runs for {len(windows)} of its minimum of {group.min_windows} windows"
        for twins in group.children:
            yield from _unequal_ratios(twins, "its twin in the same run")


def accepted_families_sell_something(day: AuditedDay) -> Iterator[str]:
    """Checks that each accepted basket, family or run matches some MW. If not, it counts as rejected."""
    for family in (*day.families, *(group.run for group in day.groups if not group.looped)):
        if not any_accepted(family):
            continue
        orders = (order for basket in family for order in basket.accepted_orders)
        if not any(offer.quantity_mw for order in orders for offer in order.terms.offers):
            yield f"{baskets_name(family)}: accepted, but 0 MW are matched"


def _unequal_ratios(orders: Sequence[ClearedOrder] | Sequence[ClearedBid], relation: str) -> Iterator[str]:
    """Yields one breach if the `orders` cannot all have the same true ratio."""
    each: list[ClearedOrder | ClearedBid] = list(orders)
    if len({order.ratio for order in each}) == 1:
        return
    high = max(each, key=lambda order: order.ratio - order.ratio_error)
    low = min(each, key=lambda order: order.ratio + order.ratio_error)
    if high.ratio - high.ratio_error > low.ratio + low.ratio_error:
        yield f"{high} has ratio {figure(high.ratio)}, but {low}, {relation}, has {figure(low.ratio)}"


def _total_above_one(orders: Sequence[ClearedOrder] | Sequence[ClearedBid]) -> float | None:
    total = sum(order.ratio for order in orders)
    return total if total > 1 + sum(order.ratio_error for order in orders) else None
