"""10.2.1 to 10.2.10, and 10.2.16. Each faulty result breaks one rule and no other."""

import pytest

from tests.unit.audit.results import Result, buy, buy_capping, child, parent, simple_result, substitute

LINK = [("PQR", range(2))]


def test_a_sound_result_passes_a_check_for_every_paragraph_of_10_2():
    verdict = simple_result().verdict()
    assert verdict.passed
    assert not verdict.unsupported
    assert {f"10.2.{number}" for number in range(1, 18)} <= {check.paragraph for check in verdict.checks}


def test_a_day_with_no_orders_passes():
    assert Result(price={}).verdict().passed


def test_the_rows_of_one_order_share_a_ratio():
    result = Result(
        parent(1, 0, 0),
        child(1, 10, 5, productID=2),
        child(1, 10, 5, product="NQR", productID=2),
        buy(10),
        buy(10, product="NQR"),
        price=5,
    )
    assert result.broken() == set()
    result.sell[2].update(acceptanceRatio="0.99999000", status="PARTIALLY_EXECUTED")
    assert result.broken() == {"Schedule 1"}


def test_10_2_1_a_parent_cannot_be_curtailed():
    result = Result(parent(1, 10, 5, 0.5), buy(5), price=5)
    assert result.messages() == "10.2.1: parent order 101 of basket 1 has ratio 0.5, not 0 or 1"


def test_10_2_2_a_child_cannot_pass_its_quantity():
    assert Result(parent(1, 0, 0), child(1, 10, 5, 1.2), buy(12), price=5).broken() == {"10.2.2"}


def test_10_2_2_a_child_cannot_be_negative():
    result = Result(parent(1, 10, 5), child(1, 1, 9, -0.0001, executed=0, code=21), buy(10), price=5)
    assert "10.2.2" in result.broken()


def test_10_2_3_linked_parents_clear_alike():
    orders = [parent(1, 10, 5, unit="A"), parent(2, 10, 5, 0, unit="A", at=1, code=11)]
    bids = [buy(10), buy(10, ratio=0, at=1)]
    assert Result(*orders, *bids, price=5).broken() == set()
    assert Result(*orders, *bids, price=5, links=LINK).broken() == {"10.2.3"}


def test_10_2_3_a_link_for_another_product_binds_nothing():
    orders = [parent(1, 10, 5, unit="A"), parent(2, 10, 5, 0, unit="A", at=1, code=11)]
    assert Result(*orders, buy(10), price=5, links=[("NQR", range(2))]).broken() == set()


@pytest.mark.parametrize(("later_ratio", "broken"), [(0.8, set()), (0.5, {"10.2.3"})])
def test_10_2_3_linked_children_clear_alike(later_ratio, broken):
    result = Result(
        *(parent(1, 0, 0, unit="A"), child(1, 10, 5, 0.8, unit="A")),
        *(parent(2, 0, 0, unit="A", at=1), child(2, 10, 5, later_ratio, unit="A", at=1)),
        *(buy_capping(10, 5, ratio=0.8), buy_capping(10, 5, ratio=later_ratio, at=1)),
        price=5,
        links=LINK,
    )
    assert result.broken() == broken


def test_10_2_3_like_baskets_pair_off_by_price_and_not_by_row():
    def result(later_taken):
        later = [
            parent(3, 10, 5, later_taken == 3, unit="A", at=1, code=None if later_taken == 3 else 11),
            parent(4, 10, 4.99, later_taken == 4, unit="A", at=1, code=None if later_taken == 4 else 14),
        ]
        earlier = [parent(1, 10, 5, unit="A"), parent(2, 10, 6, 0, unit="A", code=11)]
        prices = {("PQR", 0): 5, ("PQR", 1): 5 if later_taken == 3 else 4.99}
        return Result(*earlier, *later, buy(10), buy(10, at=1), price=prices, links=LINK)

    assert result(later_taken=4).broken() == set()
    assert result(later_taken=3).broken() == {"10.2.3"}


@pytest.mark.parametrize("ratios", [(1, 0.5), (0.5, 1)])
def test_10_2_3_identical_children_may_pair_either_way(ratios):
    result = Result(
        *(parent(1, 0, 0, unit="A"), child(1, 10, 5, 1, unit="A"), child(1, 10, 5, 0.5, unit="A")),
        *(parent(2, 0, 0, unit="A", at=1), *(child(2, 10, 5, ratio, unit="A", at=1) for ratio in ratios)),
        *(buy(15), buy(15, at=1)),
        price=5,
        links=LINK,
    )
    assert result.broken() == set()


@pytest.mark.parametrize(("ratio", "broken"), [(0.5, set()), (0.6, {"10.2.4"})])
def test_10_2_4_substitutable_children_share_one_whole(ratio, broken):
    substitutes = [substitute(1, 10, 5, 0.5), substitute(1, 20, 5, ratio)]
    assert Result(parent(1, 0, 0), *substitutes, buy(round(5 + 20 * ratio)), price=5).broken() == broken


def test_10_2_4_ratios_that_round_up_to_just_over_one_pass():
    # 1/6 + 1/6 + 2/3 is published as 1.00000001.
    substitutes = [substitute(1, 6, 5, 1 / 6), substitute(1, 12, 5, 1 / 6), substitute(1, 3, 5, 2 / 3)]
    assert Result(parent(1, 0, 0), *substitutes, buy(5), price=5).broken() == set()


def test_10_2_5_a_buy_order_cannot_pass_its_quantity():
    assert Result(parent(1, 12, 5), buy(10, ratio=1.2), price=5).broken() == {"10.2.5"}


@pytest.mark.parametrize(("mw", "broken"), [(4, set()), (5, {"10.2.6"})])
def test_10_2_6_substitutable_buy_orders_share_one_whole(mw, broken):
    result = Result(
        *(parent(1, 6, 5), buy(10, ratio=0.6, substitutabilityFamily=1)),
        *(parent(2, mw, 5, product="PBR"), buy(10, ratio=mw / 10, product="PBR", substitutabilityFamily=1)),
        price=5,
    )
    assert result.broken() == broken


@pytest.mark.parametrize(("mw", "broken"), [(12, set()), (6, {"10.2.7"})])
def test_10_2_7_joined_buy_orders_have_one_ratio(mw, broken):
    result = Result(
        *(parent(1, 6, 5), buy(10, ratio=0.6, joinedFamily=1)),
        *(parent(2, mw, 5, at=3), buy(20, ratio=mw / 20, at=3, joinedFamily=1)),
        price=5,
    )
    assert result.broken() == broken


@pytest.mark.parametrize("kind", [child, substitute])
def test_10_2_8_a_child_cannot_clear_without_its_parent(kind):
    assert Result(parent(1, 5, 9, 0, code=11), kind(1, 10, 5), buy(10), price=5).broken() == {"10.2.8"}


def test_10_2_9_a_loop_that_skips_windows_still_clears_together():
    looped = [parent(1, 10, 5, unit="A", loop=9), parent(2, 10, 5, 0, unit="A", loop=9, at=7, code=11)]
    assert Result(*looped, buy(10), price=5).messages() == (
        "10.2.9: parent order 101 of basket 1 has ratio 1, "
        "but parent order 102 of basket 2, in the same looped family 9, has 0"
    )


@pytest.mark.parametrize(("at", "broken"), [(7, {"10.2.10"}), (8, set())])
def test_10_2_10_a_half_hour_inside_a_response_block_excludes_it(at, broken):
    result = Result(
        *(parent(1, 10, 5, unit="A", product="DCL"), buy(10, product="DCL")),
        *(parent(2, 10, 5, unit="A", at=at), buy(10, at=at)),
        price=5,
    )
    assert result.broken() == broken


def test_10_2_16_a_thousandth_of_a_megawatt_out_of_balance_is_caught():
    result = Result(parent(1, 10, 5), buy(20, ratio=0.50005, executed=10), price=5)
    assert (
        result.messages() == "10.2.16: PQR at 2026-10-31T23:00:00 matches 10 MW sold against 10.001 MW bought"
    )


def test_10_2_16_allows_for_the_eighth_decimal_of_a_large_order():
    # 0.33333333 of 3,000 MW is 0.00001 MW short.
    assert (
        Result(parent(1, 1000, 5, product="PBR"), buy(3000, 50, 1 / 3, product="PBR"), price=5)
        .verdict()
        .passed
    )


def test_a_basket_that_sells_nothing_must_be_rejected():
    assert Result(parent(1, 0, 0), child(1, 10, 5, 0, code=21), price={}).broken() == {"10.5"}


def test_a_looped_basket_may_sell_nothing_if_its_family_sells():
    looped = [parent(1, 0, 0, unit="A", loop=1), parent(2, 10, 5, unit="A", loop=1, at=1)]
    assert Result(*looped, buy(10, at=1), price=5).broken() == set()
