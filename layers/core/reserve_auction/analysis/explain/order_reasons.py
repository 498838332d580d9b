"""What became of each order of a basket, and why a child was curtailed or rejected."""

from collections.abc import Iterator

from reserve_auction.analysis.explain import wording
from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.analysis.explain.families import family_of
from reserve_auction.market.orders import Basket, OrderType, SellOrder


def order_reasons(day: ClearedDay, basket: Basket) -> Iterator[str]:
    for order in basket.orders:
        award, value = day.award(order), day.values.of_order(order, basket)
        if award.ratio:
            share = "accepted" if award.ratio == 1 else f"{wording.percent(award.ratio)} accepted"
            contracted = " and ".join(
                f"{day.outcome.sell_awards[offer.order_id].executed_mw} MW" for offer in order.offers
            )
            surplus = wording.both_surpluses(day.surplus_of([(basket, order)]))
            result = f"{share}, {contracted} contracted. Its surplus is {surplus}."
        else:
            result = f"rejected ({day.code(order)}). Its surplus would be {wording.surplus(value)}."
        yield f"- {wording.order_name(order).capitalize()}, {wording.offered(order)}: {result}"
        if order is basket.parent:
            continue
        if day.is_accepted(basket):
            if award.ratio < 1:
                yield f"  {_child_reason(day, basket, order)}"
        elif award.ratio:
            yield "  It is accepted without its parent, which by our reading is not allowed (10.2.8)."
        elif value > 0:
            yield "  A child needs its parent (10.2.8)."
        else:
            yield "  It has no surplus at these prices (10.2.11)."


def _child_reason(day: ClearedDay, basket: Basket, order: SellOrder) -> str:
    """Says why a child of an accepted parent was not taken whole."""
    (twins,) = (
        order_group
        for order_group in family_of(day, basket).children
        if any(member is order for member in order_group.orders)
    )
    if not twins.legs:
        return "It offers no MW."
    value = twins.value(day.markets.rates(day.prices_pence))
    others = len(twins.orders) - 1
    ratio = day.award(order).ratio
    is_shared = others and all(abs(day.award(twin).ratio - ratio) < 1e-6 for twin in twins.orders)
    together = f" It shares its ratio with {others} more in other windows." if is_shared else ""
    if value < 0:
        who, rule = ("With its twins it", "10.2.12") if others else ("It", "10.2.11")
        if ratio:
            return (
                f"{who} asks more than the prices pay, so by our reading none of it may be matched ({rule})."
            )
        return f"{who} asks more than the prices pay, and no child is matched at a loss ({rule}).{together}"
    substitutes = [child for child in basket.children if child.order_type is OrderType.SUBSTITUTABLE_CHILD]
    taken = [child for child in substitutes if child is not order and day.award(child).ratio]
    if taken and order in substitutes and sum(day.award(child).ratio for child in substitutes) > 1 - 1e-6:
        names = wording.listed([wording.order_name(child) for child in taken])
        return f"Substitutable children share one whole, and the rest went to {names} (10.2.4).{together}"
    if len(twins.legs) > 1:
        return f"It has one ratio for all its markets, and each must balance (10.2.16, 10.2.17).{together}"
    ((number, _),) = twins.legs
    market = day.markets.all[number]
    if not day.matched(market):
        return f"Nothing was matched in {market.product}, and the market must balance (10.2.16)."
    if value == 0:
        return "It asks just the clearing price, and no more was needed to balance the market (10.2.16)."
    cleared_mw = day.outcome.volumes_mw[market]
    own_mw = sum(day.outcome.sell_awards[offer.order_id].executed_mw for offer in order.offers)
    return (
        f"It asks less than the price, but the market must balance (10.2.16, 10.2.17): {cleared_mw:,} MW "
        f"were bought, {cleared_mw - own_mw:,} MW of them from other orders."
    )
