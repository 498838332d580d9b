"""Slow Reserve's flexible groups."""

import pytest

from tests.unit.audit.results import RUNS, Result, buy, buy_capping, child, parent


def group_result(pattern, links=(), **details):
    """A group that offers 10 MW at £5 in each window, and is accepted where `pattern` has an x."""
    orders = []
    for at, mark in enumerate(pattern):
        taken, where = mark == "x", {"product": "PSR", "at": at}
        orders.append(parent(at + 1, 10, 5, taken, unit="A", code=None if taken else 11, **where, **details))
        orders.append(buy(10, ratio=taken, **where))
    return Result(*orders, price=5, links=links)


@pytest.mark.parametrize(
    ("pattern", "broken"),
    [("......", set()), (".xxxx.", set()), ("xxxxxx", set()), (".xxx..", {RUNS}), ("xxxx.xxxx", {RUNS})],
)
def test_a_group_clears_as_one_run_of_at_least_four_windows(pattern, broken):
    assert group_result(pattern, group=1).broken() == broken


def test_a_group_sets_its_own_minimum():
    result = group_result("xxxxx.", group=1, minimumConsecutiveWindows=6)
    assert result.messages() == f"{RUNS}: flexible group 1 of A runs for 5 of its minimum of 6 windows"


def test_10_2_9_a_looped_group_runs_whole():
    assert group_result("xxxx.", loop=1).broken() == {"10.2.9"}


@pytest.mark.parametrize(
    ("pattern", "broken"), [("xxxx..", set()), ("xxxxx.", {"10.2.3"}), ("..xxxx", set())]
)
def test_10_2_3_a_run_takes_a_whole_link_or_none(pattern, broken):
    assert group_result(pattern, [("PSR", range(4, 6))], group=1).broken() == broken


def run_result(prices, parent_price=0, child_price=5, child_ratios=(1, 1, 1, 1), loop=None):
    orders = []
    for at, (price, ratio) in enumerate(zip(prices, child_ratios, strict=True)):
        where = {"product": "PSR", "at": at}
        orders.append(parent(at + 1, 10, parent_price, unit="A", group=1, loop=loop, **where))
        orders.append(child(at + 1, 10, child_price, ratio, unit="A", group=1, loop=loop, **where))
        orders.append(buy_capping(round(10 + 10 * ratio), price, **where))
    return Result(*orders, price={("PSR", at): price for at, price in enumerate(prices)})


def test_a_child_keeps_one_ratio_through_the_run():
    assert run_result([5, 5, 5, 5], child_ratios=(1, 1, 0.5, 1)).broken() == {RUNS}


@pytest.mark.parametrize(("last_price", "broken"), [(8, set()), (7.99, {"10.2.11"})])
def test_10_2_11_a_child_breaks_even_over_the_run(last_price, broken):
    assert run_result([4, 4, 4, last_price]).broken() == broken


@pytest.mark.parametrize(("loop", "paragraph"), [(None, "10.2.13"), (1, "10.2.14")])
def test_a_group_breaks_even_over_the_run(loop, paragraph):
    assert run_result([4, 4, 4, 8], parent_price=10, child_price=0, loop=loop).broken() == set()
    assert run_result([4, 4, 4, 7.99], parent_price=10, child_price=0, loop=loop).broken() == {paragraph}
