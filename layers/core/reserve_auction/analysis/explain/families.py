"""The baskets that go with a basket, and the unit's others that compete with them."""

from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.market.orders import Basket


def family_of(day: ClearedDay, basket: Basket) -> Bundle:
    """Returns the baskets with which a basket was accepted, or would best have been."""
    taken = (bundle for bundle, _ in day.allocation.bundles if any(b is basket for b in bundle.baskets))
    return next(taken, None) or day.values.family(basket)


def is_run(family: Bundle) -> bool:
    """Returns whether a family is one run of a flexible group. A looped group is a looped family."""
    loops = [basket.loop_id for basket in family.baskets]
    return family.group is not None and not (loops[1:] and loops[0])


def accepted_run(day: ClearedDay, family: Bundle) -> Bundle | None:
    """Returns the run in which a family's flexible group was accepted, if it was."""
    runs = (bundle for bundle, _ in day.allocation.bundles if family.group and bundle.group == family.group)
    return next(runs, None)


def losing_twins(day: ClearedDay, family: Bundle) -> list[Basket]:
    """Returns the twins that must each break even (10.2.13), and would not."""
    return [
        twin
        for twin in family.baskets
        if len(family.break_even_groups) > 1 and day.values.of_basket(twin) < 0
    ]


def accepted_at_same_time(day: ClearedDay, family: Bundle) -> list[Basket]:
    """Returns the unit's accepted baskets that overlap a family. Those of a run may be its own."""
    overlapping = (
        other
        for other in day.book.baskets
        if other.unit == family.unit
        and day.is_accepted(other)
        and day.values.time_mask(other) & family.time_mask
    )
    return sorted(overlapping, key=lambda other: other.window)


def is_paradox(day: ClearedDay, basket: Basket) -> bool:
    """Returns whether a rejected basket's family is profitable, and its unit earns no more without it.

    That can be so under code 11 too, where the rest of a loop or a run would carry a basket's loss.
    """
    family = family_of(day, basket)
    value = day.values.of_family(family)
    if day.award(basket.parent).ratio or value <= 0 or losing_twins(day, family):
        return False
    return sum(map(day.earned, accepted_at_same_time(day, family))) <= value
