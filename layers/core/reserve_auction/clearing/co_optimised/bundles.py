"""Reduces loops, linked windows and the runs of flexible groups to one thing: a bundle.

A bundle is taken whole or not at all (10.2.1, 10.2.9). It occupies some half hours of one unit, and carries
children that can be curtailed. Twins share one order group, and so one ratio (10.2.3).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reserve_auction.clearing.co_optimised.order_groups import Markets, OrderGroup, joined
from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Book, Link, OrderType
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.twins import (
    TwinChain,
    chain_of_group,
    chains_across_links,
    linked_products,
    looped_families,
)
from reserve_auction.market.validation.runs import group_of


class BreakEvenGroup(NamedTuple):
    """Orders that must break even together: a basket (10.2.13), a looped family (10.2.14) or a run."""

    parent: OrderGroup
    children: tuple[OrderGroup, ...]
    """Its part of each of its bundle's children, in the same order."""


class Bundle(NamedTuple):
    baskets: tuple[Basket, ...]
    time_mask: int
    """A bit for each half hour of the day that it occupies."""
    parent: OrderGroup
    children: tuple[OrderGroup, ...]
    substitutes: tuple[tuple[int, ...], ...]
    """For each basket and its twins, the places in `children` of the substitutable ones."""
    break_even_groups: tuple[BreakEvenGroup, ...]
    group: tuple[str, str] | None = None
    """Names the flexible group of which it is one run."""

    @property
    def unit(self) -> str:
        return self.baskets[0].unit


class BundleColumns(NamedTuple):
    """The columns that hold a bundle's acceptance ratios in the program."""

    bundle: Bundle
    parent: int
    children: Mapping[int, int]
    """By place in `Bundle.children`. A child that can never be accepted has no column."""

    def order_groups(self) -> Iterator[tuple[int, OrderGroup]]:
        yield self.parent, self.bundle.parent
        for place, column in self.children.items():
            yield column, self.bundle.children[place]


class _Twins(NamedTuple):
    """Twin baskets in order of time, with an order group for each of their orders."""

    baskets: Sequence[Basket]
    parents: Sequence[OrderGroup]
    child_twins: Sequence[Sequence[OrderGroup]]

    def between(self, first: int, end: int) -> "_Twins":
        return _Twins(
            self.baskets[first:end],
            self.parents[first:end],
            [same_child[first:end] for same_child in self.child_twins],
        )


def form_bundles(book: Book, rulebook: Rulebook, markets: Markets) -> list[Bundle]:
    """Returns every way in which the book's baskets can be accepted.

    Only runs of one group share a basket.
    """
    min_run = {service.name: service.min_run_windows for service in rulebook.services}
    families = looped_families(book.baskets)
    chains = chains_across_links([b for b in book.baskets if min_run[b.service] is None], book.links)

    bundles = [
        _alone(chain.baskets[0], markets) if len(chain.baskets) == 1 else _unlooped(chain, markets)
        for chain in chains
        if chain.baskets[0].loop_id not in families
    ]
    looped: dict[str | None, list[_Twins]] = defaultdict(list)
    for chain in (chain for chain in chains if chain.baskets[0].loop_id in families):
        looped[chain.baskets[0].loop_id].append(_twins_of(chain, markets))

    runs: list[Bundle] = []
    loop_sizes = Counter(basket.loop_id for basket in book.baskets)
    in_runs = (basket for basket in book.baskets if min_run[basket.service] is not None)
    for group, baskets in group_by(in_runs, lambda b: group_of(b) or ("basketID", b.basket_id)).items():
        twins = _twins_of(chain_of_group(baskets), markets)
        first = twins.baskets[0]
        if first.loop_id not in families:
            stated = max(basket.min_run_windows or 0 for basket in baskets)
            min_windows = stated or min(min_run[first.service] or 0, len(baskets))
            runs += (_pooled([run], markets, group) for run in _runs(twins, book.links, min_windows))
        elif loop_sizes[first.loop_id] == len(baskets):
            runs.append(_pooled([twins], markets, group))
        else:  # On a published day, a loop can reach beyond its group.
            looped[first.loop_id].append(twins)

    for twin_sets in looped.values():
        bundles.append(_pooled(sorted(twin_sets, key=lambda twins: twins.baskets[0].window), markets))
    return bundles + runs


def _runs(twins: _Twins, links: Sequence[Link], min_windows: int) -> Iterator[_Twins]:
    """Yields each run of at least `min_windows` in which a flexible group could clear.

    A run takes a whole link or none of it. A link that the group does not cover cannot bind it.
    """
    baskets = twins.baskets
    span = Window(baskets[0].window.start, baskets[-1].window.end)
    linked = linked_products(link for link in links if span.covers(link.span))
    breaks = [
        place
        for place, basket in enumerate(baskets)
        if not any(map(basket.offers_product, linked.get(basket.window.start, ())))
    ]
    breaks.append(len(baskets))
    return (twins.between(first, end) for first in breaks for end in breaks if end - first >= min_windows)


def _twins_of(chain: TwinChain, markets: Markets) -> _Twins:
    windows = [basket.window for basket in chain.baskets]
    child_twins = [list(map(markets.order_group, same_child, windows)) for same_child in chain.children]
    if len(child_twins) > 1:
        child_twins.sort(key=lambda same_child: list(map(_child_rank, same_child)))
    return _Twins(
        chain.baskets,
        [markets.order_group(basket.parent, basket.window) for basket in chain.baskets],
        child_twins,
    )


def _alone(basket: Basket, markets: Markets) -> Bundle:
    """Bundles a basket that has no twin and is in no loop, as most are."""
    parent, *children = markets.order_groups(basket.orders, basket.window)
    children.sort(key=_child_rank)
    places = tuple([place for place, child in enumerate(children) if _is_substitutable(child)])
    whole = BreakEvenGroup(parent, tuple(children))
    substitutes = (places,) if places else ()
    return Bundle((basket,), markets.time_mask[basket.window], parent, whole.children, substitutes, (whole,))


def _child_rank(child: OrderGroup) -> tuple[object, ...]:
    return child.legs, child.ask, child.orders[0].order_type


def _is_substitutable(child: OrderGroup) -> bool:
    return child.orders[0].order_type is OrderType.SUBSTITUTABLE_CHILD


def _unlooped(chain: TwinChain, markets: Markets) -> Bundle:
    """Bundles a basket with its twins. They are accepted together, but each breaks even alone (10.2.13)."""
    twins = _twins_of(chain, markets)
    bundle = _pooled([twins], markets)
    break_even_groups = (
        BreakEvenGroup(parent, tuple(same_child[place] for same_child in twins.child_twins))
        for place, parent in enumerate(twins.parents)
    )
    return bundle._replace(break_even_groups=tuple(break_even_groups))


def _pooled(twin_sets: Sequence[_Twins], markets: Markets, group: tuple[str, str] | None = None) -> Bundle:
    """Bundles baskets that are accepted together and that break even together."""
    baskets = tuple([basket for twins in twin_sets for basket in twins.baskets])
    children: list[OrderGroup] = []
    substitutes = []
    for twins in twin_sets:
        places = [
            place
            for place, same_child in enumerate(twins.child_twins, len(children))
            if _is_substitutable(same_child[0])
        ]
        if places:
            substitutes.append(tuple(places))
        children += map(joined, twins.child_twins)
    break_even_group = BreakEvenGroup(
        joined([parent for twins in twin_sets for parent in twins.parents]), tuple(children)
    )
    time_mask = sum([markets.time_mask[basket.window] for basket in baskets])
    return Bundle(
        baskets,
        time_mask,
        break_even_group.parent,
        break_even_group.children,
        tuple(substitutes),
        (break_even_group,),
        group,
    )
