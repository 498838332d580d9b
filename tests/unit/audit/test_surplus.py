"""10.2.11 to 10.2.15, and 10.2.17. Each loss is a single penny on the price."""

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from tests.unit.audit.results import Result, buy, buy_capping, child, parent, substitute

LINK = [("PQR", range(2))]


@pytest.mark.parametrize("kind", [child, substitute])
@pytest.mark.parametrize(("price", "broken"), [(5, set()), (4.99, {"10.2.11"})])
def test_10_2_11_a_profitable_parent_cannot_carry_a_child(kind, price, broken):
    assert Result(parent(1, 10, 1), kind(1, 10, 5), buy(20), price=price).broken() == broken


def test_10_2_11_a_sliver_of_a_child_still_needs_its_price():
    orders = [parent(1, 10, 1), child(1, 1, 5, 1e-8, executed=0), buy(10)]
    assert Result(*orders, price=4.99).broken() == {"10.2.11"}


def test_10_2_11_one_product_of_a_child_may_pay_for_another():
    result = Result(
        *(parent(1, 0, 0), child(1, 10, 5, productID=2), child(1, 10, 5, product="NQR", productID=2)),
        *(buy_capping(10, 2), buy(10, product="NQR")),
        price={("PQR", 0): 2, ("NQR", 0): 8},
    )
    assert result.broken() == set()


@pytest.mark.parametrize(("later_price", "broken"), [(6, set()), (5.99, {"10.2.12"})])
def test_10_2_12_a_linked_child_breaks_even_over_the_link(later_price, broken):
    # It loses £1 a MW in the first window, where its parent covers the basket's loss.
    result = Result(
        *(parent(1, 10, 0, unit="A"), child(1, 10, 5, unit="A"), buy_capping(20, 4)),
        *(parent(2, 10, 0, unit="A", at=1), child(2, 10, 5, unit="A", at=1), buy(20, at=1)),
        price={("PQR", 0): 4, ("PQR", 1): later_price},
        links=LINK,
    )
    assert result.broken() == broken


@pytest.mark.parametrize(("price", "broken"), [(6, set()), (5.99, {"10.2.13"})])
def test_10_2_13_a_child_carries_its_parent_only_by_its_matched_part(price, broken):
    # 10 x (6 - 8) + 5 x (6 - 2) = 0
    assert Result(parent(1, 10, 8), child(1, 10, 2, 0.5), buy(15), price=price).broken() == broken


def test_10_2_13_names_the_basket_and_its_loss():
    assert Result(parent(1, 1, 5), buy(1), price=4.99).messages() == (
        "10.2.13: basket 1 of UNIT-1: accepted with a surplus of -£0.005, below £0.00"
    )


def test_10_2_13_allows_for_a_ratio_that_was_rounded_down():
    # 1 x (600 - 900) + 1/3 x 3 x (600 - 300) = 0, but 0.33333333 makes it a loss.
    assert Result(parent(1, 1, 900), child(1, 3, 300, 1 / 3), buy(2, 999), price=600).broken() == set()


@pytest.mark.parametrize(("loop", "broken"), [(1, set()), (None, {"10.2.13"})])
def test_10_2_13_linked_baskets_pool_their_surplus_only_if_looped(loop, broken):
    result = Result(
        *(parent(1, 10, 5, unit="A", loop=loop), buy_capping(10, 4)),
        *(parent(2, 10, 5, unit="A", loop=loop, at=1), parent(3, 1, 6, at=1), buy(11, at=1)),
        *(parent(4, 1, 0, unit="UNIT-3"), buy(1)),
        price={("PQR", 0): 4, ("PQR", 1): 6},
        links=LINK,
    )
    assert result.broken() == broken


@pytest.mark.parametrize(("later_price", "broken"), [(7, set()), (6.99, {"10.2.14"})])
def test_10_2_14_a_looped_family_breaks_even_as_a_whole(later_price, broken):
    result = Result(
        *(parent(1, 10, 5, unit="A", loop=1), buy_capping(10, 3)),
        *(parent(2, 10, 5, unit="A", loop=1, at=5), buy(10, at=5)),
        price={("PQR", 0): 3, ("PQR", 5): later_price},
    )
    assert result.broken() == broken


def test_10_2_14_a_family_of_one_is_not_looped():
    assert Result(parent(1, 10, 5, loop=1), buy(10), price=4.99).broken() == {"10.2.13"}


@pytest.mark.parametrize(("bid", "broken"), [(5.01, set()), (5, {"10.2.15"})])
def test_10_2_15_a_bid_flagged_false_must_be_above_the_price(bid, broken):
    assert Result(parent(1, 10, 5), buy(10, bid, paradoxical=False), price=5).broken() == broken


@pytest.mark.parametrize(("bid", "broken"), [(5, set()), (4.99, {"10.2.15"})])
def test_10_2_15_follows_the_rulebook_in_the_result(bid, broken):
    result = Result(parent(1, 10, 5), buy(10, bid, paradoxical=False), price=5)
    result.record["rulebook"] = load_rulebook().model_dump(mode="json") | {"price_may_equal_bid": True}
    assert result.broken() == broken


def test_10_2_15_a_bid_for_nothing_has_no_surplus():
    assert Result(parent(1, 10, 5), buy(10), buy(0, paradoxical=False), price=5).broken() == {"10.2.15"}


def test_10_2_17_permitted_paradoxes_are_counted_and_not_flagged():
    verdict = Result(
        *(parent(1, 10, 5), parent(2, 99, 1, 0, code=14)),
        *(buy(6), buy(4, 0), buy(7, 40, 0, paradoxical=False)),
        price=5,
    ).verdict()
    assert verdict.passed
    assert next(check.note for check in verdict.checks if check.paragraph == "10.2.17") == (
        "profitable orders not taken whole: 2; buy orders accepted at a loss: 1"
    )
