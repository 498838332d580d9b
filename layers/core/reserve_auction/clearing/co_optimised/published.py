"""Finds a published outcome again among a problem's bundles and columns."""

import numpy as np

from reserve_auction.clearing.co_optimised.allocation import Accepted, AcceptedOrders
from reserve_auction.clearing.co_optimised.problem import Problem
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


def published_ratios(problem: Problem, outcome: Outcome) -> Floats:
    """Returns an outcome's ratios in the model's columns. Being rounded, they are not yet a solution."""
    model, allocation = problem.model, published_allocation(problem, outcome)
    values = np.zeros(model.program.column_count)
    ratios = {id(bid): ratio for bid, ratio in allocation.bids}
    values[: len(model.bids)] = [ratios.get(id(bid), 0) for bid in model.bids]
    accepted = {id(bundle): child_ratios for bundle, child_ratios in allocation.bundles}
    for bundle, parent, children in model.bundles:
        if (child_ratios := accepted.get(id(bundle))) is not None:
            values[parent] = 1
            for place, column in children.items():
                values[column] = child_ratios[place]
    return np.clip(values, 0, 1)
