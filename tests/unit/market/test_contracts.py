from datetime import date
from decimal import Decimal
from types import SimpleNamespace

from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.ids import number_baskets
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Award
from tests.unit.market.order_rows import CHILD, EAC, at, baskets, sell


def test_13_4_one_contract_for_each_unit_product_and_window_with_volume():
    rows = [
        sell("a", 12, mw=10, order_id="1"),
        sell("a", 12, mw=8, kind=CHILD, order_id="2"),
        sell("a", 12, "NQR", kind=CHILD, order_id="3"),
        sell("b", 13, mw=7, order_id="4"),
        sell("c", 12, unit="U2", order_id="5"),
    ]
    book = Book("1", date(2026, 11, 1), number_baskets(baskets(*rows)), ())
    awards = {"1": Award(1, 10), "2": Award(0.4, 3), "3": Award(0.04, 0), "4": Award(1, 7), "5": Award(0, 0)}
    prices = {market: 600 + market.window.start.hour for market in EAC.markets(book.service_day)}
    outcome = SimpleNamespace(sell_awards=awards, prices_pence=prices)

    assert [
        (contract.unit, contract.product, contract.window.start, contract.quantity_mw, contract.price_pence)
        for contract in form_contracts(book, outcome)
    ] == [("U1", "PQR", at(12), 13, 612), ("U1", "PQR", at(13), 7, 613)]


def test_availability_is_mw_times_price_times_hours_to_the_half_penny():
    assert availability_amount(10, 1900, 1) == Decimal("95")
    assert availability_amount(1, 1, 1) == Decimal("0.005")
    assert availability_amount(3, -2000, 10) == Decimal("-300")
