"""What differs between two outcomes of one day."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.outcome import Outcome


class Cleared(NamedTuple):
    book: Book
    outcome: Outcome

    def has_orders_of(self, book: Book) -> bool:
        mine = self.book
        return mine is book or (mine.buy_orders == book.buy_orders and not _altered_units(mine, book))


@dataclass(frozen=True)
class Changes:
    """Each table has a row only for what differs. Amounts are pounds, prices £/MW/h, and times UTC."""

    contracts: pd.DataFrame
    """auctionUnit, auctionProduct, deliveryStart, quantityBefore, quantityAfter."""
    revenue: pd.DataFrame
    """auctionUnit, ordersChanged, revenueBefore, revenueAfter. A changed unit always has a row."""
    prices: pd.DataFrame
    """auctionProduct, deliveryStart, priceBefore, priceAfter."""
    cost: Decimal
    """The cost after, less the cost before."""
    welfare: Decimal
    """The welfare after, less the welfare before."""
    least_welfare: Decimal
    """With `most_welfare`, the proven range of the difference between the two days' best outcomes."""
    most_welfare: Decimal
    improvement: Decimal = Decimal(0)
    """The welfare that a what-if's baseline has over the earlier result. No other figure includes it."""


def compare(before: Cleared, after: Cleared) -> Changes:
    (old_mw, old_revenue), (new_mw, new_revenue) = _awards(before), _awards(after)
    old, new = before.outcome, after.outcome
    altered = _altered_units(before.book, after.book)
    contracts = [
        (*key, old_mw[key], new_mw[key]) for key in sorted(old_mw | new_mw) if old_mw[key] != new_mw[key]
    ]
    revenue = [
        (unit, unit in altered, float(old_revenue.get(unit, 0)), float(new_revenue.get(unit, 0)))
        for unit in sorted(old_revenue.keys() | new_revenue.keys() | altered)
        if unit in altered or old_revenue.get(unit, 0) != new_revenue.get(unit, 0)
    ]
    prices = [
        (market.product, market.window.start, price / 100, new.prices_pence[market] / 100)
        for market, price in old.prices_pence.items()
        if price != new.prices_pence[market]
    ]
    return Changes(
        pd.DataFrame(
            contracts,
            columns=["auctionUnit", "auctionProduct", "deliveryStart", "quantityBefore", "quantityAfter"],
        ),
        pd.DataFrame(revenue, columns=["auctionUnit", "ordersChanged", "revenueBefore", "revenueAfter"]),
        pd.DataFrame(prices, columns=["auctionProduct", "deliveryStart", "priceBefore", "priceAfter"]),
        cost=new.cost - old.cost,
        welfare=new.welfare - old.welfare,
        least_welfare=new.welfare - old.bound,
        most_welfare=new.bound - old.welfare,
    )


def _awards(result: Cleared) -> tuple[Counter[tuple[object, ...]], dict[str, Decimal]]:
    mw: Counter[tuple[object, ...]] = Counter()
    revenue: dict[str, Decimal] = {}
    for contract in form_contracts(result.book, result.outcome):
        mw[contract.unit, contract.product, contract.window.start] = contract.quantity_mw
        amount = availability_amount(contract.quantity_mw, contract.price_pence, contract.window.half_hours)
        revenue[contract.unit] = revenue.get(contract.unit, Decimal(0)) + amount
    return mw, revenue


def _altered_units(before: Book, after: Book) -> set[str]:
    old, new = (group_by(book.baskets, lambda basket: basket.unit) for book in (before, after))
    differing = (unit for unit in old | new if old.get(unit) != new.get(unit))
    return {unit for unit in differing if _offers(old.get(unit, ())) != _offers(new.get(unit, ()))}


def _offers(baskets: Iterable[Basket]) -> Counter[object]:
    """Returns what a unit offers, with no regard to ids."""
    return Counter(
        (
            basket.window,
            order.order_type,
            order.price_pence,
            offer.product,
            offer.quantity_mw,
            basket.loop_id is None,
            basket.min_run_windows,
        )
        for basket in baskets
        for order in basket.orders
        for offer in order.offers
    )
