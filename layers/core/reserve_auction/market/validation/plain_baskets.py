"""Builds the baskets that plainly keep 9.2 to 9.4, as nearly all do, in one pass over their rows.

Nothing is refused here. Any other basket, valid or not, is left to the row-by-row rules in `baskets`. A rule
that is added there must also stop a basket that breaks it from being plain.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from operator import attrgetter, countOf
from typing import NamedTuple

from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import Basket, Offer, OrderType, SellOrder
from reserve_auction.market.rulebook import MAX_QUANTITY_MW, Rulebook
from reserve_auction.market.validation.rows import SellRow

_PARENT = OrderType.PARENT
_ORDER_ID, _ORDER_TYPE = attrgetter("order_id"), attrgetter("order_type")


class _Terms(NamedTuple):
    """What a basket of one service and window may hold."""

    service: str
    window: Window
    products: tuple[str, ...]
    quantities_mw: range
    prices_pence: range


class PlainBaskets:
    def __init__(self, rows: Sequence[SellRow], rulebook: Rulebook, participants: Mapping[str, str]) -> None:
        """`rows` are all of the file's, and `participants` are by unit."""
        self._rulebook, self._participants = rulebook, participants
        self._repeated_ids = _repeated(list(filter(None, map(_ORDER_ID, rows))))
        self._terms: dict[tuple[str | None, datetime | None, datetime | None, str | None], _Terms | None] = {}
        self._child_limits = [
            (order_type, most)
            for order_type, most in (
                (OrderType.CHILD, rulebook.max_children),
                (OrderType.SUBSTITUTABLE_CHILD, rulebook.max_substitutable_children),
            )
            if most is not None
        ]

    def basket(self, rows: Sequence[SellRow]) -> Basket | None:
        """Returns the basket that these rows make, or None unless it is plain."""
        head = rows[0]
        if head.order_type is not _PARENT or not head.unit:
            return None
        if self._repeated_ids and not self._repeated_ids.isdisjoint(map(_ORDER_ID, rows)):
            return None
        if (key := (head.product, head.start, head.end, head.service)) not in self._terms:
            self._terms[key] = self._terms_of(head)
        if not (terms := self._terms[key]) or not (orders := _orders(rows, terms)):
            return None
        children = orders[1:]
        for order_type, most in self._child_limits:
            if len(children) > most and countOf(map(_ORDER_TYPE, children), order_type) > most:
                return None
        return Basket(
            head.basket or "",
            self._participants.get(head.unit, ""),
            head.unit,
            terms.service,
            terms.window,
            orders[0],
            children,
            head.loop,
            head.group,
            head.min_run_windows,
        )

    def _terms_of(self, row: SellRow) -> _Terms | None:
        """Returns None unless the row names a product and one of its windows."""
        service = self._rulebook.products.get(row.product or "")
        if service is None or row.start is None:
            return None
        window = self._rulebook.window_holding(service, row.start)
        if row.start != window.start or row.end not in (None, window.end):
            return None
        if row.service is not None and row.service.casefold() != service.name.casefold():
            return None
        max_mw = min(service.max_sell_mw or MAX_QUANTITY_MW, MAX_QUANTITY_MW)
        return _Terms(
            service.name,
            window,
            service.products,
            range(service.min_sell_mw or 0, max_mw + 1),
            range(service.min_price_pence, service.max_price_pence + 1),
        )


def _orders(rows: Sequence[SellRow], terms: _Terms) -> tuple[SellOrder, ...] | None:
    """Returns the orders of a basket whose first row is its parent's, or None unless every row is plain."""
    _, _, products, quantities_mw, prices_pence = terms
    orders: dict[str | int, SellOrder] = {}
    shared = None
    for (
        row,
        unit,
        _,
        start,
        order_type,
        product,
        quantity_mw,
        price_pence,
        product_id,
        end,
        loop,
        group,
        min_run_windows,
        _,
        order_id,
        service,
        entry_time,
    ) in rows:
        stated = (unit, start, end, loop, group, min_run_windows, service)
        shared = shared or stated
        if order_type is None or product is None or quantity_mw is None or price_pence is None:
            return None
        if not (
            stated == shared
            and product in products
            and quantity_mw in quantities_mw
            and price_pence in prices_pence
        ):
            return None
        offers: tuple[Offer, ...] = (Offer(order_id or "", product, quantity_mw, entry_time, row),)
        key = product_id or (-1 if order_type is _PARENT else row)
        if key in orders:
            order = orders[key]
            if order_type is not order.order_type or price_pence != order.price_pence:
                return None
            for earlier in order.offers:
                if earlier.product == product:
                    return None
            offers = order.offers + offers
        elif orders and (order_type is _PARENT or not quantity_mw):
            return None  # A second parent, or a child that may offer nothing.
        orders[key] = SellOrder(product_id or "", order_type, price_pence, offers)
    return tuple(orders.values())


def _repeated(labels: Sequence[str]) -> set[str]:
    if len(set(labels)) == len(labels):
        return set()
    return {label for label, count in Counter(labels).items() if count > 1}
