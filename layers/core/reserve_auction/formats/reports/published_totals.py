"""Totals the outcome that a book's own files show, such as NESO's, to set beside a new clearing of it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from reserve_auction.formats.orders.file_names import BUY, SELL
from reserve_auction.formats.orders.outcome_columns import has_outcome_columns
from reserve_auction.formats.reports.result_rows import NumberCells
from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.formats.tabular.rewriting import keep_rows
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import HALF_PENCE_PER_POUND
from reserve_auction.market.orders import Book, Market
from reserve_auction.market.rulebook import Rulebook


@dataclass(frozen=True, slots=True)
class PublishedTotals:
    prices_pence: Mapping[Market, int]
    """The price of each market that has a buy order."""
    volumes_mw: Mapping[Market, int]
    cost: Decimal
    welfare: Decimal | None
    """Known only if the sell orders supply exactly those volumes, which an excerpt of them does not."""


class _PublishedOrder(NamedTuple):
    market: Market
    quantity_mw: int
    limit_pence: int


class _Trade(NamedTuple):
    market: Market
    contracted_mw: int
    price_pence: int
    limit_pence: int
    margin_pounds: float
    """What the matched MW earn above the order's limit: a seller's surplus, or a buyer's loss."""


def published_totals(book: Book, tables: Mapping[str, Table], rulebook: Rulebook) -> PublishedTotals | None:
    """Totals the outcome columns in the `tables` of which the `book` was made.

    Returns None if the buy orders have no such columns, or they cannot be read. They never cause a refusal.
    """
    bids = {
        order.row: _PublishedOrder(order.market, order.quantity_mw, order.price_pence)
        for order in book.buy_orders
    }
    bought = _trades(tables[BUY], bids)
    if not bought:
        return None
    prices = {trade.market: trade.price_pence for trade in bought}
    if any(prices[trade.market] != trade.price_pence for trade in bought):
        return None
    volumes = _volumes_mw(bought)
    cost = (
        Decimal(sum(mw * prices[market] * market.window.half_hours for market, mw in volumes.items()))
        / HALF_PENCE_PER_POUND
    )
    sold = _trades(tables[SELL], _offers(book))
    if sold is None or _volumes_mw(sold) != volumes:
        return PublishedTotals(prices, dict(volumes), cost, None)
    welfare = sum(trade.margin_pounds for trade in sold) - sum(trade.margin_pounds for trade in bought)
    if rulebook.bought_mw_valued_at == "last step":
        welfare -= _above_the_last_step(bought)
    return PublishedTotals(prices, dict(volumes), cost, Decimal(f"{welfare:.3f}"))


def _above_the_last_step(bought: Iterable[_Trade]) -> float:
    """Returns the pounds by which the accepted bids exceed the lowest of them in their market."""
    by_market = group_by((trade for trade in bought if trade.contracted_mw), lambda trade: trade.market)
    return sum(
        trade.contracted_mw
        * (trade.limit_pence - min(each.limit_pence for each in own))
        * market.window.half_hours
        / HALF_PENCE_PER_POUND
        for market, own in by_market.items()
        for trade in own
    )


def _offers(book: Book) -> dict[int, _PublishedOrder]:
    return {
        offer.row: _PublishedOrder(Market(offer.product, basket.window), offer.quantity_mw, order.price_pence)
        for basket in book.baskets
        for order in basket.orders
        for offer in order.offers
    }


def _trades(table: Table, orders: Mapping[int, _PublishedOrder]) -> list[_Trade] | None:
    if not has_outcome_columns(table):
        return None
    statuses = zip(table.rows, table.column_or_blanks("status"), strict=True)
    cells = NumberCells(keep_rows(table, [row in orders and text != "EXCLUDED" for row, text in statuses]))
    columns = zip(
        map(orders.__getitem__, cells.table.rows),
        cells.amounts("acceptanceRatio"),
        cells.amounts("executedQuantity"),
        cells.prices_pence("clearingPrice"),
        strict=True,
    )
    trades = [
        _Trade(
            market,
            round(mw),
            round(price),
            limit,
            ratio * size * (price - limit) * market.window.half_hours / HALF_PENCE_PER_POUND,
        )
        for (market, size, limit), ratio, mw, price in columns
    ]
    return None if cells.faults else trades


def _volumes_mw(trades: Iterable[_Trade]) -> Counter[Market]:
    volumes: Counter[Market] = Counter()
    for trade in trades:
        volumes[trade.market] += trade.contracted_mw
    return volumes
