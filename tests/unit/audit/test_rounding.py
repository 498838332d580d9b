"""10.3, and the residual that rounding leaves to the buy orders."""

import pytest

from tests.unit.audit.results import Result, buy, child, parent, substitute


def test_10_3_1_a_parent_is_contracted_for_all_that_it_matched():
    assert Result(parent(1, 10, 5, executed=9), buy(10, executed=9), price=5).broken() == {"10.3.1"}


def curtailed(kind, mw, ratio, executed):
    bid = buy(mw, ratio=ratio, executed=executed)
    return Result(parent(1, 0, 0), kind(1, mw, 5, ratio, executed=executed), bid, price=5)


@pytest.mark.parametrize(
    ("ratio", "right", "wrong"), [(0.24, 2, 3), (0.25, 3, 2), (0.26, 3, 2), (0.04, 0, 1)]
)
def test_10_3_2_a_child_rounds_to_the_nearest_with_halves_up(ratio, right, wrong):
    assert curtailed(child, 10, ratio, right).broken() == set()
    assert curtailed(child, 10, ratio, wrong).broken() == {"10.3.2"}


@pytest.mark.parametrize(("ratio", "right", "wrong"), [(0.29, 2, 3), (0.3, 3, 2), (0.299999, 2, 3)])
def test_10_3_3_a_substitutable_child_rounds_down(ratio, right, wrong):
    assert curtailed(substitute, 10, ratio, right).broken() == set()
    assert curtailed(substitute, 10, ratio, wrong).broken() == {"10.3.3"}


def test_10_3_3_a_third_of_three_is_one():
    assert curtailed(substitute, 3, 1 / 3, 1).broken() == set()
    assert curtailed(substitute, 3, 1 / 3, 0).broken() == {"10.3.3"}


@pytest.mark.parametrize(("executed", "broken"), [(99, set()), (100, set()), (101, {"10.3.3"})])
def test_10_3_3_either_side_passes_where_eight_decimals_cannot_tell(executed, broken):
    # 0.33333333 of 300 MW is anything from 99.9999975 to 100.0000005.
    assert curtailed(substitute, 300, 1 / 3, executed).broken() == broken


def test_10_3_2_a_rejected_child_has_no_contract():
    orders = [parent(1, 10, 5), child(1, 5, 9, 0, executed=1, code=21), buy(10, executed=11)]
    assert Result(*orders, price=5).broken() == {"10.3.2"}


def rounded_up(*bids):
    """Four children of 2.5 MW each are contracted for 12 MW: a residual of 2 MW."""
    children = [child(1, 5, 5, 0.5, executed=3) for _ in range(4)]
    return Result(parent(1, 0, 0), *children, *bids, price=5)


def rounded_down(*bids):
    """Four substitutable children of 2.5 MW each are contracted for 8 MW: a residual of -2 MW."""
    orders = [order for n in range(1, 5) for order in (parent(n, 0, 0), substitute(n, 5, 5, 0.5, executed=2))]
    return Result(*orders, *bids, price=5)


@pytest.mark.parametrize(
    ("executed", "broken"),
    [
        ((6, 6, 0), set()),
        ((8, 4, 0), {"10.3"}),
        ((7, 5, 0), {"10.3"}),
        ((6, 4, 2), {"10.3"}),
        ((6, 4, 0), {"10.3"}),
    ],
)
def test_10_3_the_cheapest_accepted_buy_order_takes_the_residual(executed, broken):
    dear, cheap, rejected = executed
    bids = [buy(6, 50, executed=dear), buy(4, 20, executed=cheap), buy(9, 1, 0, executed=rejected)]
    assert rounded_up(*bids).broken() == broken


@pytest.mark.parametrize(("executed", "broken"), [((7, 5), set()), ((5, 7), set()), ((6, 6), {"10.3"})])
def test_10_3_any_one_of_equally_cheap_buy_orders_may_take_it(executed, broken):
    assert rounded_up(*(buy(5, executed=mw) for mw in executed)).broken() == broken


@pytest.mark.parametrize(("executed", "broken"), [((8, 0), set()), ((7, 1), {"10.3"}), ((9, -1), {"10.3"})])
def test_10_3_what_would_go_below_zero_passes_to_the_next_cheapest(executed, broken):
    dear, cheap = executed
    assert rounded_down(buy(9, 50, executed=dear), buy(1, 20, executed=cheap)).broken() == broken
