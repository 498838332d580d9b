"""Flexible groups: how a service that is sold in runs of windows must be offered."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.departures import SoftFault
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.twins import basket_shape, looped_families

SLOW_RESERVE_DESIGN = "Slow Reserve design, section 6"


def group_of(basket: Basket) -> tuple[str, str] | None:
    """Returns the column and label that put a basket of a run service in its group."""
    if basket.group_id is not None:
        return "flexibleGroupID", basket.group_id
    return None if basket.loop_id is None else ("loopedBasketID", basket.loop_id)


def run_faults(
    baskets: Sequence[Basket], rulebook: Rulebook, half_read: set[tuple[str, str]]
) -> Iterator[Fault]:
    """Checks every flexible group.

    `half_read` holds the groups that lost a basket, or part of one, to another fault.
    """
    min_run = {service.name: service.min_run_windows for service in rulebook.services}
    families = looped_families(baskets)
    in_runs = []
    for basket in baskets:
        least = min_run[basket.service]
        if least is None:
            yield from _misplaced_group_faults(basket)
        elif group_of(basket) is None:
            expected = (
                f"a flexible group or looped family: {basket.service} is sold in runs "
                f"of {least} or more windows"
            )
            yield SoftFault(expected, basket.row, "flexibleGroupID", "", SLOW_RESERVE_DESIGN)
        else:
            in_runs.append(basket)

    yield from _loops_across_groups(in_runs)
    for (column, label), members in group_by(in_runs, group_of).items():
        members.sort(key=lambda basket: basket.window)
        least = min_run[members[0].service] or 0
        is_whole = (column, label) not in half_read
        can_run = all(0 <= (basket.min_run_windows or 0) <= len(members) for basket in members)
        kind = SoftFault if can_run else Fault
        for basket, expected in _length_problems(members, least, is_whole):
            yield kind(expected, basket.row, column, label, SLOW_RESERVE_DESIGN)
        for basket, expected in _run_problems(members, rulebook, families) if is_whole else ():
            yield Fault(expected, basket.row, column, label, SLOW_RESERVE_DESIGN)


def _misplaced_group_faults(basket: Basket) -> Iterator[Fault]:
    for column, value in (
        ("flexibleGroupID", basket.group_id),
        ("minimumConsecutiveWindows", basket.min_run_windows),
    ):
        if value is not None:
            expected = f"nothing, since {basket.service} is not sold in runs of windows"
            yield SoftFault(expected, basket.row, column, str(value), SLOW_RESERVE_DESIGN)


def _loops_across_groups(baskets: Sequence[Basket]) -> Iterator[Fault]:
    for loop_id, (first, *others) in group_by(baskets, lambda basket: basket.loop_id).items():
        for basket in others:
            if basket.group_id != first.group_id:
                expected = (
                    f"a looped family that is one group, but row {first.row} has another flexibleGroupID"
                )
                yield SoftFault(expected, basket.row, "loopedBasketID", loop_id, SLOW_RESERVE_DESIGN)


def _length_problems(members: list[Basket], least: int, is_whole: bool) -> Iterator[tuple[Basket, str]]:
    stated = [basket for basket in members if basket.min_run_windows is not None]
    for basket in stated:
        if basket.min_run_windows != stated[0].min_run_windows:
            yield basket, f"one minimumConsecutiveWindows for the group, but row {stated[0].row} has another"
    if stated and (minimum := stated[0].min_run_windows or 0) < least:
        yield stated[0], f"a minimumConsecutiveWindows of {least} or more, not {minimum}"
    needed = max(least, *(basket.min_run_windows or 0 for basket in members))
    if is_whole and len(members) < needed:
        yield members[0], f"at least {needed} consecutive windows, but the group has {len(members)}"


def _run_problems(
    members: list[Basket], rulebook: Rulebook, families: set[str]
) -> Iterator[tuple[Basket, str]]:
    first = members[0]
    shape = basket_shape(first, rulebook.products)
    loop_id = first.loop_id if first.loop_id in families else None
    for earlier, basket in pairwise(members):
        if basket.unit != first.unit:
            yield basket, f"a group of one unit, but row {first.row} is for {first.unit}"
        elif basket.window.start != earlier.window.end:
            due = portal_time(earlier.window.end)
            yield basket, f"one basket in each consecutive window, so {due} to follow row {earlier.row}"
        elif rulebook.service_day_of(basket.window.start) != rulebook.service_day_of(earlier.window.start):
            yield basket, f"a group within one service day, but row {earlier.row} is in the day before"
        if basket_shape(basket, rulebook.products) != shape:
            yield basket, f"the same orders and MW as the basket of row {first.row}: only prices may differ"
        if (basket.loop_id if basket.loop_id in families else None) != loop_id:
            yield (
                basket,
                f"a group that is looped whole or not at all, but row {first.row} is looped otherwise",
            )
