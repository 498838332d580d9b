"""The baskets that are accepted together: looped families, twins across a link, and flexible groups."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from reserve_auction.audit.orders import ClearedBasket, ClearedOrder
from reserve_auction.audit.pairing import OrderShape, Rank, order_shape, pair_off, rank, twin_children
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Link
from reserve_auction.market.rulebook import Rulebook


@dataclass(frozen=True, slots=True)
class TwinBaskets:
    """Two or more baskets that links bind, in order of time."""

    baskets: list[ClearedBasket]
    children: list[list[ClearedOrder]]
    """Each child with its twins. Empty if nothing in the baskets was accepted."""
    interchangeable: bool
    """Whether one of them has an identical rival, so that the files do not show which is the twin."""


@dataclass(frozen=True, slots=True)
class FlexibleGroup:
    """The baskets of a service that is sold in runs, in order of time."""

    name: str
    baskets: list[ClearedBasket]
    looped: bool
    min_windows: int
    links: list[Link]
    """The links that the group covers, and that are for a product that it offers."""
    run: list[ClearedBasket]
    """The accepted baskets."""
    children: list[list[ClearedOrder]]
    """Each child of the run with its twins."""


def looped_families(baskets: Iterable[ClearedBasket], min_members: int) -> list[list[ClearedBasket]]:
    families = group_by(baskets, lambda basket: basket.terms.loop_id).values()
    return [family for family in families if len(family) >= min_members]


def flexible_groups(
    baskets: Iterable[ClearedBasket], looped: set[ClearedBasket], links: Sequence[Link], rulebook: Rulebook
) -> list[FlexibleGroup]:
    least = {service.name: service.min_run_windows or 0 for service in rulebook.services}
    groups = []
    for name, members in group_by((b for b in baskets if least[b.terms.service]), _group_name).items():
        members.sort(key=lambda basket: basket.terms.window)
        first, last = members[0].terms, members[-1].terms
        run = [basket for basket in members if basket.accepted]
        stated = max(basket.terms.min_run_windows or 0 for basket in members)
        groups.append(
            FlexibleGroup(
                name=f"{name} of {first.unit}",
                baskets=members,
                looped=members[0] in looped,
                min_windows=stated or min(least[first.service], len(members)),
                links=[
                    link
                    for link in links
                    if first.window.start <= link.span.start
                    and link.span.end <= last.window.end
                    and _offers(members[0], {link.product})
                ],
                run=run,
                children=twin_children(run, lambda _: rulebook.products) if run else [],
            )
        )
    return groups


def _group_name(basket: ClearedBasket) -> str:
    terms = basket.terms
    if terms.group_id is not None:
        return f"flexible group {terms.group_id}"
    return f"basket {terms.basket_id}" if terms.loop_id is None else f"looped family {terms.loop_id}"


def linked_twins(
    baskets: Sequence[ClearedBasket], looped: set[ClearedBasket], links: Iterable[Link]
) -> list[TwinBaskets]:
    """Returns every series of twins among `baskets`, which are of services that are not sold in runs."""
    linked: dict[datetime, set[str]] = defaultdict(set)
    for link in links:
        for _, window in pairwise(link.windows):
            linked[window.start].add(link.product)

    following: dict[ClearedBasket, ClearedBasket] = {}
    interchangeable: set[ClearedBasket] = set()
    ending = _like_baskets(((basket.terms.window.end, basket) for basket in baskets), looped, linked)
    starting = _like_baskets(((basket.terms.window.start, basket) for basket in baskets), looped, linked)
    for key, earlier in ending.items():
        later = starting.get(key, [])
        following.update(pair_off(earlier, later, _basket_rank, lambda basket: basket.parent.ratio))
        if _has_identical(earlier) or _has_identical(later):
            interchangeable.update(earlier)

    twins = []
    followers = set(following.values())
    for first in (basket for basket in following if basket not in followers):
        series = [first]
        while series[-1] in following:
            series.append(following[series[-1]])
        any_accepted = any(basket.touched and basket.accepted_orders for basket in series)
        children = (
            twin_children(series, lambda basket: linked[basket.terms.window.start]) if any_accepted else []
        )
        twins.append(TwinBaskets(series, children, not interchangeable.isdisjoint(series)))
    return twins


_LikeBaskets = dict[tuple[datetime, str, str | None, tuple[OrderShape, ...]], list[ClearedBasket]]


def _like_baskets(
    at_boundaries: Iterable[tuple[datetime, ClearedBasket]],
    looped: set[ClearedBasket],
    linked: Mapping[datetime, set[str]],
) -> _LikeBaskets:
    alike: _LikeBaskets = {}
    for boundary, basket in at_boundaries:
        if (products := linked.get(boundary)) and _offers(basket, products):
            orders = sorted(order_shape(order, products) for order in (basket.parent, *basket.children))
            family = basket.terms.loop_id if basket in looped else None
            alike.setdefault((boundary, basket.terms.unit, family, tuple(orders)), []).append(basket)
    return alike


def _offers(basket: ClearedBasket, products: set[str]) -> bool:
    return not products.isdisjoint([offer.product for offer in basket.terms.offers if offer.quantity_mw])


def _basket_rank(basket: ClearedBasket) -> tuple[Rank, list[Rank]]:
    return rank(basket.parent), sorted(map(rank, basket.children))


def _has_identical(baskets: Sequence[ClearedBasket]) -> bool:
    return len(baskets) > 1 and any(a == b for a, b in pairwise(sorted(map(_basket_rank, baskets))))
