"""Contracted quantities (10.3), and the buy side's rounding as the market design gives it."""

import math
from collections.abc import Iterator, Sequence

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.orders import ClearedBid
from reserve_auction.audit.precision import Precision
from reserve_auction.audit.wording import figure, market_name, price_text
from reserve_auction.market.orders import OrderType

_NEAREST, _DOWN = 0.5, 0.0


def parents_contracted_as_matched(day: AuditedDay) -> Iterator[str]:
    """Checks 10.3.1."""
    for basket in day.touched_baskets:
        for line in basket.parent.lines:
            if not (line.outcome.ratio or line.outcome.executed_mw):
                continue
            matched_mw = day.precision.snapped(line.outcome.ratio) * line.offer.quantity_mw
            if day.precision.snapped(line.outcome.executed_mw) != matched_mw:
                yield (
                    f"{line} is contracted for {figure(line.outcome.executed_mw)} MW, "
                    f"not its matched {figure(matched_mw)} MW"
                )


def children_rounded_to_nearest(day: AuditedDay) -> Iterator[str]:
    """Checks 10.3.2, with halves up."""
    return _misrounded(day, OrderType.CHILD, _NEAREST)


def substitutable_children_rounded_down(day: AuditedDay) -> Iterator[str]:
    """Checks 10.3.3."""
    return _misrounded(day, OrderType.SUBSTITUTABLE_CHILD, _DOWN)


def buy_orders_take_the_residual(day: AuditedDay) -> Iterator[str]:
    """Checks that buy orders round to the nearest MW, and the cheapest make up the sellers' total."""
    if not day.buy_ratios_unrounded:
        yield from _unlike_their_rounded_ratios(day)
        return
    for market, sold_mw in day.sold_mw.items():
        if market in day.incomplete:
            continue
        bids = day.bids_by_market.get(market, [])
        if (bought_mw := day.bought_mw[market]) != sold_mw:
            yield (
                f"{market_name(market)} contracts {figure(bought_mw)} MW of buy orders, "
                f"not the {figure(sold_mw)} MW of its sell orders"
            )
        yield from _misplaced_residual(bids, day.precision)


def _roundings(ratio: float, quantity_mw: int, offset: float, precision: Precision) -> tuple[int, int]:
    """Returns the least and the most that the true matched MW can round to.

    They differ only next to a boundary.
    """
    error_mw = quantity_mw * precision.ratio if ratio not in (0, 1) else 0.0
    shifted_mw = ratio * quantity_mw + offset + precision.boundary_mw
    return math.floor(shifted_mw - error_mw), math.floor(shifted_mw + error_mw)


def _misrounded(day: AuditedDay, order_type: OrderType, offset: float) -> Iterator[str]:
    for order in day.touched_orders:
        for line in order.lines if order.terms.order_type is order_type else ():
            if line.outcome.ratio or line.outcome.executed_mw:
                ratio = day.precision.snapped(line.outcome.ratio)
                allowed = _roundings(ratio, line.offer.quantity_mw, offset, day.precision)
                if day.precision.snapped(line.outcome.executed_mw) not in allowed:
                    yield (
                        f"{line} is contracted for {figure(line.outcome.executed_mw)} MW, but its matched "
                        f"{figure(ratio * line.offer.quantity_mw)} MW round to {allowed[1]}"
                    )


def _misplaced_residual(bids: Sequence[ClearedBid], precision: Precision) -> Iterator[str]:
    allowed = {bid: _roundings(bid.ratio, bid.terms.quantity_mw, _NEAREST, precision) for bid in bids}
    moved = [bid for bid in bids if bid.outcome.executed_mw not in allowed[bid]]
    for bid in moved:
        executed_mw, rounded_mw = bid.outcome.executed_mw, allowed[bid][1]
        others = [other for other in moved if other is not bid]
        if executed_mw < 0 or not executed_mw.is_integer():
            why = "a contract is for a whole number of MW, and not below 0"
        elif bid.ratio <= 0:
            why = "it is rejected"
        elif executed_mw > rounded_mw:
            why = _why_not_raised(bid, bids, others)
        else:
            why = _why_not_cut(bid, bids, others)
        if why:
            yield f"{bid} is contracted for {figure(executed_mw)} MW, not {rounded_mw} MW, but {why}"


def _why_not_raised(bid: ClearedBid, bids: Sequence[ClearedBid], moved: Sequence[ClearedBid]) -> str:
    """Returns why the order may not have extra MW, or "" if it may.

    A residual above zero goes whole to one of the cheapest accepted orders.
    """
    for other in bids:
        if other.ratio > 0 and other.terms.quantity_mw and other.terms.price_pence < bid.terms.price_pence:
            return _cheaper(other)
    return f"buy order {moved[0].terms.order_id} also takes some of the residual" if moved else ""


def _why_not_cut(bid: ClearedBid, bids: Sequence[ClearedBid], moved: Sequence[ClearedBid]) -> str:
    """Returns why the order may not lose MW, or "" if it may.

    A residual below zero empties one order after another, from the cheapest.
    """
    for other in bids:
        if other.outcome.executed_mw > 0 and other.terms.price_pence < bid.terms.price_pence:
            return _cheaper(other)
    if bid.outcome.executed_mw and (rival := next((b for b in moved if b.outcome.executed_mw), None)):
        return f"buy order {rival.terms.order_id} also takes some of the residual"
    return ""


def _cheaper(bid: ClearedBid) -> str:
    return (
        f"the residual goes first to buy order {bid.terms.order_id}, at {price_text(bid.terms.price_pence)}"
    )


def _unlike_their_rounded_ratios(day: AuditedDay) -> Iterator[str]:
    """Yields the buy orders whose MW and ratio disagree.

    NESO publishes buy ratios after rounding, so they do not show where the residual went.
    """
    for bid in day.bids:
        executed_mw = day.precision.snapped(bid.outcome.executed_mw)
        shown_mw = bid.ratio * bid.terms.quantity_mw
        error_mw = day.precision.ratio * max(bid.terms.quantity_mw, shown_mw)
        if not executed_mw.is_integer() or abs(executed_mw - shown_mw) > error_mw:
            yield f"{bid} is contracted for {figure(executed_mw)} MW, not its ratio's {figure(shown_mw)} MW"
