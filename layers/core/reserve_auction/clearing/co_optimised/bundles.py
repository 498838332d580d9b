"""Reduces loops, linked windows and the runs of flexible groups to one thing: a bundle.

A bundle is taken whole or not at all (10.2.1, 10.2.9). It occupies some half hours of one unit, and carries
children that can be curtailed. Twins share one lot, and so one ratio (10.2.3).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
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
    """The pool's part of each of its bundle's children, in the same order."""


class Bundle(NamedTuple):
    baskets: tuple[Basket, ...]
    times: int
    """A bit for each half hour of the day that it occupies."""
    parent: OrderGroup
    children: tuple[OrderGroup, ...]
    substitutes: tuple[tuple[int, ...], ...]
    """For each basket and its twins, the places in `children` of the substitutable ones."""
    pools: tuple[BreakEvenGroup, ...]
    group: tuple[str, str] | None = None
    """Names the flexible group of which it is one run."""

    @property
    def unit(self) -> str:
        return self.baskets[0].unit


class _Stretch(NamedTuple):
    """A chain of twins with a lot for each order."""

    baskets: Sequence[Basket]
    parents: Sequence[OrderGroup]
    lines: Sequence[Sequence[OrderGroup]]

    def between(self, first: int, end: int) -> "_Stretch":
        return _Stretch(
            self.baskets[first:end], self.parents[first:end], [line[first:end] for line in self.lines]
        )


def form_bundles(book: Book, rulebook: Rulebook, markets: Markets) -> list[Bundle]:
    """Every way in which the book's baskets can be accepted. Only runs of one group share a basket."""
    least_run = {service.name: service.min_run_windows for service in rulebook.services}
    families = looped_families(book.baskets)
    chains, _ = chains_across_links([b for b in book.baskets if least_run[b.service] is None], book.links)

    bundles = [
        _unlooped(_stretch(chain, markets), markets)
        for chain in chains
        if chain.baskets[0].loop_id not in families
    ]
    looped: dict[str | None, list[_Stretch]] = defaultdict(list)
    for chain in (chain for chain in chains if chain.baskets[0].loop_id in families):
        looped[chain.baskets[0].loop_id].append(_stretch(chain, markets))

    runs: list[Bundle] = []
    loop_sizes = Counter(basket.loop_id for basket in book.baskets)
    in_runs = (basket for basket in book.baskets if least_run[basket.service] is not None)
    for group, baskets in group_by(in_runs, lambda b: group_of(b) or ("basketID", b.basket_id)).items():
        stretch = _stretch(chain_of_group(baskets), markets)
        first = stretch.baskets[0]
        if first.loop_id not in families:
            stated = max(basket.min_run_windows or 0 for basket in baskets)
            least = stated or min(least_run[first.service] or 0, len(baskets))
            runs += (_pooled([run], markets, group) for run in _runs(stretch, book.links, least))
        elif loop_sizes[first.loop_id] == len(baskets):
            runs.append(_pooled([stretch], markets, group))
        else:  # On a published day, a loop can reach beyond its group.
            looped[first.loop_id].append(stretch)

    for stretches in looped.values():
        bundles.append(_pooled(sorted(stretches, key=lambda stretch: stretch.baskets[0].window), markets))
    return bundles + runs


def _runs(stretch: _Stretch, links: Sequence[Link], least: int) -> Iterator[_Stretch]:
    """A run takes a whole link or none of it. A link that the group does not cover cannot bind it."""
    baskets = stretch.baskets
    span = Window(baskets[0].window.start, baskets[-1].window.end)
    linked = linked_products(link for link in links if span.covers(link.span))
    breaks = [
        place
        for place, basket in enumerate(baskets)
        if not any(map(basket.offers_product, linked.get(basket.window.start, ())))
    ]
    breaks.append(len(baskets))
    return (stretch.between(first, end) for first in breaks for end in breaks if end - first >= least)


def _stretch(chain: TwinChain, markets: Markets) -> _Stretch:
    lines = [
        [markets.lot(child, basket.window) for child, basket in zip(line, chain.baskets, strict=True)]
        for line in chain.children
    ]
    if len(lines) > 1:
        lines.sort(key=lambda line: [(lot.legs, lot.ask, lot.orders[0].order_type) for lot in line])
    return _Stretch(
        chain.baskets, [markets.lot(basket.parent, basket.window) for basket in chain.baskets], lines
    )


def _unlooped(stretch: _Stretch, markets: Markets) -> Bundle:
    """A basket and its twins. They are accepted together, but each must break even by itself (10.2.13)."""
    bundle = _pooled([stretch], markets)
    if len(stretch.baskets) == 1:
        return bundle
    pools = (
        BreakEvenGroup(parent, tuple(line[place] for line in stretch.lines))
        for place, parent in enumerate(stretch.parents)
    )
    return bundle._replace(pools=tuple(pools))


def _pooled(stretches: Sequence[_Stretch], markets: Markets, group: tuple[str, str] | None = None) -> Bundle:
    baskets = tuple([basket for stretch in stretches for basket in stretch.baskets])
    children: list[OrderGroup] = []
    substitutes = []
    for stretch in stretches:
        places = [
            place
            for place, line in enumerate(stretch.lines, len(children))
            if line[0].orders[0].order_type is OrderType.SUBSTITUTABLE_CHILD
        ]
        if places:
            substitutes.append(tuple(places))
        children += map(joined, stretch.lines)
    pool = BreakEvenGroup(
        joined([parent for stretch in stretches for parent in stretch.parents]), tuple(children)
    )
    times = sum([markets.times[basket.window] for basket in baskets])
    return Bundle(baskets, times, pool.parent, pool.children, tuple(substitutes), (pool,), group)
