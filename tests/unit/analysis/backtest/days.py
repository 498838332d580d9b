"""Small published days, whose outcomes can be worked out by hand.

At 17:00 in London the operator buys 50 MW of PQR for half an hour, at up to £20. RIVAL offers any part of
100 MW, and ME 20 MW at £9. RIVAL always sells some, so its ask is the price. If ME asks less, ME earns
20 MW x 0.5 h = 10 times that price, and otherwise nothing.
"""

from datetime import UTC, date, datetime, time
from functools import cache
from zoneinfo import ZoneInfo

import pandas as pd

from reserve_auction.clearing.runner import auction
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.folders import write_folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.formats.rulebooks import load_rulebook

RULEBOOK = load_rulebook()
SELL = "auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit"
BUY = "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed"
RIVAL_ASKS = {"2026-10-24": 10, "2026-10-25": 8, "2026-10-26": 6}
"""The clocks go back on the second day."""


def at(day, hour=17, minute=0):
    local = datetime.combine(date.fromisoformat(str(day)), time(hour, minute), ZoneInfo("Europe/London"))
    return local.astimezone(UTC).isoformat()


def offer(price, day="2026-07-01", unit="ME", mw=20, product="PQR", basket="b"):
    return pd.DataFrame([(unit, basket, at(day), "PARENT", product, mw, price)], columns=SELL.split(","))


@cache
def tables_of(day, rival_asks, my_ask=9, is_linked=False):
    start = at(day)
    sell = [SELL, f"RIVAL,1,{start},PARENT,PQR,0,0", f"RIVAL,1,{start},CHILD,PQR,100,{rival_asks}"]
    sell.append(f"ME,2,{start},PARENT,PQR,20,{my_ask}")
    book = {"sell_orders.csv": sell, "buy_orders.csv": [BUY, f"PQR,{start},50,20,false"]}
    if is_linked:
        book["linked_windows.csv"] = [
            "auctionProduct,deliveryStart,deliveryEnd",
            f"NQR,{start},{at(day, 18)}",
        ]
    book = read_book({name: "\n".join(lines).encode() for name, lines in book.items()}, RULEBOOK)
    files = write_result(book, auction.clear(book, RULEBOOK, RunLimits(30, 1)), RULEBOOK)
    return {name: files[name] for name in CSV_FILES}


def publish(folder, day, rival_asks, **terms):
    write_folder(folder / day, tables_of(day, rival_asks, **terms))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
