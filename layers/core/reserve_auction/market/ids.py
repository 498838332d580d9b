"""Turns authors' labels into the whole-number ids that are published (8.2.1, 9.2.2, 9.3.2, 9.4.1)."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import count

from reserve_auction.market.orders import Basket, BuyOrder, Link, Offer, SellOrder

_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")
_WHOLE_NUMBERS = re.compile(f"(?:(?:{_WHOLE_NUMBER.pattern}),)*+")
_NEAR_THE_LAST_ID = 10**18 - 10**9


def is_id(label: str) -> bool:
    return _WHOLE_NUMBER.fullmatch(label) is not None


def default_auction_id(service_day: date) -> str:
    return service_day.strftime("%Y%m%d")


class _IdSeries:
    """One series of ids. From `first_id`, or, with none, keeping the labels that are ids already."""

    def __init__(self, labels: Iterable[str | None], first_id: int | None) -> None:
        kept = {label for label in labels if label and is_id(label)} if first_id is None else set()
        self._unclaimed = kept
        if first_id is None:
            first_id = max((number for number in map(int, kept) if number < _NEAR_THE_LAST_ID), default=0) + 1
        taken = set(kept)
        self._fresh = (label for label in map(str, count(first_id)) if label not in taken)
        self._shared: dict[str, str] = {}

    def unique(self, label: str) -> str:
        """Returns an id that nothing else in the series has, even if the label is blank or repeats."""
        if label in self._unclaimed:
            self._unclaimed.remove(label)
            return label
        return next(self._fresh)

    def shared(self, label: str | None) -> str | None:
        """Returns the same id for the same label."""
        if label is None:
            return None
        if label not in self._shared:
            self._shared[label] = self.unique(label)
        return self._shared[label]


def number_baskets(baskets: Sequence[Basket], first_id: int | None = None) -> tuple[Basket, ...]:
    """Returns the same baskets in the same order, with ids for labels.

    With `first_id`, every series counts up from it and uses no more ids than the baskets have rows. Without
    it, labels that are whole numbers stay as they are.
    """
    if first_id is None and _are_numbered(baskets):
        return tuple(baskets)
    basket_ids = _IdSeries((basket.basket_id for basket in baskets), first_id)
    loop_ids = _IdSeries((basket.loop_id for basket in baskets), first_id)
    group_ids = _IdSeries((basket.group_id for basket in baskets), first_id)
    order_ids = _IdSeries((offer.order_id for basket in baskets for offer in basket.offers), first_id)

    def number_order(order: SellOrder, product_ids: _IdSeries) -> SellOrder:
        offers = tuple(
            Offer(
                order_ids.unique(offer.order_id),
                offer.product,
                offer.quantity_mw,
                offer.entry_time,
                offer.row,
            )
            for offer in order.offers
        )
        return SellOrder(product_ids.unique(order.product_id), order.order_type, order.price_pence, offers)

    def number_basket(basket: Basket) -> Basket:
        product_ids = _IdSeries(
            (order.product_id for order in basket.orders), None if first_id is None else 1
        )
        return replace(
            basket,
            basket_id=basket_ids.unique(basket.basket_id),
            parent=number_order(basket.parent, product_ids),
            children=tuple(number_order(child, product_ids) for child in basket.children),
            loop_id=loop_ids.shared(basket.loop_id),
            group_id=group_ids.shared(basket.group_id),
        )

    return tuple(map(number_basket, baskets))


def _are_numbered(baskets: Sequence[Basket]) -> bool:
    """Returns whether every label is an id already, as in a published book, which then need not be copied."""
    basket_ids = [basket.basket_id for basket in baskets]
    order_ids: list[str] = []
    product_ids = set()
    for basket in baskets:
        own = []
        for order in basket.orders:
            own.append(order.product_id)
            for offer in order.offers:
                order_ids.append(offer.order_id)
        product_ids.add(tuple(own))
    labels = {basket.loop_id for basket in baskets} | {basket.group_id for basket in baskets}
    families = [label for label in labels if label is not None]
    return all(map(_are_distinct_ids, (basket_ids, order_ids, families, *product_ids)))


def _are_distinct_ids(labels: Collection[str]) -> bool:
    listed = ",".join([*labels, ""])
    return listed.count(",") == len(labels) == len(set(labels)) and bool(_WHOLE_NUMBERS.fullmatch(listed))


def number_buy_orders(orders: Sequence[BuyOrder], first_id: int | None = None) -> tuple[BuyOrder, ...]:
    """Numbers buy orders and their families, as `number_baskets` does baskets."""
    order_ids = _IdSeries((order.order_id for order in orders), first_id)
    substitutable_ids = _IdSeries((order.substitutable_family for order in orders), first_id)
    joined_ids = _IdSeries((order.joined_family for order in orders), first_id)
    return tuple(
        replace(
            order,
            order_id=order_ids.unique(order.order_id),
            substitutable_family=substitutable_ids.shared(order.substitutable_family),
            joined_family=joined_ids.shared(order.joined_family),
        )
        for order in orders
    )


def number_links(links: Sequence[Link], first_id: int | None = None) -> tuple[Link, ...]:
    """Numbers links, as `number_baskets` does baskets."""
    link_ids = _IdSeries((link.link_id for link in links), first_id)
    return tuple(replace(link, link_id=link_ids.unique(link.link_id)) for link in links)
