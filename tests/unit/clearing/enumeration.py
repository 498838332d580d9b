"""The greatest welfare by brute force, straight from paragraph 10.2 and with none of the engine's code.

It tries every set of baskets with every set of "false" buy orders left out. Each leaves a linear program
in the ratios of the children and buy orders, with prices as high as the remaining buy orders allow.
"""

from collections import defaultdict
from itertools import chain, combinations

import highspy

from reserve_auction.market.orders import OrderType

PRICE_LIMIT_PENCE = 99_999


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def greatest_welfare(book, capped=True):
    """Returns welfare in pounds. Without `capped`, every buy order is treated as flagged "true"."""
    strict = [order for order in book.buy_orders if capped and not order.paradoxical_acceptance]
    best = 0.0
    for taken in subsets(book.choices):
        clash = any(_clash(one, other) for one, other in combinations(taken, 2))
        # Caps only take welfare away, so they need trying only where there is more to be had.
        if not clash and _welfare(book, taken, [], []) > best:
            for kept in subsets(strict):
                best = max(best, _welfare(book, taken, kept, [o for o in strict if o not in kept]))
    return best


def _clash(one, other):
    if one.group is not None and one.group == other.group:
        return True
    return any(
        a.unit == b.unit and a.window.start < b.window.end and b.window.start < a.window.end
        for a in one.baskets
        for b in other.baskets
    )


def _hours(window):
    return (window.end - window.start).total_seconds() / 3600


def _welfare(book, taken, kept, left_out):
    prices = defaultdict(lambda: PRICE_LIMIT_PENCE)
    for order in kept:
        prices[order.market] = min(prices[order.market], order.price_pence - 1)
    if any(price < (-2000 if market.product.startswith("D") else 0) for market, price in prices.items()):
        return 0.0

    solver = highspy.Highs()
    solver.silent()
    welfare, balance = solver.expr(), defaultdict(solver.expr)
    for order, ratio in _buy_ratios(solver, book, left_out):
        welfare += ratio * (order.quantity_mw * order.price_pence * _hours(order.window))
        balance[order.market] += ratio * order.quantity_mw
    for choice in taken:
        for offer, order, ratio in _sell_ratios(solver, choice, prices):
            for row in order.offers:
                welfare -= ratio * (row.quantity_mw * order.price_pence * _hours(offer.window))
                balance[row.product, offer.window] -= ratio * row.quantity_mw
    for excess in balance.values():
        solver.addConstr(excess == 0)
    solver.maximize(welfare)
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() / 100 if solved else 0.0


def _buy_ratios(solver, book, left_out):
    ratios = [(order, solver.addVariable(0, 0 if order in left_out else 1)) for order in book.buy_orders]
    for (one, one_ratio), (other, other_ratio) in combinations(ratios, 2):
        if one.joined_family and one.joined_family == other.joined_family:
            solver.addConstr(one_ratio - other_ratio == 0)
        if one.substitutable_family and one.substitutable_family == other.substitutable_family:
            solver.addConstr(one_ratio + other_ratio <= 1)  # These families have two members.
    return ratios


def _sell_ratios(solver, choice, prices):
    def value(offer, order):
        return sum(
            row.quantity_mw * (prices[row.product, offer.window] - order.price_pence) for row in order.offers
        )

    ratios = [(offer, offer.parent, solver.addVariable(1, 1)) for offer in choice.baskets]
    for line in choice.lines:
        ratio = solver.addVariable(0, 1 if sum(value(*member) for member in line) >= 0 else 0)
        ratios += [(offer, order, ratio) for offer, order in line]
    for basket in choice.baskets:
        shared = [
            r for o, order, r in ratios if o is basket and order.order_type is OrderType.SUBSTITUTABLE_CHILD
        ]
        if shared:
            solver.addConstr(solver.qsum(shared) <= 1)
    for together in choice.break_even_groups:
        solver.addConstr(solver.qsum(r * value(o, order) for o, order, r in ratios if o in together) >= 0)
    return ratios
