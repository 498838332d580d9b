"""Finds a published outcome again among a problem's bundles and columns."""

from collections.abc import Sequence

import numpy as np

from reserve_auction.clearing.co_optimised.allocation import Accepted, AcceptedOrders
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.order_groups import OrderGroup
from reserve_auction.clearing.co_optimised.problem import Problem
from reserve_auction.clearing.co_optimised.ties import terms_of
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import SellOrder
from reserve_auction.market.outcome import Outcome


def published_allocation(problem: Problem, outcome: Outcome) -> AcceptedOrders:
    """Returns the orders that an outcome accepts, with the ratios as published, to eight places."""

    def ratio(order: SellOrder) -> float:
        return outcome.sell_awards[order.offers[0].order_id].ratio

    taken = [bundle for bundle in problem.bundles if all(map(ratio, bundle.parent.orders))]
    longest = (
        max(runs, key=lambda run: len(run.baskets))
        for runs in group_by(taken, lambda bundle: bundle.group or bundle.baskets[0].basket_id).values()
    )
    bids = ((bid, outcome.buy_awards[bid.orders[0].order_id].ratio) for bid in problem.model.bids)
    return AcceptedOrders(
        tuple(
            Accepted(bundle, tuple(ratio(order_group.orders[0]) for order_group in bundle.children))
            for bundle in longest
        ),
        tuple((bid, bid_ratio) for bid, bid_ratio in bids if bid_ratio),
    )


def carried_over(allocation: AcceptedOrders, model: Model) -> Floats:
    """Returns the allocation's ratios in the columns of a model with the same bids, but perhaps other offers.

    A bundle goes to its unit's most like one that offers the same MW, and is dropped if there is none. So the
    values need not be a solution.
    """
    values = np.zeros(model.program.column_count)
    ratios = {bid.orders: ratio for bid, ratio in allocation.bids}
    values[: len(model.bids)] = [ratios.get(bid.orders, 0) for bid in model.bids]
    alike = group_by(model.bundles, lambda columns: _shape(columns.bundle))
    for bundle, child_ratios in allocation.bundles:
        if candidates := alike.get(_shape(bundle)):
            columns = min(candidates, key=lambda columns: _difference(bundle, columns.bundle))
            values[columns.parent] = 1
            for place, column in columns.children.items():
                values[column] = child_ratios[place]
    return values


def _shape(bundle: Bundle) -> tuple[object, ...]:
    return (
        bundle.unit,
        bundle.time_mask,
        bundle.substitutes,
        *(order_group.legs for order_group in _order_groups(bundle)),
    )


def _difference(one: Bundle, other: Bundle) -> tuple[bool, int, bool]:
    asks = sum(
        abs(mine.ask - theirs.ask)
        for mine, theirs in zip(_order_groups(one), _order_groups(other), strict=True)
    )
    return terms_of(one) != terms_of(other), asks, one.baskets[0].basket_id != other.baskets[0].basket_id


def _order_groups(bundle: Bundle) -> Sequence[OrderGroup]:
    return bundle.parent, *bundle.children
