"""Small books and published days as files, and both ways of reading them."""

from datetime import date

import pytest

from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.faults import Refusal
from tests.unit.audit.results import Result, buy, parent, simple_result

RULEBOOK = load_rulebook()
FIRST, SECOND = date(2026, 11, 1), date(2026, 11, 2)
SELL = (
    "auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit\nA,1,{},PARENT,PQR,5,4\n"
)
BUY = "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed\nPQR,{},5,9,false\n"
LINKS = "auctionProduct,deliveryStart,deliveryEnd\nNQR,{0} 17:00,{0} 18:00\n"
NOTICE = LINKS.format(FIRST).encode()

READERS = {
    "result": lambda files, **wanted: read_result(files, **wanted).book,
    "book": lambda files, **wanted: read_book(files, RULEBOOK, **wanted),
}
both_readers = pytest.mark.parametrize("read", READERS.values(), ids=list(READERS))


def book_files(sell="2026-11-01T17:00:00", bid="2026-11-01T17:00:00"):
    return {"sell_orders.csv": SELL.format(sell).encode(), "buy_orders.csv": BUY.format(bid).encode()}


def refusal(read, *arguments, **options):
    with pytest.raises(Refusal) as raised:
        read(*arguments, **options)
    return str(raised.value)


def a_day_later(row, auction_id=8):
    moved = {
        column: row[column].replace("11-01", "11-02").replace("10-31", "11-01")
        for column in ("deliveryStart", "deliveryEnd")
    }
    return row | moved | {"auctionID": auction_id}


def two_auctions():
    """Builds auction 7 on 2026-11-01, which buys 10 MW, and auction 8 on the next day, which buys 20 MW."""
    both, later = simple_result(), Result(parent(1, 20, 6), buy(20), price=6)
    for table in ("sell", "buy", "summary", "contracts"):
        getattr(both, table).extend(map(a_day_later, getattr(later, table)))
    return both
