"""Writes small books briefly, and clears them."""

import math
from datetime import date
from decimal import Decimal
from itertools import count

from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.orders.books import read_book, write_book
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.orders import Basket, Book, BuyOrder, Link, Market, Offer, OrderType, SellOrder

RULEBOOK = load_rulebook()
DAY = date(2026, 11, 4)
_ids = count(1)


def window(product, at, day=DAY):
    return RULEBOOK.windows(RULEBOOK.products[product], day)[at]


def _pence(price):
    return int(Decimal(str(price)) * 100)


def _order(order_type, price, offered_mw):
    offers = tuple(Offer(str(next(_ids)), product, mw) for product, mw in offered_mw.items())
    return SellOrder(str(next(_ids)), order_type, _pence(price), offers)


def parent(price, **offered_mw):
    return _order(OrderType.PARENT, price, offered_mw)


def child(price, **offered_mw):
    return _order(OrderType.CHILD, price, offered_mw)


def substitute(price, **offered_mw):
    return _order(OrderType.SUBSTITUTABLE_CHILD, price, offered_mw)


def basket(unit, head, *children, at=0, loop=None, group=None, least=None, day=DAY):
    product = head.offers[0].product
    service = RULEBOOK.products[product].name
    return Basket(
        str(next(_ids)),
        f"{unit} Ltd",
        unit,
        service,
        window(product, at, day),
        head,
        children,
        loop,
        group,
        least,
    )


def curtailable(unit, price, at=0, **offered_mw):
    """A basket whose only offer is one child."""
    return basket(unit, parent(0, **dict.fromkeys(offered_mw, 0)), child(price, **offered_mw), at=at)


def buy(product, mw, price, at=0, paradoxical=True, either=None, joined=None, day=DAY):
    return BuyOrder(
        str(next(_ids)), product, window(product, at, day), mw, _pence(price), paradoxical, either, joined
    )


def link(product, first, last):
    return Link(str(next(_ids)), product, tuple(window(product, at) for at in range(first, last + 1)))


def book_of(*items, day=DAY):
    """The book of these baskets, buy orders and links, which must pass validation."""
    kinds = [tuple(item for item in items if isinstance(item, kind)) for kind in (Basket, BuyOrder, Link)]
    return read_book(write_book(Book("1", day, *kinds), RULEBOOK), RULEBOOK, day)


class Cleared:
    def __init__(self, *items, day=DAY, rulebook=RULEBOOK, seed=None):
        self.book = book_of(*items, day=day)
        self.outcome = clear(self.book, rulebook, RunLimits(math.inf), seed)
        assert self.outcome.status == "optimal"
        self.welfare = float(self.outcome.welfare)

    def award(self, item):
        """Returns the award of a buy order, a sell order's first row, or a basket's parent."""
        if isinstance(item, BuyOrder):
            return self.outcome.buy_awards[item.order_id]
        return self.outcome.sell_awards[getattr(item, "parent", item).offers[0].order_id]

    def ratios(self, *items):
        return [self.award(item).ratio for item in items]

    def executed(self, *items):
        return [self.award(item).executed_mw for item in items]

    def reasons(self, *items):
        return [self.award(item).reason for item in items]

    def price(self, product, at=0):
        return self.outcome.prices_pence[Market(product, window(product, at, self.book.service_day))] / 100

    def volume(self, product, at=0):
        return self.outcome.volumes_mw[Market(product, window(product, at, self.book.service_day))]
