"""Why a basket won, lost or was curtailed, in plain words."""

from collections.abc import Iterator

from reserve_auction.analysis.explain import wording
from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.market.orders import Basket, Market, OrderType, SellOrder

_MAX_RIVALS = 12


def family_of(day: ClearedDay, basket: Basket) -> Bundle:
    """Returns the baskets with which a basket was accepted, or would best have been."""
    taken = (bundle for bundle, _ in day.allocation.bundles if any(b is basket for b in bundle.baskets))
    return next(taken, None) or day.values.family(basket)


def verdict(day: ClearedDay, basket: Basket) -> Iterator[str]:
    """Yields the opening lines: whether the basket was accepted, and with which others."""
    family = family_of(day, basket)
    kind, paragraph = _family_kind(family)
    reason = day.award(basket.parent).reason
    if reason is None:
        curtailed = any(0 < day.award(child).ratio < 1 for child in basket.children)
        yield (
            f"Accepted{', and curtailed' if curtailed else ''}. It is part of the outcome of greatest "
            f"welfare that was found (10.1.1), and earns a surplus of {wording.surplus(day.earned(basket))}."
        )
    else:
        yield f"Rejected, with reason code {reason}. {_rejection(day, basket, family)}"
    if reason and not any(day.matched(Market(offer.product, basket.window)) for offer in basket.offers):
        yield "Nothing was matched in its markets, so their price of £0.00 is no measure of its offer."
    if len(family.baskets) > 1:
        earned = day.values.of_family(family) if reason else sum(map(day.earned, family.baskets))
        yield (
            f"It stands or falls with its {kind} ({paragraph}): {wording.basket_names(family.baskets)}, "
            f"{wording.span(family.baskets)}, which together {'would earn' if reason else 'earn'} "
            f"{wording.surplus(earned)}."
        )


def order_reasons(day: ClearedDay, basket: Basket) -> Iterator[str]:
    for order in basket.orders:
        award, value = day.award(order), day.values.of_order(order, basket)
        name = wording.order_name(order).capitalize()
        contracted = " and ".join(
            f"{day.outcome.sell_awards[o.order_id].executed_mw} MW" for o in order.offers
        )
        if not award.ratio:
            result = f"rejected (code {award.reason}). Its surplus would be {wording.surplus(value)}."
        else:
            share = "accepted" if award.ratio == 1 else f"{award.ratio:.1%} accepted"
            result = (
                f"{share}, {contracted} contracted. Its surplus is {wording.surplus(value * award.ratio)}."
            )
        yield f"- {name}, {wording.offered(order)}: {result}"
        if order is not basket.parent and award.ratio < 1:
            yield f"  {_child_reason(day, basket, order, value)}"


def rivals(day: ClearedDay, basket: Basket) -> Iterator[str]:
    """Yields the unit's baskets that cannot be accepted beside it (10.2.10), the accepted ones first."""
    family = family_of(day, basket)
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
    for other in others[:_MAX_RIVALS]:
        if reason := day.award(other.parent).reason:
            result = (
                f"rejected (code {reason}), and would earn {wording.surplus(day.values.of_basket(other))}"
            )
        else:
            result = f"accepted, and earns {wording.surplus(day.earned(other))}"
        yield f"- Basket {other.basket_id}, {other.service} {wording.hours(other.window)}: {result}."
    if len(others) > _MAX_RIVALS:
        yield f"- And {len(others) - _MAX_RIVALS} more."


def _family_kind(family: Bundle) -> tuple[str, str]:
    if family.group:
        return "best run of windows", "Slow Reserve design, section 6"
    return (
        ("twins on linked windows", "10.2.3")
        if len(family.break_even_groups) > 1
        else ("looped family", "10.2.9")
    )


def is_paradox(day: ClearedDay, basket: Basket) -> bool:
    """Returns whether a rejected basket's family is profitable, and its unit earns no more without it.

    That can be so under code 11 too, where the rest of a loop or a run would carry a basket's loss.
    """
    family = family_of(day, basket)
    value = day.values.of_family(family)
    rejected = not day.award(basket.parent).ratio
    return rejected and value > 0 and not _losing_twins(day, family) and _rivals_earn(day, family) <= value


def _losing_twins(day: ClearedDay, family: Bundle) -> list[Basket]:
    return [
        twin
        for twin in family.baskets
        if len(family.break_even_groups) > 1 and day.values.of_basket(twin) < 0
    ]


def _rivals_won(day: ClearedDay, family: Bundle) -> list[Basket]:
    return [
        other
        for bundle, _ in day.allocation.bundles
        if bundle.unit == family.unit
        for other in bundle.baskets
        if day.values.time_mask(other) & family.time_mask
    ]


def _rivals_earn(day: ClearedDay, family: Bundle) -> float:
    return sum(map(day.earned, _rivals_won(day, family)))


def _rejection(day: ClearedDay, basket: Basket, family: Bundle) -> str:
    own = day.values.of_basket(basket)
    earning = f"At the clearing prices it would earn at best {wording.surplus(own)}"
    if losing := _losing_twins(day, family):
        return (
            f"{earning}, but twins that are not looped must each break even (10.2.13), and "
            f"{wording.basket_names(losing)} would not."
        )
    if (value := day.values.of_family(family)) == 0:
        return f"{earning}. It would add nothing, and was not needed (10.1.1)."
    if value < 0:
        rule = "10.2.14" if len(family.baskets) > 1 and basket.loop_id else "10.2.13"
        together = ", but the baskets that go with it leave no surplus" if own > 0 else ""
        return f"{earning}{together}, and none is accepted at a loss ({rule})."
    if own <= 0:
        earning += ", which the baskets that go with it could make up"
    if is_paradox(day, basket):
        return (
            f"{earning}. It was paradoxically rejected: the auction seeks the greatest welfare of the whole "
            "day, and may pass over a profitable order to get it (10.1.1, 10.2.17)."
        )
    return (
        f"{earning}. But a unit has one basket at a time (10.2.10), and this one earns "
        f"{wording.surplus(_rivals_earn(day, family))} from {wording.basket_names(_rivals_won(day, family))}."
    )


def _child_reason(day: ClearedDay, basket: Basket, order: SellOrder, value: int) -> str:
    if not day.award(basket.parent).ratio:
        return (
            "A child needs its parent (10.2.8)."
            if value > 0
            else "It has no surplus at these prices (10.2.11)."
        )
    (line,) = (
        order_group
        for order_group in family_of(day, basket).children
        if any(member is order for member in order_group.orders)
    )
    whole = line.value(day.markets.rates(day.prices_pence))
    together = (
        f" It shares its ratio with {len(line.orders) - 1} more in other windows." if line.orders[1:] else ""
    )
    if whole < 0:
        return f"It asks more than the prices pay, and a child is never taken at a loss (10.2.11).{together}"
    substitutes = [child for child in basket.children if child.order_type is OrderType.SUBSTITUTABLE_CHILD]
    taken = [child for child in substitutes if child is not order and day.award(child).ratio]
    if order in substitutes and sum(day.award(child).ratio for child in substitutes) > 1 - 1e-6:
        names = wording.listed([wording.order_name(child) for child in taken])
        return f"Substitutable children share one whole, and the rest went to {names} (10.2.4).{together}"
    if len(line.legs) > 1:
        return (
            "It has one ratio for all its markets, and more of it would add no welfare once each of them "
            f"balances (10.2.16, 10.2.17).{together}"
        )
    if whole == 0:
        return "It asks just the clearing price, and no more was needed to balance the market (10.2.16)."
    return "Whole orders fill the rest of what is bought, and the market must balance (10.2.16, 10.2.17)."
