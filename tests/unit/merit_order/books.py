"""Writes small books of the merit order design briefly, and clears and audits them."""

import math
from datetime import date
from decimal import Decimal
from itertools import count

from reserve_auction.analysis.audited import audited
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.orders.books import read_book, write_book
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.orders import Basket, Book, BuyOrder, Market, Offer, OrderType, SellOrder

BR = load_rulebook("br-2022")
AREA = BR.model_copy(update={"bought_mw_valued_at": "own step"})
DAY = date(2026, 11, 4)
_ids = count(1)


def window(at, day=DAY):
    return BR.windows(BR.services[0], day)[at]


def sell(unit, mw, price, at=0, link=None, product="PBR", day=DAY):
    label = str(next(_ids))
    order = SellOrder("1", OrderType.PARENT, int(Decimal(str(price)) * 100), (Offer(label, product, mw),))
    return Basket(label, f"{unit} Ltd", unit, "Balancing Reserve", window(at, day), order, loop_id=link)


def buy(mw, price, at=0, product="PBR", day=DAY):
    return BuyOrder(str(next(_ids)), product, window(at, day), mw, int(Decimal(str(price)) * 100), False)


def files_of(*items, rulebook=BR, day=DAY):
    kinds = [tuple(item for item in items if isinstance(item, kind)) for kind in (Basket, BuyOrder)]
    return write_book(Book("1", day, *kinds), rulebook)


class Cleared:
    def __init__(self, *items, rulebook=BR, day=DAY, seed=None):
        self.book = read_book(files_of(*items, rulebook=rulebook, day=day), rulebook, day)
        self.outcome = clear(self.book, rulebook, RunLimits(math.inf), seed)
        assert self.outcome.status == "optimal"
        self.files = write_result(self.book, self.outcome, rulebook)
        self.result = audited(self.files)
        self.surplus = self.outcome.welfare

    def award(self, item):
        if isinstance(item, BuyOrder):
            return self.outcome.buy_awards[item.order_id]
        return self.outcome.sell_awards[item.offers[0].order_id]

    def mw(self, *items):
        return [self.award(item).executed_mw for item in items]

    def reasons(self, *items):
        return [self.award(item).reason for item in items]

    def price(self, at=0, product="PBR"):
        return self.outcome.prices_pence[Market(product, window(at, self.book.service_day))] / 100
