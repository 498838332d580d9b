"""Cleared days for the portal's tests."""

import csv
import io
from datetime import UTC, date, datetime, timedelta
from functools import cache

from reserve_auction.analysis.audited import audited
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.outcome import Work
from reserve_auction.market.register import Unit
from reserve_auction.simulation.market import simulate_market

CLOCKS_FORWARD, CLOCKS_BACK = date(2026, 3, 29), date(2026, 10, 25)
HALLOWEEN, NOVEMBER = date(2026, 10, 31), date(2026, 11, 1)
MARKUP = '<img src=x onerror=alert(1)> & "Sons", O\'Neil'
FORMULA = "=1+2"
RULEBOOK, BR_2022 = load_rulebook(), load_rulebook("br-2022")


def csv_of(rows):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def published_at(day):
    return datetime(day.year, day.month, day.day, 14, 40, tzinfo=UTC) - timedelta(days=1)


@cache
def small_day(day, technology="Batteries"):
    """In half hour n, 12 MW of PQR at £4 and 8 MW at £5 + n pence fill a bid for 20 MW, and 5 MW at £50 lose.

    In each block, 7 MW of DRH clear at minus £3.50.
    """
    sells, buys = [], []
    for product, bid_mw in (("PQR", 20), ("DRH", 7)):
        for number, window in enumerate(RULEBOOK.windows(RULEBOOK.products[product], day)):
            market = {"auctionProduct": product, "deliveryStart": window.start.isoformat()}
            buys.append(market | {"quantity": bid_mw, "price": 10, "paradoxicallyAcceptanceAllowed": "true"})
            offers = [
                ("Acme Ltd", "ACME_1", 12, "4"),
                (MARKUP, FORMULA, 8, f"5.{number:02}"),
                ("Acme Ltd", "ACME-2", 5, "50"),
            ]
            for provider, unit, mw, price in (
                offers if product == "PQR" else [("Bolt plc", "007", 7, "-3.50")]
            ):
                who = {"registeredAuctionParticipant": provider, "auctionUnit": unit}
                order = {
                    "basketID": len(sells) + 1,
                    "orderType": "PARENT",
                    "quantity": mw,
                    "priceLimit": price,
                }
                sells.append(market | who | order)
    book = read_book({"sell_orders.csv": csv_of(sells), "buy_orders.csv": csv_of(buys)}, RULEBOOK)
    return _cleared(book, {"ACME_1": Unit("ACME_1", "acme", {}, technology, "")})


def merit_order_day():
    """At noon, 60 MW of PBR at £4 and 50 of 80 MW at £7 fill a bid for 110 MW."""
    market = {"auctionProduct": "PBR", "deliveryStart": "2026-11-01T12:00:00"}
    sells = [
        market
        | {"auctionUnit": unit, "basketID": mw, "orderType": "PARENT", "quantity": mw, "priceLimit": price}
        for unit, mw, price in (("GAS-1", 60, 4), ("GAS-2", 80, 7))
    ]
    buys = [market | {"quantity": 110, "price": 20, "paradoxicallyAcceptanceAllowed": "false"}]
    book = read_book({"sell_orders.csv": csv_of(sells), "buy_orders.csv": csv_of(buys)}, BR_2022)
    return _cleared(book, {"GAS-1": Unit("GAS-1", "acme", {}, "Gas", "")}, rulebook=BR_2022)


@cache
def simulated_day():
    market = simulate_market(NOVEMBER, RULEBOOK, seed=1, scale=0.02)
    return _cleared(market.book, market.register.units, Work(rounds=2))


def _cleared(book, units, search=600, rulebook=RULEBOOK):
    return dict(
        audited(write_result(book, clear(book, rulebook, RunLimits(search, 1)), rulebook, units)).files
    )
