"""Orders, baskets and links, and the book that holds them for one auction.

Ids are text. In an upload they are the provider's own labels; in a `Book` they are whole numbers.
`row` says where in its file an item came from, and is no part of its value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple, TypeVar

from reserve_auction.market.calendar import Window
from reserve_auction.market.departures import Departure
from reserve_auction.market.value_classes import value_class

Value = TypeVar("Value")


class Market(NamedTuple):
    """One product in one window. Each has one price."""

    product: str
    window: Window


def by_window(of_markets: Mapping[Market, Value]) -> dict[Window, dict[str, Value]]:
    """Arranges markets' values by window and then by product, so that a basket looks its window up once."""
    windows: dict[Window, dict[str, Value]] = {}
    for (product, window), value in of_markets.items():
        windows.setdefault(window, {})[product] = value
    return windows


class OrderType(StrEnum):
    PARENT = "PARENT"
    CHILD = "CHILD"
    SUBSTITUTABLE_CHILD = "SUBSTITUTABLECHILD"


@value_class
class Offer:
    """One product of one sell order: a row of the portal's file, which gives each its own `orderID`."""

    order_id: str
    product: str
    quantity_mw: int
    entry_time: datetime | None = None
    row: int = field(default=0, compare=False)


@value_class
class SellOrder:
    """The rows that share `basketID` and `productID`: one price and one acceptance ratio (9.2, 9.3)."""

    product_id: str
    order_type: OrderType
    price_pence: int
    offers: tuple[Offer, ...]


@value_class
class Basket:
    """A parent order and its children, for one unit, service and window (9.4)."""

    basket_id: str
    participant: str
    unit: str
    service: str
    window: Window
    parent: SellOrder
    children: tuple[SellOrder, ...] = ()
    """Child orders and substitutable child orders alike."""
    loop_id: str | None = None
    group_id: str | None = None
    min_run_windows: int | None = None

    @property
    def orders(self) -> tuple[SellOrder, ...]:
        return (self.parent, *self.children)

    @property
    def offers(self) -> list[Offer]:
        offers = [*self.parent.offers]
        for child in self.children:
            offers += child.offers
        return offers

    @property
    def row(self) -> int:
        return self.parent.offers[0].row

    def offers_product(self, product: str) -> bool:
        for offer in self.offers:  # noqa: SIM110 - A generator takes twice as long.
            if offer.product == product and offer.quantity_mw > 0:
                return True
        return False


@dataclass(frozen=True, slots=True)
class BuyOrder:
    order_id: str
    product: str
    window: Window
    quantity_mw: int
    price_pence: int
    paradoxical_acceptance: bool
    substitutable_family: str | None = None
    joined_family: str | None = None
    entry_time: datetime | None = None
    row: int = field(default=0, compare=False)

    @property
    def market(self) -> Market:
        return Market(self.product, self.window)


@dataclass(frozen=True, slots=True)
class Link:
    """Two or more consecutive windows that the operator has linked for one product (7.1)."""

    link_id: str
    product: str
    windows: tuple[Window, ...]
    row: int = field(default=0, compare=False)

    @property
    def span(self) -> Window:
        return Window(self.windows[0].start, self.windows[-1].end)


@dataclass(frozen=True, slots=True)
class Book:
    """The orders of one auction. They are valid, but for the `departures` of a published day."""

    auction_id: str
    service_day: date
    baskets: tuple[Basket, ...]
    buy_orders: tuple[BuyOrder, ...]
    links: tuple[Link, ...] = ()
    departures: tuple[Departure, ...] = field(default=(), compare=False)
