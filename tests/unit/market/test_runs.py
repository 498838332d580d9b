"""Section 6 of the Slow Reserve design."""

import pytest

from tests.unit.market.order_rows import CHILD, link, run, sell, sell_faults

DESIGN = "Slow Reserve design, section 6"


def group_fault(row):
    return [(row, "flexibleGroupID", DESIGN)]


def test_slow_reserve_is_offered_only_in_a_group_or_a_loop():
    assert sell_faults(sell(product="PSR")) == group_fault(2)


@pytest.mark.parametrize(("field", "column"), [("group", "flexibleGroupID"), ("loop", "loopedBasketID")])
def test_a_run_has_at_least_four_windows(field, column):
    assert sell_faults(*run(12, 4, **{field: "G"})) == []
    assert sell_faults(*run(12, 3, **{field: "G"})) == [(2, column, DESIGN)]


def test_a_stated_minimum_is_at_least_four_and_no_longer_than_the_group():
    for minimum in (4, 6):
        assert sell_faults(*run(12, 6, group="G", min_run_windows=minimum)) == []
    for minimum in (0, 3, 7):
        assert sell_faults(*run(12, 6, group="G", min_run_windows=minimum)) == group_fault(2)


def test_a_group_has_one_minimum():
    rows = *run(12, 4, group="G", min_run_windows=4), *run(14, 1, group="G", min_run_windows=5)
    assert sell_faults(*rows) == group_fault(6)


@pytest.mark.parametrize("hour", [14.5, 13.5], ids=["a gap", "a repeat"])
def test_a_group_has_one_basket_in_each_consecutive_window(hour):
    assert sell_faults(*run(12, 4, group="G"), *run(hour, 1, group="G")) == group_fault(6)


def test_a_group_may_be_listed_in_any_order_and_vary_in_price():
    assert sell_faults(*run(14, 1, group="G", pence=1), *run(12, 4, group="G")[::-1]) == []


@pytest.mark.parametrize("other", [{"mw": 11}, {"unit": "U2"}])
def test_a_group_keeps_its_unit_and_its_mw(other):
    assert sell_faults(*run(12, 4, group="G"), *run(14, 1, group="G", **other)) == group_fault(6)


def test_a_group_keeps_its_children():
    rows = run(12, 4, group="G")
    assert sell_faults(*rows, rows[3]._replace(order_type=CHILD)) == group_fault(5)


def test_a_group_stays_within_its_service_day():
    assert sell_faults(*run(21, 4, group="G")) == []
    assert sell_faults(*run(21, 5, group="G")) == group_fault(6)


def test_a_group_is_looped_whole_or_not_at_all():
    assert sell_faults(*run(12, 4, group="G", loop="L")) == []
    assert sell_faults(*run(12, 3, group="G", loop="L"), *run(13.5, 1, group="G")) == group_fault(5)


def test_a_loop_cannot_join_two_groups():
    faults = sell_faults(*run(12, 4, group="G", loop="L"), *run(18, 4, group="H", loop="L"))
    assert faults == [(row, "loopedBasketID", DESIGN) for row in (6, 7, 8, 9)]


def test_other_services_have_no_groups():
    assert sell_faults(sell(group="G")) == group_fault(2)
    assert sell_faults(sell(min_run_windows=4)) == [(2, "minimumConsecutiveWindows", DESIGN)]


@pytest.mark.parametrize(
    ("first_hour", "valid"),
    [(10, True), (10.5, False), (11.5, True), (12, True), (12.5, False), (13.5, True)],
)
def test_9_6_a_group_covers_a_whole_link_or_none_of_it(first_hour, valid):
    faults = sell_faults(*run(first_hour, 4, group="G"), links=[link("PSR", 12, 3)])
    assert faults == ([] if valid else [(2, "flexibleGroupID", "9.6")])


def test_9_6_a_link_of_another_product_does_not_bind_a_group():
    assert sell_faults(*run(12.5, 4, group="G"), links=[link("NSR", 12, 3)]) == []


def test_a_window_that_could_not_be_read_invents_no_gap():
    rows = run(12, 4, group="G")
    rows[1] = rows[1]._replace(start=None)
    assert sell_faults(*rows) == []
