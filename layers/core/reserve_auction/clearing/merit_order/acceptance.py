"""Clears one market exactly, by dynamic programming over whole MW, once its linked orders are decided."""

from collections.abc import Container, Sequence

import numpy as np

from reserve_auction.clearing.merit_order.curve import Curve
from reserve_auction.clearing.merit_order.orders import MeritOrder, RankedOrder
from reserve_auction.clearing.solver.program import Floats


def accepting(table: Floats, order: RankedOrder) -> Floats:
    """Returns the table with one more order accepted.

    Each entry becomes the best of those that lie the order's MW further on, less what those MW ask. The order
    gives any whole MW from its least to its most (7.6, 9.2.4, 9.2.5).
    """
    asks = order.rate * np.arange(table.shape[-1], dtype=np.float64)
    best, spare = np.full_like(table, -np.inf), np.empty_like(table)
    np.subtract(table[..., order.min_mw :], asks[order.min_mw :], out=best[..., : -order.min_mw])
    covered, choices = 1, min(order.max_mw - order.min_mw + 1, len(asks))
    while covered < choices:  # A running maximum, whose reach doubles.
        further = min(covered, choices - covered)
        np.maximum(best[..., :-further], best[..., further:], out=spare[..., :-further])
        spare[..., -further:] = best[..., -further:]
        best, spare, covered = spare, best, covered + further
    best += asks
    return best


def accepted_mw(merit: MeritOrder, links: Container[int]) -> dict[RankedOrder, int]:
    """Returns the MW of greatest total surplus (9.2.1), with just these `links` accepted (9.2.7).

    They must fit. Among equals it buys the most, and gives the least to the orders that come last in merit.
    """
    orders = [order for order in merit.orders if order.link is None or order.link in links]
    needed = {order for order in orders if order.forced or order.link is not None}
    tables = _tables(merit.curve, orders, needed)
    unmet_mw = int(np.argmax(_surpluses(merit, tables[-1])))
    accepted = {}
    for order, before, after in reversed(list(zip(orders, tables, tables[1:], strict=False))):
        if order in needed or before[unmet_mw] != after[unmet_mw]:
            sizes = np.arange(order.min_mw, min(order.max_mw, merit.curve.max_mw - unmet_mw) + 1)
            accepted[order] = int(sizes[np.argmax(before[unmet_mw + sizes] - order.rate * sizes)])
            unmet_mw += accepted[order]
    return accepted


def surplus_if_unlinked(merit: MeritOrder) -> float:
    """Returns the greatest surplus if each linked order could be accepted alone, which is a bound."""
    forced = {order for order in merit.orders if order.forced}
    return float(_surpluses(merit, _tables(merit.curve, merit.orders, forced)[-1]).max())


def _tables(curve: Curve, orders: Sequence[RankedOrder], needed: Container[RankedOrder]) -> list[Floats]:
    """Returns the table before and after each order.

    Entry n is the best gain of those so far, when they leave n MW unmet.
    """
    tables = [np.append(np.full(curve.max_mw, -np.inf), 0.0)]
    for order in orders:
        table = accepting(tables[-1], order)
        # 9.2.2 and 9.4: no earlier order is dearer, so if this one is the last, it sets the price.
        table[: curve.max_mw - curve.wanted_mw(order.price_pence)] = -np.inf
        tables.append(table if order in needed else np.maximum(table, tables[-1]))
    return tables


def _surpluses(merit: MeritOrder, table: Floats) -> Floats:
    worths: Floats = merit.curve.worths().max(axis=0)
    return table + worths[::-1] * merit.market.window.half_hours
