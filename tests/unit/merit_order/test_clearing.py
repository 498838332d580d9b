"""Paragraph 9 of the BR Procurement Rules. A window is half an hour, so sums of MW x pounds are halved."""

import math
from collections import Counter
from datetime import date

import pytest

from reserve_auction.clearing.merit_order.orders import merit_orders
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.orders import Book
from tests.unit.merit_order.books import AREA, BR, DAY, Cleared, buy, sell


def test_orders_are_accepted_cheapest_first_and_the_last_sets_the_price():
    a, b, c, bid = sell("A", 100, 2), sell("B", 100, 5), sell("C", 100, 7), buy(170, 10)
    day = Cleared(c, b, a, bid)
    assert day.mw(a, b, c, bid) == [100, 70, 0, 170]
    assert day.award(b).ratio == 0.7
    assert day.reasons(a, b, c) == [None, None, 43]
    assert (day.price(), day.outcome.cost) == (5, 170 * 5 / 2)
    assert day.surplus == (100 * 8 + 70 * 5) / 2


def test_a_cheaper_order_is_curtailed_to_make_room_for_anothers_minimum():
    cheap, dear = sell("A", 100, 2), sell("B", 60, 3)
    day = Cleared(cheap, dear, buy(120, 10))
    assert day.mw(cheap, dear) == [70, 50]
    assert day.price() == 3
    assert day.surplus == (70 * 8 + 50 * 7) / 2  # 910, where the cheap order alone gives 800


def test_a_residual_need_under_the_minimum_goes_unmet_where_making_room_does_not_pay():
    cheap, dear, bid = sell("A", 100, 2), sell("B", 60, 9), buy(120, 10)
    day = Cleared(cheap, dear, bid)
    assert day.mw(cheap, dear, bid) == [100, 0, 100]  # 800, where 70 and 50 MW give 610
    assert day.reasons(dear) == [44]
    assert day.price() == 2


def test_a_residual_need_goes_unmet_where_two_minimums_do_not_fit():
    first, second = sell("A", 60, 1), sell("B", 60, 2)
    assert Cleared(first, second, buy(99, 100)).mw(first, second) == [60, 0]
    assert Cleared(first, second, buy(100, 100)).mw(first, second) == [50, 50]


def test_a_whole_need_under_the_minimum_buys_nothing():
    order, bid = sell("A", 50, 1), buy(49, 10)
    day = Cleared(order, bid)
    assert day.reasons(order, bid) == [44, 31]
    assert (day.price(), day.surplus) == (0, 0)


def test_a_cheap_order_falls_with_a_linked_one_that_the_buyer_cannot_pay():
    cheap, dear = sell("A", 100, 1, link="1"), sell("A", 100, "10.01", at=1, link="1")
    rival = sell("B", 100, 8)
    day = Cleared(cheap, dear, rival, buy(100, 10), buy(100, 10, at=1))
    assert day.mw(cheap, dear, rival) == [0, 0, 100]
    assert day.reasons(cheap, dear) == [42, 41]
    assert (day.price(0), day.price(1)) == (8, 0)


def test_a_linked_order_is_curtailed_by_itself_and_sets_its_windows_price():
    cheap, dear = sell("A", 100, 1, link="1"), sell("A", 100, 9, at=1, link="1")
    rivals = sell("B", 100, 8), sell("B", 100, 4, at=1)
    day = Cleared(cheap, dear, *rivals, buy(100, 10), buy(100, 10, at=1))
    assert day.mw(cheap, dear, *rivals) == [100, 50, 0, 50]
    assert (day.price(0), day.price(1)) == (1, 9)
    assert day.surplus == (100 * 9 + 50 * 1 + 50 * 6) / 2  # 1,250, where the rivals alone give 800


def test_a_link_is_rejected_though_one_of_its_orders_has_a_surplus():
    cheap, dear = sell("A", 100, 7, link="1"), sell("A", 100, 9, at=1, link="1")
    rivals = sell("B", 100, 8), sell("B", 100, 4, at=1)
    day = Cleared(cheap, dear, *rivals, buy(100, 10), buy(100, 10, at=1))
    assert day.mw(cheap, dear, *rivals) == [0, 0, 100, 100]  # It would gain 100, and lose 250
    assert day.reasons(cheap, dear) == [45, 43]


def test_the_price_never_passes_the_limit_for_the_volume_bought():
    a, b, top, rest = sell("A", 150, 1), sell("B", 100, 6), buy(100, 7), buy(150, 5)
    for rulebook in ({}, {"rulebook": AREA}):
        day = Cleared(a, b, rest, top, **rulebook)
        assert day.mw(a, b, top, rest) == [150, 0, 100, 50]
        assert day.price() == 1


def test_the_price_may_equal_the_limit():
    order = sell("A", 80, 10)
    day = Cleared(order, buy(100, 10))
    assert (day.mw(order), day.price(), day.surplus) == ([80], 10, 0)


def test_a_link_of_no_surplus_is_accepted_if_it_buys_more():
    linked = sell("A", 80, 10, link="1"), sell("A", 60, 10, at=1, link="1")
    assert Cleared(*linked, buy(100, 10), buy(100, 10, at=1)).mw(*linked) == [80, 60]


def test_a_link_loses_a_tie_with_orders_that_are_not_linked():
    tied = [sell("A", 50, 4, at, "1") for at in (0, 1)]
    plain = [sell("B", 50, 4, at) for at in (0, 1)]
    # This link would pay only if it could be split, so a search is needed.
    bait = sell("C", 50, 3, 0, "2"), sell("C", 50, 9, 1, "2")
    for seed in range(6):
        day = Cleared(*tied, *plain, *bait, buy(50, 9), buy(50, 9, at=1), seed=seed)
        assert day.mw(*tied, *plain) == [0, 0, 50, 50]


def test_a_link_that_pays_is_accepted_even_with_no_time_to_search():
    linked = sell("A", 80, 1, link="1"), sell("A", 60, 2, at=1, link="1")
    outcome = clear(Book("1", DAY, linked, (buy(100, 10), buy(100, 10, at=1))), BR, RunLimits(0))
    assert (outcome.welfare, outcome.status) == ((80 * 9 + 60 * 8) / 2, "optimal")


def test_an_offer_gains_nothing_in_the_draw_by_differing_from_the_crowd():
    book = Book("1", DAY, (sell("Odd", 51, 4), *(sell(unit, 50, 4) for unit in "ABCDEFGHI")), ())
    firsts = Counter(merit_orders(book, BR, seed)[0][0].orders[0].basket.unit for seed in range(150))
    assert len(firsts) == 10
    assert firsts["Odd"] < 30  # Its share is 15. Against a crowd with one ticket it would be 75.


def test_every_mw_is_valued_at_the_limit_for_the_total_unless_the_rulebook_says_otherwise():
    a, b, curve = sell("A", 100, 1), sell("B", 100, 2), (buy(100, 20), buy(100, 10))
    as_written = Cleared(a, b, *curve)
    assert as_written.mw(a, b) == [100, 0]  # 9.2.8(d): 200 MW would give 200 x 10 - 300 = 1,700
    assert (as_written.surplus, as_written.reasons(b)) == (1900 / 2, [46])
    by_area = Cleared(a, b, *curve, rulebook=AREA)
    assert (by_area.mw(a, b), by_area.surplus) == ([100, 100], (1900 + 800) / 2)


def test_each_direction_has_its_own_price():
    up, down = sell("A", 50, 3), sell("B", 50, 6, product="NBR")
    day = Cleared(up, down, buy(50, 9), buy(50, 9, product="NBR"))
    assert (day.price(), day.price(product="NBR")) == (3, 6)
    assert len(day.outcome.prices_pence) == 96


@pytest.mark.parametrize(("day", "windows"), [(date(2026, 3, 29), 46), (date(2026, 10, 25), 50)])
def test_a_link_can_run_through_a_whole_day_on_which_the_clocks_change(day, windows):
    orders = [sell("A", 60, 1, at, "1", day=day) for at in range(windows)]
    cleared = Cleared(*orders, *(buy(55, 3, at, day=day) for at in range(windows)), day=day)
    assert cleared.surplus == windows * 55


@pytest.mark.parametrize("linked", [False, True])
def test_a_tie_goes_by_the_seed_and_not_by_the_order_of_rows(linked):
    orders = [sell(unit, 50, 4, at, link if linked else None) for unit, link in ("A1", "B2") for at in (0, 1)]
    bids = buy(50, 9), buy(50, 9, at=1)

    def won(rows, seed):
        awards = clear(Book("1", DAY, tuple(rows), bids), BR, RunLimits(math.inf), seed).sell_awards
        return tuple(awards[order.offers[0].order_id].executed_mw for order in orders)

    wins = [won(orders, seed) for seed in range(12)]
    assert [won(reversed(orders), seed) for seed in range(12)] == wins
    assert {each[0] for each in wins} == {0, 50}
