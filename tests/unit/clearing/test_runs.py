"""Flexible groups (Slow Reserve design, section 6)."""

from tests.unit.clearing.auctions import Cleared, basket, buy, child, link, parent


def group(prices, *, product="PSR", unit="A", **terms):
    terms = terms or {"group": "1"}
    return [basket(unit, parent(price, **{product: 10}), at=at, **terms) for at, price in enumerate(prices)]


def bids(prices, **terms):
    return [buy("PSR", 10, price, at=at, **terms) for at, price in enumerate(prices)]


def test_a_run_is_at_least_four_windows():
    offers = group([5] * 6)
    assert Cleared(*offers, *bids([0, 20, 20, 4, 3, 0])).ratios(*offers) == [0, 1, 1, 1, 1, 0]


def test_a_run_is_at_least_the_stated_minimum():
    offers = group([5] * 6, group="1", least=5)
    assert Cleared(*offers, *bids([0, 20, 20, 20, 20, 1])).ratios(*offers) == [0, 1, 1, 1, 1, 1]


def test_a_group_clears_as_one_unbroken_run():
    offers = group([1, 1, 1, 1, 900, 2, 2, 2, 2])
    assert Cleared(*offers, *bids([20] * 9)).ratios(*offers) == [1] * 4 + [0] * 5


def test_a_looped_family_runs_whole():
    offers = group([1, 1, 1, 1, 30], loop="1")
    assert Cleared(*offers, *bids([20] * 5)).ratios(*offers) == [1] * 5


def test_a_child_has_one_ratio_throughout_its_run():
    offers = [basket("A", parent(0, PSR=0), child(1, PSR=20), at=at, group="1") for at in range(4)]
    cleared = Cleared(*offers, *bids([20] * 4), buy("PSR", 10, 20, at=2))
    assert cleared.ratios(*(offer.children[0] for offer in offers)) == [0.5] * 4


def test_surplus_is_tested_over_the_run():
    offers = group([1, 1, 1, 30])
    cleared = Cleared(*offers, *bids([10] * 4, paradoxical=False))
    assert cleared.ratios(*offers) == [1] * 4
    assert [cleared.price("PSR", at) for at in range(4)] == [8.25] * 4


def test_a_run_that_cannot_break_even_is_rejected():
    offers = group([10] * 4)
    wanted = [buy("PSR", 5, 40, at=at) for at in range(4)]
    capping = [buy("PSR", 5, 10, at=at, paradoxical=False) for at in range(4)]
    assert Cleared(*offers, *wanted, *capping).ratios(*offers) == [0] * 4


def test_a_run_takes_a_whole_link_or_none_of_it():
    offers = group([5] * 7)
    cleared = Cleared(*offers, *bids([20, 20, 20, 20, 1, 1, 1]), link("PSR", 3, 5))
    assert cleared.ratios(*offers) == [1] * 6 + [0]


def test_a_link_of_another_product_does_not_bind_a_run():
    offers = group([5] * 7)
    cleared = Cleared(*offers, *bids([20, 20, 20, 20, 1, 1, 1]), link("NSR", 3, 5))
    assert cleared.ratios(*offers) == [1] * 4 + [0] * 3
