"""Paragraph 8."""

import pytest

from reserve_auction.market.validation.buy_orders import validate_buy_orders
from tests.unit.market.order_rows import EAC, at, buy, link, numbered, places


def faults(*rows, links=()):
    return places(validate_buy_orders(numbered(rows), EAC, links)[1])


def test_8_2_1_an_id_is_unique():
    assert faults(buy(), buy(), buy(order_id="1"), buy(order_id="2")) == []
    assert faults(buy(order_id="1"), buy(order_id="1")) == [(3, "orderID", "8.2.1")]


def test_8_2_2_a_product_is_one_of_the_rulebooks():
    assert faults(buy(product="FFR")) == [(2, "auctionProduct", "8.2.2")]


def test_8_2_3_an_order_is_for_one_window_of_its_service():
    assert faults(buy(11, "DCL", end=at(15))) == []
    assert faults(buy(11.5, "DCL")) == [(2, "deliveryStart", "8.2.3")]
    assert faults(buy(11, "PQR", end=at(15))) == [(2, "deliveryEnd", "8.2.3")]


def test_8_2_4_a_bid_is_for_0_to_3000_mw():
    assert faults(buy(mw=0), buy(mw=3000)) == []
    assert faults(buy(mw=-1), buy(mw=3001)) == [(2, "quantity", "8.2.4"), (3, "quantity", "8.2.4")]


def test_8_2_4_the_total_bid_is_level_across_a_link():
    links = [link("PQR", 12, 3)]
    assert faults(buy(12), buy(12.5, mw=60), buy(12.5, mw=40, pence=1), buy(13), links=links) == []
    assert faults(buy(12), buy(12.5, mw=101), buy(13), links=links) == [(3, "quantity", "8.2.4")]
    assert faults(buy(12), buy(13), links=links) == [(2, "quantity", "8.2.4")]


def test_8_2_4_a_link_with_no_bids_is_level():
    assert faults(buy(12, "NQR"), links=[link("PQR", 12, 3)]) == []


def test_a_misspelt_product_invents_no_uneven_link():
    assert faults(buy(12), buy(12.5, "PRQ"), links=[link("PQR", 12, 2)]) == [(3, "auctionProduct", "8.2.2")]


@pytest.mark.parametrize(("product", "least"), [("PSR", 0), ("DMH", -2000)])
def test_8_2_5_a_price_lies_within_its_services_range(product, least):
    rows = [buy(11, product, pence=pence) for pence in (least - 1, least, 99999, 100000)]
    assert faults(*rows) == [(2, "price", "8.2.5"), (5, "price", "8.2.5")]


def family(*members):
    return faults(*(buy(hour, product, substitutable_family="F") for hour, product in members))


def test_8_3_substitutes_are_different_products_in_concomitant_windows():
    assert family((11, "DCL"), (14.5, "PQR")) == []
    assert family((11, "DCL"), (15, "PQR")) == [(3, "substitutabilityFamily", "8.3")]
    assert family((12, "PQR"), (12, "PQR")) == [(3, "substitutabilityFamily", "8.3")]


def test_8_3_every_two_substitutes_are_concomitant():
    assert family((11, "DCL"), (12, "PQR"), (13, "PBR")) == [(4, "substitutabilityFamily", "8.3")]


def test_8_3_joined_orders_need_not_be_consecutive():
    assert faults(buy(-1, joined_family="J"), buy(22.5, mw=5, joined_family="J")) == []


@pytest.mark.parametrize(("hour", "product"), [(12, "PQR"), (13, "NQR"), (23, "PQR")])
def test_8_3_joined_orders_are_one_product_in_different_windows_of_a_day(hour, product):
    assert faults(buy(12, joined_family="J"), buy(hour, product, joined_family="J")) == [
        (3, "joinedFamily", "8.3")
    ]


def test_8_3_an_order_may_be_in_a_family_of_each_kind():
    both = buy(12, joined_family="1", substitutable_family="1")
    assert faults(both, buy(13, joined_family="1"), buy(12, "PBR", substitutable_family="1")) == []
