"""Rows for the validation tests, on service day 2026-11-01. London is then on GMT."""

from datetime import UTC, datetime, timedelta

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import Link, OrderType
from reserve_auction.market.validation.rows import BuyRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders

EAC = load_rulebook()
PARENT, CHILD, SUBSTITUTABLE = OrderType.PARENT, OrderType.CHILD, OrderType.SUBSTITUTABLE_CHILD


def at(hour):
    """Hours after the midnight that begins 1 November. The service day runs from -1 to 23."""
    return datetime(2026, 11, 1, tzinfo=UTC) + timedelta(hours=hour)


def sell(basket="a", hour=12, product="PQR", mw=10, pence=500, kind=PARENT, unit="U1", **more):
    return SellRow(0, unit, str(basket), at(hour), kind, product, mw, pence, **more)


def buy(hour=12, product="PQR", mw=100, pence=2000, **more):
    return BuyRow(0, product, at(hour), mw, pence, False, **more)


def run(first_hour, windows, **more):
    """Slow Reserve baskets on consecutive windows."""
    return [sell(f"{first_hour}+{n}", first_hour + n / 2, "PSR", **more) for n in range(windows)]


def link(product, first_hour, windows):
    spans = tuple(Window(at(first_hour + n / 2), at(first_hour + (n + 1) / 2)) for n in range(windows))
    return Link("1", product, spans)


def numbered(rows):
    """Numbers the rows from 2, as under a header."""
    return [row._replace(row=number) for number, row in enumerate(rows, 2)]


def places(faults):
    return sorted((fault.row, fault.column, fault.paragraph) for fault in faults)


def sell_faults(*rows, links=(), sender=None):
    return places(validate_sell_orders(numbered(rows), EAC, links, sender)[1])


def baskets(*rows, links=(), sender=None):
    found, faults = validate_sell_orders(numbered(rows), EAC, links, sender)
    assert not faults
    return found
