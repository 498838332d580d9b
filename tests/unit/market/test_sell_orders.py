"""Paragraph 9 and the market design's table."""

import pytest

from reserve_auction.market.register import Provider, Register, Unit
from tests.unit.market.order_rows import CHILD, SUBSTITUTABLE, at, baskets, link, sell, sell_faults

OURS, THEIRS = Provider("ours", "Example Power Ltd"), Provider("theirs", "Notional Energy Ltd")
SENDER = (
    OURS,
    Register(
        {"ours": OURS, "theirs": THEIRS},
        {"U1": Unit("U1", "ours", {"PQR": 30, "NQR": 20}), "U2": Unit("U2", "theirs", {"PQR": 30})},
    ),
)


@pytest.mark.parametrize("unit", ["U2", "UNKNOWN"])
def test_9_1_a_provider_offers_only_its_own_units(unit):
    assert sell_faults(sell(unit=unit), sender=SENDER) == [(2, "auctionUnit", "9.1")]


def test_9_2_1_baskets_carry_the_senders_registered_name():
    found = baskets(sell("a"), sell("b", participant=None), sender=SENDER)
    assert {basket.participant for basket in found} == {"Example Power Ltd"}


def test_9_2_1_a_file_may_name_only_its_sender():
    assert sell_faults(sell(participant="EXAMPLE POWER LTD"), sender=SENDER) == []
    assert sell_faults(sell(participant=THEIRS.name), sender=SENDER) == [
        (2, "registeredAuctionParticipant", "9.2.1")
    ]


def test_9_2_1_a_unit_has_one_participant():
    assert sell_faults(sell("a", participant="A"), sell("b", participant="B")) == [
        (3, "registeredAuctionParticipant", "9.2.1")
    ]


def test_9_2_2_two_orders_cannot_share_an_id():
    assert sell_faults(sell("a", order_id="7"), sell("b", order_id="7")) == [(3, "orderID", "9.2.2")]
    assert sell_faults(sell(order_id="7"), sell(kind=CHILD, order_id="7")) == [(3, "orderID", "9.2.2")]


def test_9_2_2_the_rows_of_one_order_may_share_an_id():
    assert sell_faults(sell(order_id="7"), sell(product="NQR", order_id="7")) == []


@pytest.mark.parametrize(
    ("product", "hour", "valid"),
    [("PQR", 12.5, True), ("PQR", 12.25, False), ("DCL", 11, True), ("DCL", 12, False), ("DCL", -1, True)],
)
def test_9_2_5_an_order_starts_with_a_window_of_its_service(product, hour, valid):
    assert sell_faults(sell(product=product, hour=hour)) == ([] if valid else [(2, "deliveryStart", "9.2.5")])


def test_9_2_5_an_order_covers_a_single_window():
    assert sell_faults(sell(hour=12, end=at(12.5))) == []
    assert sell_faults(sell(hour=12, end=at(13))) == [(2, "deliveryEnd", "9.2.5")]


def test_9_2_6_an_order_has_one_type():
    rows = sell(), sell(kind=CHILD, product_id="2"), sell(kind=SUBSTITUTABLE, product="NQR", product_id="2")
    assert sell_faults(*rows) == [(4, "orderType", "9.2.6")]


def test_9_2_7_an_order_has_a_single_price():
    assert sell_faults(sell(pence=500), sell(product="NQR", pence=501)) == [(3, "priceLimit", "9.2.7")]


@pytest.mark.parametrize(("product", "least"), [("PQR", 0), ("NBR", 0), ("DRH", -2000)])
def test_9_2_7_a_price_lies_within_its_services_range(product, least):
    for pence in (least, 99999):
        assert sell_faults(sell(product=product, hour=11, pence=pence)) == []
    for pence in (least - 1, 100000):
        assert sell_faults(sell(product=product, hour=11, pence=pence)) == [(2, "priceLimit", "9.2.7")]


def test_9_3_a_parent_need_name_no_product_whatever_the_order_of_its_children():
    parent, children = sell(product=None, mw=0), [sell(kind=CHILD), sell(kind=CHILD, product="NQR")]
    for rows in (children, children[::-1]):
        (offer,) = baskets(parent, *rows)[0].parent.offers
        assert (offer.product, offer.quantity_mw) == ("NQR", 0)


def test_9_3_1_a_child_names_a_product_and_so_does_a_parent_with_volume_or_no_children():
    assert sell_faults(sell(), sell(kind=CHILD, product=None)) == [(3, "auctionProduct", "9.3.1")]
    assert sell_faults(sell(product=None), sell(kind=CHILD)) == [(2, "auctionProduct", "9.3.1")]
    assert sell_faults(sell(product=None, mw=0)) == [(2, "auctionProduct", "9.3.1")]


def test_9_3_1_a_product_is_one_of_the_rulebooks():
    assert sell_faults(sell(product="FFR")) == [(2, "auctionProduct", "9.3.1")]


def test_9_3_1_a_stated_service_is_the_products():
    assert sell_faults(sell(service="quick reserve")) == []
    assert sell_faults(sell(service="Response")) == [(2, "serviceType", "9.3.1")]


def test_9_3_1_the_unit_is_pre_qualified_for_each_product():
    assert sell_faults(sell(product="PBR"), sender=SENDER) == [(2, "auctionProduct", "9.3.1")]


def test_9_3_2_rows_that_share_a_product_id_are_one_order():
    (basket,) = baskets(
        sell(product_id="1"),
        sell(kind=CHILD, product_id="2"),
        sell(kind=CHILD, product="NQR", product_id="2"),
    )
    assert [[offer.product for offer in child.offers] for child in basket.children] == [["PQR", "NQR"]]


def test_9_3_2_without_product_ids_the_parent_rows_are_one_order_and_each_child_row_another():
    (basket,) = baskets(sell(), sell(kind=CHILD), sell(product="NQR"), sell(kind=CHILD, product="NQR"))
    assert [len(order.offers) for order in basket.orders] == [2, 1, 1]


def test_9_3_2_an_order_names_each_product_once():
    child = sell(kind=CHILD, product_id="2")
    assert sell_faults(sell(), child, child) == [(4, "auctionProduct", "9.3.2")]


@pytest.mark.parametrize("kind", [CHILD, SUBSTITUTABLE])
def test_9_3_3_a_child_offers_at_least_1_mw(kind):
    assert sell_faults(sell(), sell(kind=kind, mw=1)) == []
    assert sell_faults(sell(), sell(kind=kind, mw=0)) == [(3, "quantity", "9.3.3")]


@pytest.mark.parametrize(("mw", "faults"), [(1, []), (0, [(3, "quantity", "9.3.3")])])
def test_9_3_3_a_child_needs_only_one_product_above_0_mw(mw, faults):
    child = {"kind": CHILD, "product_id": "2"}
    assert sell_faults(sell(), sell(mw=0, **child), sell(product="NQR", mw=mw, **child)) == faults


def test_market_design_a_parent_offers_at_least_0_mw():
    assert sell_faults(sell(mw=0)) == []
    assert sell_faults(sell(mw=-1)) == [(2, "quantity", "9.3.3")]


@pytest.mark.parametrize(("product", "most"), [("PQR", 300), ("NQR", 300), ("DCL", 100)])
def test_9_3_3_an_offer_is_within_the_maximum_sell_size(product, most):
    assert sell_faults(sell(product=product, hour=11, mw=most)) == []
    assert sell_faults(sell(product=product, hour=11, mw=most + 1)) == [(2, "quantity", "9.3.3")]


def test_9_3_3_balancing_reserve_has_no_maximum_sell_size():
    assert sell_faults(sell(product="PBR", mw=5000)) == []


def test_market_design_a_basket_splits_only_within_one_service():
    assert sell_faults(sell(), sell(kind=CHILD, product="NQR")) == []
    assert sell_faults(sell(), sell(kind=CHILD, product="PBR")) == [(3, "auctionProduct", "9.4.2")]


def test_9_4_4_a_baskets_orders_share_its_unit_and_window():
    assert sell_faults(sell(), sell(kind=CHILD, unit="U2")) == [(3, "auctionUnit", "9.4.4")]
    assert sell_faults(sell(), sell(kind=CHILD, hour=12.5)) == [(3, "deliveryStart", "9.4.4")]


def test_9_4_5_a_basket_has_a_parent():
    assert sell_faults(sell(kind=CHILD)) == [(2, "basketID", "9.4.5")]


def test_9_4_5_a_basket_has_only_one_parent():
    assert sell_faults(sell(product_id="1"), sell(product="NQR", product_id="2")) == [
        (3, "orderType", "9.4.5")
    ]
    assert sell_faults(sell(), sell()) == [(3, "auctionProduct", "9.4.5")]


@pytest.mark.parametrize("kind", [CHILD, SUBSTITUTABLE])
def test_9_4_5_a_basket_has_at_most_ten_children_of_each_kind(kind):
    full = [sell(), *[sell(kind=CHILD)] * 10, *[sell(kind=SUBSTITUTABLE)] * 10]
    assert sell_faults(*full) == []
    assert sell_faults(*full, sell(kind=kind)) == [(23, "basketID", "9.4.5")]


def test_9_4_5_the_limit_counts_orders_not_rows():
    children = [sell(kind=CHILD, product=p, product_id=str(n)) for n in range(10) for p in ("PQR", "NQR")]
    assert sell_faults(sell(), *children) == []


def test_9_5_a_loop_may_skip_windows_and_span_the_whole_day():
    assert sell_faults(sell("a", -1, loop="L"), sell("b", 22.5, loop="L")) == []


@pytest.mark.parametrize(
    "other",
    [{"hour": 13, "unit": "U2"}, {"hour": 12}, {"hour": 23}, {"hour": 13, "product": "PBR"}],
    ids=["another unit", "the same window", "the next service day", "another service"],
)
def test_9_5_a_loop_cannot_reach(other):
    assert sell_faults(sell("a", 12, loop="L"), sell("b", loop="L", **other)) == [
        (3, "loopedBasketID", "9.5")
    ]


def test_9_5_every_row_of_a_basket_names_its_loop():
    assert sell_faults(sell(loop="L"), sell(kind=CHILD)) == [(3, "loopedBasketID", "9.5")]


LINKS = [link("PQR", 12, 2)]
BOTH_UNTWINNED = [(2, "basketID", "9.6"), (3, "basketID", "9.6")]


def test_9_6_twins_may_differ_in_price_and_in_mw_of_a_product_that_is_not_linked():
    first = sell("a", 12, pence=100), sell("a", 12, "NQR", mw=5, kind=CHILD)
    second = sell("b", 12.5, pence=900), sell("b", 12.5, "NQR", mw=8, kind=CHILD)
    assert sell_faults(*first, *second, links=LINKS) == []


@pytest.mark.parametrize("hour", [12, 12.5])
def test_9_6_a_basket_in_a_link_needs_a_twin(hour):
    assert sell_faults(sell(hour=hour), links=LINKS) == [(2, "basketID", "9.6")]


def test_9_6_a_twin_is_needed_in_every_window_of_the_link():
    assert sell_faults(sell("a", 12), sell("b", 12.5), links=[link("PQR", 12, 3)]) == [(3, "basketID", "9.6")]


@pytest.mark.parametrize("other", [{"mw": 11}, {"unit": "U2"}])
def test_9_6_twins_share_their_unit_and_their_mw_of_the_linked_product(other):
    assert sell_faults(sell("a", 12), sell("b", 12.5, **other), links=LINKS) == BOTH_UNTWINNED


def test_9_6_twins_have_the_same_types_of_order():
    rows = sell("a", 12), sell("b", 12.5), sell("a", 12, kind=CHILD), sell("b", 12.5, kind=SUBSTITUTABLE)
    assert sell_faults(*rows, links=LINKS) == BOTH_UNTWINNED


def test_9_6_one_basket_cannot_be_the_twin_of_two():
    rows = sell("a", 12, pence=100), sell("b", 12, pence=200), sell("c", 12.5)
    assert sell_faults(*rows, links=LINKS) == [(3, "basketID", "9.6")]


def test_9_6_twins_are_in_one_looped_family_or_in_none():
    assert sell_faults(sell("a", 12, loop="L"), sell("b", 12.5, loop="L"), links=LINKS) == []
    assert sell_faults(sell("a", 12, loop="L"), sell("b", 12.5, loop="M"), links=LINKS) == []
    rows = sell("a", 12, loop="L"), sell("b", 12.5), sell("c", 20, loop="L")
    assert sell_faults(*rows, links=LINKS) == BOTH_UNTWINNED


def test_9_6_a_link_binds_neither_other_products_nor_the_windows_beside_it():
    assert sell_faults(sell("a", 12, "NQR"), sell("b", 11.5), sell("c", 13), links=LINKS) == []


@pytest.mark.parametrize(("parent_mw", "faults"), [(10, []), (11, [(2, "basketID", "9.7")])])
def test_9_7_capacity_covers_the_parent_every_child_and_the_largest_substitutable_child(parent_mw, faults):
    children = [sell(kind=CHILD, mw=4), sell(kind=CHILD, mw=6)]
    substitutes = [sell(kind=SUBSTITUTABLE, mw=10), sell(kind=SUBSTITUTABLE, mw=9)]
    assert sell_faults(sell(mw=parent_mw), *children, *substitutes, sender=SENDER) == faults


def test_9_7_capacity_is_by_product_and_by_basket():
    assert (
        sell_faults(sell("a", mw=30), sell("a", product="NQR", mw=20), sell("b", mw=30), sender=SENDER) == []
    )
    assert sell_faults(sell(mw=1), sell(product="NQR", mw=21), sender=SENDER) == [(3, "basketID", "9.7")]


@pytest.mark.parametrize(("product", "most"), [("PQR", 100), ("PBR", 100), ("DCL", 25)])
def test_market_design_limits_a_units_baskets_for_a_service_and_day(product, most):
    full = [sell(n, 11, product) for n in range(most)]
    assert sell_faults(*full, sell("next day", 35, product), sell("other", 11, product, unit="U2")) == []
    assert sell_faults(*full, sell("extra", 11, product)) == [(most + 2, "basketID", "QR market design")]


def test_market_design_sets_no_limit_across_services():
    assert sell_faults(*(sell(f"{p}{n}", 11, p) for p in ("PQR", "PBR") for n in range(100))) == []


def test_a_fault_in_one_basket_hides_no_fault_between_baskets():
    rows = sell("a", loop="L", pence=-1), sell("b", loop="L", mw=301)
    assert sell_faults(*rows) == [
        (2, "priceLimit", "9.2.7"),
        (3, "loopedBasketID", "9.5"),
        (3, "quantity", "9.3.3"),
    ]


def test_a_cell_that_could_not_be_read_invents_no_missing_twin():
    assert sell_faults(sell("a", 12), sell("b", 12.5, mw=None), links=LINKS) == []
