"""Why a market has its price (10.4)."""

from collections.abc import Iterator
from decimal import Decimal

from reserve_auction.analysis.explain import wording
from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.clearing.co_optimised.break_even import BreakEvenConstraint
from reserve_auction.market.money import format_pounds
from reserve_auction.market.orders import Market, OrderType

_MAX_SETTERS = 5
_NOISE_PENCE = 1e-3  # Ratios are published to eight places.
_NESO_NOISE_PENCE = 0.01


def price_setters(day: ClearedDay, market: Market) -> list[BreakEvenConstraint]:
    """Returns the accepted orders that would make a loss if this price were a penny lower.

    Where rounding up other prices has left every one some room, those that are within a penny of a loss.
    """
    number = day.markets.numbers[market]
    room = [
        (constraint.paid(day.prices_pence) - constraint.price_pence + _NOISE_PENCE, constraint)
        for constraint in day.constraints
        if number in constraint.weights
    ]
    room.sort(key=lambda pair: len(pair[1].weights))
    strict = [constraint for spare, constraint in room if spare < constraint.weights[number]]
    at_floor = day.prices_pence[number] == day.markets.floors_pence[number]
    setters = strict or [constraint for spare, constraint in room if spare < 1 and not at_floor]
    return [
        constraint for constraint in setters if constraint.orders.legs
    ] or setters  # Children speak for a parent of no MW.


def price_reasons(day: ClearedDay, market: Market) -> Iterator[str]:
    number = day.markets.numbers[market]
    price_pence = day.prices_pence[number]
    heading = f"{market.product} {wording.hours(market.window)}"
    if not day.matched(market):
        bid_pence = day.highest_bid_pence(market)
        bid_text = "Nothing is bid" if bid_pence is None else f"The highest bid is {wording.price(bid_pence)}"
        link = "and" if price_pence else "so"
        yield f"{heading}: nothing was matched, {link} the price is {wording.price(price_pence)}. {bid_text}."
        return
    yield f"{heading} cleared {day.outcome.volumes_mw[market]:,} MW at {wording.price(price_pence)}/MW/h."
    setters = price_setters(day, market)
    is_ours = day.result.has_record
    losers = [each for each in setters if each.paid(day.prices_pence) < each.price_pence - _NESO_NOISE_PENCE]
    if losers and not is_ours:
        yield "  At this price, these accepted orders make a loss as matched:"
        yield from _listed(day, losers)
    elif price_pence == day.markets.floors_pence[number]:
        yield "  That is the lowest price that the service allows."
    elif setters:
        yield (
            "  It is the price of least cost (10.4) at which these accepted orders make no loss as matched:"
            if is_ours
            else "  These accepted orders hold it up (10.4), being within a penny of a loss as matched:"
        )
        yield from _listed(day, setters)
    elif not is_ours:
        yield "  No accepted order that we can model needs a price this high."
    for bid, _ in day.allocation.bids:
        if (number, price_pence) in bid.caps_pence:
            order = next(order for order in bid.orders if order.market == market)
            need = "may not make a loss" if day.rulebook.price_may_equal_bid else "needs a surplus above zero"
            yield (
                f"  It can go no higher, since buy order {order.order_id} "
                f"at {wording.price(order.price_pence)} {need} (10.2.15)."
            )


def _listed(day: ClearedDay, constraints: list[BreakEvenConstraint]) -> Iterator[str]:
    yield from (f"  - {_described(day, constraint)}" for constraint in constraints[:_MAX_SETTERS])
    if len(constraints) > _MAX_SETTERS:
        yield f"  - and {len(constraints) - _MAX_SETTERS} more."


def _described(day: ClearedDay, constraint: BreakEvenConstraint) -> str:
    order = constraint.orders.orders[0]
    baskets = [day.basket_of(member) for member in constraint.orders.orders]
    whose = f"{wording.basket_names(baskets)} of {baskets[0].unit}"
    shared = f", over {len(constraint.weights)} markets" if len(constraint.weights) > 1 else ""
    asked = format_pounds(Decimal(constraint.price_pence) / 100, 4).removesuffix("00")
    if order.order_type is OrderType.PARENT:
        return f"{whose} ({wording.order_name(order)}), needing a mean of {asked}{shared}"
    if baskets[1:]:
        return f"{wording.order_name(order)} and its twins in {whose}, asking a mean of {asked}{shared}"
    return f"{wording.order_name(order)} in {whose}, asking {asked}{shared}"
