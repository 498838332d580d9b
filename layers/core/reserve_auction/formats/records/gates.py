"""What is published of a gate: its times, its windows and, if the rulebook says so, the requirement."""

from collections import Counter
from datetime import date, datetime

from reserve_auction.formats import portal
from reserve_auction.formats.records.documents import Document
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.orders import Book, Market
from reserve_auction.market.rulebook import Rulebook

_MARKET_COLUMNS = ("auctionProduct", "serviceType", "deliveryStart", "deliveryEnd")


class GateNotice(Document):
    service_day: date
    opens: datetime
    closes: datetime
    results_due: datetime
    cancelled: bool = False
    rulebook: Rulebook


def write_windows(service_day: date, rulebook: Rulebook) -> bytes:
    """Writes a CSV row for each product in each of its windows."""
    rows = [_named(market, rulebook) for market in rulebook.markets(service_day)]
    return portal.to_csv(portal.table(rows, _MARKET_COLUMNS))


def write_requirement(book: Book, rulebook: Rulebook) -> bytes:
    """Writes the rows of `write_windows` with the total MW bid for, but no price limits (BR 6.3)."""
    wanted_mw: Counter[Market] = Counter()
    for order in book.buy_orders:
        wanted_mw[order.market] += order.quantity_mw
    rows = [(*_named(market, rulebook), wanted_mw[market]) for market in rulebook.markets(book.service_day)]
    return portal.to_csv(portal.table(rows, (*_MARKET_COLUMNS, "quantity")))


def _named(market: Market, rulebook: Rulebook) -> tuple[str, ...]:
    return market.product, rulebook.products[market.product].name, *map(portal_time, market.window)
