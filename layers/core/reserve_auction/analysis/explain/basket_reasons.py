"""Why a basket won or lost, in plain words."""

from collections.abc import Iterator

from reserve_auction.analysis.explain import families, wording
from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.formats.reports.dictionary import REASONS
from reserve_auction.formats.reports.underpayments import UNDERPAYMENT_CAUSE
from reserve_auction.market.money import rounded
from reserve_auction.market.orders import Basket, Market
from reserve_auction.market.surplus import Grouping, Underpayment, members_of
from reserve_auction.market.validation.runs import SLOW_RESERVE_DESIGN

_MAX_RIVALS = 12


def verdict(day: ClearedDay, basket: Basket) -> Iterator[str]:
    """Yields the opening lines: whether the basket was accepted, and with which others."""
    family = families.family_of(day, basket)
    if day.award(basket.parent).ratio:
        return _acceptance(day, basket, family)
    return _rejection(day, basket, family)


def rivals(day: ClearedDay, basket: Basket) -> Iterator[str]:
    """Yields the unit's baskets that overlap the basket's family (10.2.10), the accepted ones first."""
    family = families.family_of(day, basket)
    own = {member.basket_id for member in family.baskets}
    others = [
        other
        for other in day.book.baskets
        if other.unit == basket.unit
        and other.basket_id not in own
        and day.values.time_mask(other) & family.time_mask
    ]
    others.sort(
        key=lambda other: (-day.award(other.parent).ratio, -day.values.of_basket(other), other.window)
    )
    if others:
        beside = "that run" if families.is_run(family) and family.baskets[1:] else "it"
        yield f"The unit's rival baskets, which cannot be accepted beside {beside} (10.2.10):"
    for other in others[:_MAX_RIVALS]:
        if not day.is_accepted(other):
            best = wording.surplus(day.values.of_basket(other))
            result = f"rejected ({day.code(other.parent)}), and would earn at best {best}"
        else:
            result = f"accepted, and earns {wording.both_surpluses(day.surplus(other))}"
        yield f"- Basket {other.basket_id}, {other.service} {wording.hours(other.window)}: {result}."
    if len(others) > _MAX_RIVALS:
        yield f"- And {len(others) - _MAX_RIVALS} more."


def _acceptance(day: ClearedDay, basket: Basket, family: Bundle) -> Iterator[str]:
    curtailed = any(0 < day.award(child).ratio < 1 for child in basket.children)
    found = " It is part of the outcome of greatest welfare that was found (10.1.1)."
    yield (
        f"Accepted{', and curtailed' if curtailed else ''}.{found if day.result.has_record else ''} "
        f"Its surplus is {wording.both_surpluses(day.surplus(basket))}."
    )
    if rejected := [member for member in family.baskets if not day.is_accepted(member)]:
        yield f"By our reading of the rules, it cannot be accepted without {wording.basket_names(rejected)}."
    elif family.baskets[1:]:
        tie = f"It was accepted in a run ({SLOW_RESERVE_DESIGN})" if families.is_run(family) else _tie(family)
        earned = wording.both_surpluses(day.surplus_of(members_of(family.baskets)))
        yield f"{tie}: {_members(family)}, which together earn {earned}."
    judged = [basket] if len(family.break_even_groups) > 1 else family.baskets
    if not day.result.has_record and rounded(day.surplus_of(members_of(judged)).matched) < 0:
        yield "That is a loss as matched, which our reading of the rules does not allow (10.2.13, 10.2.14)."
    losses = day.underpayments(basket)
    yield from map(_underpayment, losses)
    if any(rounded(loss.surplus.matched) >= 0 for loss in losses):
        yield UNDERPAYMENT_CAUSE


def _underpayment(loss: Underpayment) -> str:
    whose = wording.basket_ids(loss.basket_ids)
    if loss.grouping is Grouping.CHILD:
        whose = f"the child on rows with orderID {wording.listed(loss.order_ids)}, in {whose}"
    elif loss.grouping is not Grouping.BASKET:
        whose = f"the {loss.grouping} of {whose}"
    asked, paid = wording.amount(loss.surplus.asked), wording.amount(loss.surplus.paid)
    return (
        f"Paid under its ask: {whose}. The contracted MW ask {asked} and are paid {paid}, "
        f"a loss of {wording.amount(-loss.surplus.contracted)}."
    )


def _rejection(day: ClearedDay, basket: Basket, family: Bundle) -> Iterator[str]:
    rejected = f"Rejected, with {day.code(basket.parent).replace('code', 'reason code')}"
    theirs, cause = day.award(basket.parent).reason, _cause(day, basket, family)
    if day.result.has_record or (ours := day.our_code(basket)) == theirs:
        yield f"{rejected}. {cause}"
    else:
        yield f'{rejected}, which we take to mean "{REASONS[theirs]}".' if theirs else f"{rejected}."
        yield f"On the rows that we have, we would give code {ours}, and reason as follows. {cause}"
    markets = [Market(offer.product, basket.window) for offer in basket.offers]
    if not any(day.matched(market) or day.outcome.prices_pence[market] for market in markets):
        yield "Nothing was matched in its markets, so their price of £0.00 is no measure of its offer."
    yield from _asks_against_bids(day, basket)
    if family.baskets[1:]:
        tie = _tie(family)
        if families.is_run(family):
            tie = f"It can be accepted only in a run ({SLOW_RESERVE_DESIGN}). The best that holds it"
        best = wording.surplus(day.values.of_family(family))
        yield f"{tie}: {_members(family)}, which together would earn at best {best}."
    if not families.is_run(family) and (accepted := list(filter(day.is_accepted, family.baskets))):
        yield f"Yet the published outcome accepts {wording.basket_names(accepted)} without it."
    elif run := families.accepted_run(day, family):
        yield f"Its flexible group was accepted without it, in the one run that it may have: {_members(run)}."


def _asks_against_bids(day: ClearedDay, basket: Basket) -> Iterator[str]:
    """Yields each order's price beside the highest bid, where it is dearer or the market has no price."""
    for order in basket.orders:
        for offer in (offer for offer in order.offers if offer.quantity_mw):
            market = Market(offer.product, basket.window)
            bid_pence = day.highest_bid_pence(market)
            if bid_pence is None or order.price_pence > bid_pence or not day.matched(market):
                bid = (
                    "nothing is bid"
                    if bid_pence is None
                    else f"the highest bid is {wording.price(bid_pence)}"
                )
                name, ask = wording.order_name(order).capitalize(), wording.price(order.price_pence)
                yield f"{name} asks {ask} for {offer.product}, where {bid}."


def _cause(day: ClearedDay, basket: Basket, family: Bundle) -> str:
    own, value = day.values.of_basket(basket), day.values.of_family(family)
    earning = f"At the clearing prices it would earn at best {wording.surplus(own)}"
    if losing := families.losing_twins(day, family):
        return (
            f"{earning}, but twins that are not looped must each break even (10.2.13), and "
            f"{wording.basket_names(losing)} would not."
        )
    if value == own == 0 and (dear := _asks_above_prices(day, basket)):
        return dear
    if value <= 0:
        if own > 0:
            earning += ", but the baskets that go with it leave no surplus"
        elif family.baskets[1:]:
            earning += ", and with the baskets that go with it there is no surplus"
        if value == 0:
            return f"{earning}. An order that only breaks even need not be accepted (10.2.17)."
        if not family.baskets[1:]:
            return f"{earning}, and none is accepted at a loss (10.2.13)."
        whole, rule = ("run", "10.2.13") if families.is_run(family) else ("looped family", "10.2.14")
        return f"{earning}. No {whole} is accepted at a loss ({rule})."
    is_paradox = families.is_paradox(day, basket)
    if own < 0 and is_paradox:
        earning += ", which the baskets that go with it could make up"
    if is_paradox:
        return (
            f"{earning}. It was paradoxically rejected: the auction seeks the greatest welfare of the whole "
            "day, and may pass over a profitable order to get it (10.1.1, 10.2.17)."
        )
    instead = families.accepted_at_same_time(day, family)
    earned = wording.both_surpluses(day.surplus_of(members_of(instead)))
    more = f"The unit earns more without it, from {wording.basket_names(instead)}: {earned}."
    own_ids = {member.basket_id for member in family.baskets}
    if all(other.basket_id in own_ids for other in instead):
        return f"{earning}. {more}"
    return f"{earning}. But a unit has one basket at a time (10.2.10). {more}"


def _asks_above_prices(day: ClearedDay, basket: Basket) -> str | None:
    """Explains a basket that breaks even only by selling nothing, since every order with MW would lose."""
    selling = [order for order in basket.orders if any(offer.quantity_mw for offer in order.offers)]
    if not selling or any(day.values.of_order(order, basket) >= 0 for order in selling):
        return None
    best = max(selling, key=lambda order: day.values.of_order(order, basket))
    prices = [
        f"{wording.price(day.outcome.prices_pence[Market(offer.product, basket.window)])} for {offer.product}"
        for offer in best.offers
        if offer.quantity_mw
    ]
    return (
        f"It asks above the clearing price, so it would sell at a loss: {wording.order_name(best)} "
        f"asks {wording.price(best.price_pence)}, against {wording.listed(prices)}."
    )


def _tie(family: Bundle) -> str:
    if len(family.break_even_groups) > 1:
        return "It stands or falls with its twins on linked windows (10.2.3)"
    return "It stands or falls with its looped family (10.2.9)"


def _members(family: Bundle) -> str:
    return f"{wording.basket_names(family.baskets)}, {wording.span(family.baskets)}"
