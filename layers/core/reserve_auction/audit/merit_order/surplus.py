"""9.2.1: with the same links accepted, no market could have more surplus, or as much and more MW.

That much holds even of a search that was cut short. Whether other links would do better, the bound says.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.merit_order.markets import ClearedMarket, Sale, markets_of
from reserve_auction.audit.wording import amount_text

_Costs = NDArray[np.float64]


def total_surplus(day: AuditedDay) -> tuple[float, float]:
    """Returns the day's surplus in MW times pence times half hours, and its error, which is zero."""
    return math.fsum(each.surplus * each.market.window.half_hours for each in markets_of(day)), 0.0


def no_market_could_do_better(day: AuditedDay) -> Iterator[str]:
    for market in markets_of(day):
        if market.wanted_mw() > day.rulebook.max_buy_mw:
            continue  # The orders are then not valid, which is a breach of its own.
        if market.sold_mw > market.wanted_mw():
            continue  # It then has no limit, and so no surplus to compare. That breaks 9.2.4.
        best, total_mw = _greatest_surplus(market)
        if best > market.surplus:
            more = amount_text((best - market.surplus) * market.market.window.half_hours)
            yield f"{market} would have {more} more surplus with {total_mw:,} MW accepted in another way"
        elif best == market.surplus and total_mw > market.sold_mw:
            yield f"{market} could have {total_mw:,} MW accepted with no less surplus"


def _greatest_surplus(market: ClearedMarket) -> tuple[float, int]:
    """Tries each of the buyer's limits as a cap on the offers, and each total that the limit covers."""
    costs = np.append(0.0, np.full(max(market.wanted_mw(), 0), np.inf))
    held = [sale for sale in market.accepted if sale.is_linked]
    for sale in held:
        costs = _costs_with(costs, sale, market.min_mw)
    free = sorted((sale for sale in market.sales if not sale.is_linked), key=lambda sale: -sale.price_pence)
    best = (-math.inf, 0) if held else (0.0, 0)
    for limit_pence in sorted({bid.terms.price_pence for bid in market.bids}):
        while free and free[-1].price_pence <= limit_pence:
            costs = np.minimum(costs, _costs_with(costs, free.pop(), market.min_mw))
        if any(sale.price_pence > limit_pence for sale in held):
            continue
        first_mw = max(market.wanted_mw(limit_pence + 1), 0) + 1
        totals = np.arange(first_mw, min(market.wanted_mw(limit_pence), len(costs) - 1) + 1)
        if len(totals):
            surpluses = market.worth(first_mw) + (totals - first_mw) * limit_pence - costs[totals]
            best = max(best, (float(surpluses.max()), int(totals[surpluses == surpluses.max()][-1])))
    return best


def _costs_with(costs: _Costs, sale: Sale, min_mw: int) -> _Costs:
    """Returns the least cost of each total with this order accepted.

    It adds the order's minimum, and then any of its other MW in steps of 1, 2, 4 and so on.
    """

    def shifted(mw: int, of: _Costs) -> _Costs:
        return np.append(
            np.full(min(mw, len(of)), np.inf), of[: max(len(of) - mw, 0)] + mw * sale.price_pence
        )

    result = shifted(min_mw, costs)
    rest_mw, step_mw = min(sale.offered_mw - min_mw, len(costs)), 1
    while rest_mw > 0:
        result = np.minimum(result, shifted(min(step_mw, rest_mw), result))
        rest_mw, step_mw = rest_mw - step_mw, 2 * step_mw
    return result
