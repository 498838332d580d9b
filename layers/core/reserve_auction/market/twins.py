"""Baskets on consecutive windows that must be accepted alike: across a link (9.6), or in a flexible group.

Like baskets and like children pair off by rank of price and MW, so labels and row order decide nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from reserve_auction.market.orders import Basket, Link, SellOrder

_OrderShape = tuple[str, tuple[tuple[str, int], ...]]
_BasketShape = tuple[_OrderShape, ...]


@dataclass(frozen=True, slots=True)
class TwinChain:
    """Twin baskets in order of time. A basket with no twin is a chain of one."""

    baskets: tuple[Basket, ...]
    children: tuple[tuple[SellOrder, ...], ...]
    """Each entry is one child order and its twins, a member for each basket."""


class Untwinned(NamedTuple):
    """A basket that lacks a twin on the other side of `boundary`."""

    basket: Basket
    boundary: datetime


def order_shape(order: SellOrder, level_products: Collection[str]) -> _OrderShape:
    """Returns what twin orders have in common: type, products, and MW of `level_products`."""
    offered = []
    for offer in order.offers:
        offered.append((offer.product, offer.quantity_mw if offer.product in level_products else 0))
    offered.sort()
    return order.order_type, tuple(offered)


def basket_shape(basket: Basket, level_products: Collection[str]) -> _BasketShape:
    shapes = [order_shape(basket.parent, level_products)]
    for child in basket.children:
        shapes.append(order_shape(child, level_products))
    shapes.sort()
    return tuple(shapes)


def order_rank(order: SellOrder) -> tuple[int, list[tuple[str, int]], str]:
    offered = sorted([(offer.product, offer.quantity_mw) for offer in order.offers])
    return order.price_pence, offered, order.order_type


def basket_rank(basket: Basket) -> list[tuple[int, list[tuple[str, int]], str]]:
    return [order_rank(basket.parent), *sorted(map(order_rank, basket.children))]


def linked_products(links: Iterable[Link]) -> dict[datetime, set[str]]:
    """Returns the products that are linked across each boundary between two windows."""
    linked: dict[datetime, set[str]] = defaultdict(set)
    for link in links:
        for window in link.windows[1:]:
            linked[window.start].add(link.product)
    return dict(linked)


def looped_families(baskets: Iterable[Basket]) -> set[str]:
    """Returns the loop ids that join two or more baskets, as a Looped Family must (Schedule 1)."""
    sizes = Counter(basket.loop_id for basket in baskets if basket.loop_id is not None)
    return {loop_id for loop_id, size in sizes.items() if size > 1}


def chain_of_group(baskets: Iterable[Basket]) -> TwinChain:
    """Returns the chain of a flexible group, whose baskets are alike but for price."""
    ordered = sorted(baskets, key=lambda basket: basket.window)
    products = {offer.product for offer in ordered[0].offers}
    return _chain(ordered, {basket.window.start: products for basket in ordered})


def chains_across_links(baskets: Sequence[Basket], links: Iterable[Link]) -> list[TwinChain]:
    """Returns every basket in exactly one chain.

    Twins are matched one boundary at a time, on all the products linked across it, so links of different
    products may overlap freely (7.2.2).
    """
    linked = linked_products(links)
    following = {
        earlier.basket_id: later
        for _, before, after in _like_baskets_at_boundaries(baskets, linked)
        for earlier, later in zip(before, after, strict=False)
    }
    followers = {basket.basket_id for basket in following.values()}
    chains = []
    for basket in baskets:
        if basket.basket_id not in followers:
            twins = [basket]
            while twin := following.get(twins[-1].basket_id):
                twins.append(twin)
            chains.append(_chain(twins, linked))
    return chains


def untwinned_baskets(baskets: Sequence[Basket], links: Iterable[Link]) -> list[Untwinned]:
    """Returns the baskets that lack a twin which 9.6 requires."""
    return [
        Untwinned(basket, boundary)
        for boundary, before, after in _like_baskets_at_boundaries(baskets, linked_products(links))
        for basket in (*before[len(after) :], *after[len(before) :])
    ]


def _like_baskets_at_boundaries(
    baskets: Sequence[Basket], linked: dict[datetime, set[str]]
) -> Iterator[tuple[datetime, list[Basket], list[Basket]]]:
    """Yields each boundary with some like baskets before it and after it, each side in order of rank."""
    families = looped_families(baskets)
    sides: dict[tuple[datetime, str, str | None, _BasketShape], tuple[list[Basket], list[Basket]]] = {}
    for basket in baskets:
        for side, boundary in enumerate((basket.window.end, basket.window.start)):
            if (products := linked.get(boundary)) and any(map(basket.offers_product, products)):
                family = basket.loop_id if basket.loop_id in families else None
                key = (boundary, basket.unit, family, basket_shape(basket, products))
                sides.setdefault(key, ([], []))[side].append(basket)
    for (boundary, *_), (before, after) in sides.items():
        for alike in (before, after):
            if len(alike) > 1:
                alike.sort(key=basket_rank)
        yield boundary, before, after


def _chain(baskets: Sequence[Basket], level_products: dict[datetime, set[str]]) -> TwinChain:
    lines = [[child] for child in baskets[0].children]
    for basket in baskets[1:] if lines else ():
        products, children = level_products[basket.window.start], list(basket.children)
        if len(lines) > 1:
            lines.sort(key=lambda line: (order_shape(line[-1], products), order_rank(line[-1])))
            children.sort(key=lambda child: (order_shape(child, products), order_rank(child)))
        for line, child in zip(lines, children, strict=True):
            line.append(child)
    return TwinChain(tuple(baskets), tuple(map(tuple, lines)))
