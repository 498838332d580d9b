"""Pairs each basket or child order with its twin in the next window (9.6).

Like items pair off by rank: by price, then by MW. Rank cannot tell identical items apart, so among those any
pairing is right, and the one that agrees with the published ratios is taken.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeVar

from reserve_auction.audit.orders import ClearedBasket, ClearedOrder
from reserve_auction.market.grouping import group_by

Item = TypeVar("Item")
OrderShape = tuple[str, tuple[tuple[str, int], ...]]
Rank = tuple[int, list[tuple[str, int]], str]


def order_shape(order: ClearedOrder, level: Collection[str]) -> OrderShape:
    """Returns what twins share: their type, their products, and their MW of the `level` products."""
    offered = [(offer.product, offer.quantity_mw * (offer.product in level)) for offer in order.terms.offers]
    offered.sort()
    return order.terms.order_type, tuple(offered)


def rank(order: ClearedOrder) -> Rank:
    offered = sorted((offer.product, offer.quantity_mw) for offer in order.terms.offers)
    return order.terms.price_pence, offered, order.terms.order_type


def pair_off(
    earlier: Sequence[Item],
    later: Sequence[Item],
    rank_of: Callable[[Item], Any],
    ratio_of: Callable[[Item], float],
) -> Iterator[tuple[Item, Item]]:
    """Pairs in order of rank. Items beyond the length of the shorter side are left out."""
    if len(earlier) == len(later) == 1:
        yield earlier[0], later[0]
        return
    left, right = (
        sorted(((rank_of(item), item) for item in side), key=lambda ranked: ranked[0])
        for side in (earlier, later)
    )
    while left and right:
        _, at_left, at_right = min(
            (abs(ratio_of(left[i][1]) - ratio_of(right[j][1])), i, j)
            for i in _tied_for_first(left)
            for j in _tied_for_first(right)
        )
        yield left.pop(at_left)[1], right.pop(at_right)[1]


def _tied_for_first(ranked: Sequence[tuple[Any, Item]]) -> range:
    return range(sum(item_rank == ranked[0][0] for item_rank, _ in ranked))


def twin_children(
    baskets: Sequence[ClearedBasket], level_in: Callable[[ClearedBasket], Collection[str]]
) -> list[list[ClearedOrder]]:
    """Returns each child of these consecutive `baskets` with its twins, in order of time.

    `level_in` gives the products whose MW in a basket must be as in the basket before.
    """
    if not any(basket.children for basket in baskets):
        return []
    series = [[child] for child in baskets[0].children]
    series_of = {twins[0]: twins for twins in series}
    latest = baskets[0].children
    for basket in baskets[1:]:
        latest = _extend(series_of, latest, basket.children, level_in(basket))
        for child in basket.children:
            if child not in series_of:
                series.append(series_of.setdefault(child, [child]))
                latest.append(child)
    return series


def _extend(
    series_of: dict[ClearedOrder, list[ClearedOrder]],
    latest: Sequence[ClearedOrder],
    children: Sequence[ClearedOrder],
    level: Collection[str],
) -> list[ClearedOrder]:
    """Adds `children` to the series of their twins, and returns them in the order in which they paired."""
    waiting = group_by(children, lambda child: order_shape(child, level))
    paired = []
    for alike, earlier in group_by(latest, lambda child: order_shape(child, level)).items():
        for twin, child in pair_off(earlier, waiting.get(alike, ()), rank, lambda order: order.ratio):
            series_of[child] = series_of[twin]
            series_of[child].append(child)
            paired.append(child)
    return paired
