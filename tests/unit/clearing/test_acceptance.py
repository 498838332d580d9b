"""Paragraph 10.2. In each book the greatest welfare breaks the rule, so a test fails if that is dropped."""

from datetime import date

import pytest

from tests.unit.clearing.auctions import (
    RULEBOOK,
    Cleared,
    basket,
    buy,
    child,
    curtailable,
    link,
    parent,
    substitute,
)


def test_10_1_1_welfare_is_greatest_where_the_merit_order_would_lose_some():
    cheap, snug = basket("A", parent(1, PQR=6)), basket("B", parent(2, PQR=10))
    cleared = Cleared(cheap, snug, buy("PQR", 10, 20))
    assert cleared.ratios(cheap, snug) == [0, 1]
    assert cleared.welfare == 10 * (20 - 2) / 2


def test_10_1_1_welfare_counts_hours_so_a_block_outweighs_a_half_hour():
    block, half_hour = basket("A", parent(0, DCL=10)), basket("A", parent(0, PQR=10))
    cleared = Cleared(block, half_hour, buy("DCL", 10, 2), buy("PQR", 10, 15))
    assert cleared.ratios(block, half_hour) == [1, 0]
    assert cleared.welfare == 10 * 2 * 4


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 3), (date(2026, 10, 25), 5)])
def test_10_1_1_the_first_block_has_its_true_length_when_the_clocks_change(day, hours):
    cleared = Cleared(basket("A", parent(1, DCL=10), day=day), buy("DCL", 10, 3, day=day), day=day)
    assert cleared.welfare == 10 * 2 * hours
    assert cleared.outcome.cost == 10 * 1 * hours


def test_10_2_1_a_parent_is_not_curtailed():
    offer, bid = basket("A", parent(1, PQR=12)), buy("PQR", 10, 20)
    assert Cleared(offer, bid).ratios(offer, bid) == [0, 0]


def test_10_2_2_a_child_is_curtailed_but_never_stretched():
    cheap, dear = curtailable("A", 1, PQR=10), curtailable("B", 2, PQR=20)
    cleared = Cleared(cheap, dear, buy("PQR", 15, 20))
    assert cleared.ratios(*cheap.children, *dear.children) == [1, 0.25]


def test_10_2_2_a_child_cannot_buy_back_what_a_parent_oversells():
    block = basket("A", parent(1, PQR=12))
    dear = curtailable("B", 5, PQR=10)
    assert Cleared(block, dear, buy("PQR", 10, 20)).ratios(block, *dear.children) == [0, 1]


def test_10_2_2_an_order_on_two_products_has_one_ratio():
    both = curtailable("A", 1, PQR=10, NQR=20)
    cleared = Cleared(both, buy("PQR", 10, 20), buy("NQR", 10, 20))
    assert [cleared.volume("PQR"), cleared.volume("NQR")] == [5, 10]


def test_10_2_3_parents_on_linked_windows_are_accepted_together():
    twins = [basket("A", parent(1, PQR=10), at=at) for at in (0, 1)]
    rivals = [basket("B", parent(price, PQR=10), at=at) for at, price in enumerate((0, 5))]
    cleared = Cleared(*twins, *rivals, buy("PQR", 10, 20), buy("PQR", 10, 20, at=1), link("PQR", 0, 1))
    assert cleared.ratios(*twins, *rivals) == [1, 1, 0, 0]


@pytest.mark.parametrize("kind", [child, substitute])
def test_10_2_3_children_on_linked_windows_have_one_ratio(kind):
    twins = [basket("A", parent(0, PQR=0), kind(1, PQR=10), at=at) for at in (0, 1)]
    bids = buy("PQR", 10, 20), buy("PQR", 4, 20, at=1), buy("PQR", 6, 0, at=1, paradoxical=False)
    cleared = Cleared(*twins, *bids, link("PQR", 0, 1))
    assert cleared.ratios(*(twin.children[0] for twin in twins)) == [0.4, 0.4]


def test_10_2_4_substitutable_children_share_one_whole():
    up, down = substitute(1, PQR=10), substitute(1, NQR=10)
    cleared = Cleared(basket("A", parent(0, PQR=0), up, down), buy("PQR", 3, 30), buy("NQR", 10, 20))
    assert cleared.ratios(up, down) == [0.3, 0.7]


def test_10_2_4_each_basket_of_a_loop_has_a_whole_of_its_own():
    offers = [basket("A", parent(0, PQR=0), substitute(1, PQR=10), at=at, loop="1") for at in (0, 1)]
    cleared = Cleared(*offers, buy("PQR", 10, 20), buy("PQR", 5, 20, at=1))
    assert cleared.ratios(*(offer.children[0] for offer in offers)) == [1, 0.5]


def test_10_2_5_a_buy_order_is_curtailed_but_never_stretched():
    first, second = buy("PQR", 10, 20), buy("PQR", 10, 15)
    assert Cleared(curtailable("A", 1, PQR=14), first, second).ratios(first, second) == [1, 0.4]


def test_10_2_5_a_buy_order_cannot_sell():
    high, low = buy("PQR", 10, 20), buy("PQR", 10, 1)
    assert Cleared(curtailable("A", 2, PQR=4), high, low).ratios(high, low) == [0.4, 0]


def test_10_2_6_a_substitutable_family_shares_one_whole():
    quick, balancing = buy("PQR", 10, 30, either="1"), buy("PBR", 10, 20, either="1")
    cleared = Cleared(curtailable("A", 1, PQR=4), curtailable("B", 1, PBR=10), quick, balancing)
    assert cleared.ratios(quick, balancing) == [0.4, 0.6]


def test_10_2_7_a_joined_family_has_one_ratio():
    bids = buy("PQR", 10, 20, joined="1"), buy("PQR", 20, 20, at=5, joined="1")
    cleared = Cleared(curtailable("A", 1, PQR=10), curtailable("A", 1, at=5, PQR=10), *bids)
    assert cleared.ratios(*bids) == [0.5, 0.5]


@pytest.mark.parametrize("kind", [child, substitute])
def test_10_2_8_a_child_needs_its_parent(kind):
    offer = basket("A", parent(1, PQR=20), kind(1, PQR=5))
    bid = buy("PQR", 10, 20)
    assert Cleared(offer, bid).ratios(*offer.orders, bid) == [0, 0, 0]


@pytest.mark.parametrize("later", [1, 30])
def test_10_2_9_a_looped_family_is_accepted_together(later):
    family = [basket("A", parent(1, PQR=10), at=at, loop="1") for at in (0, later)]
    cleared = Cleared(*family, buy("PQR", 10, 20), buy("PQR", 5, 20, at=later))
    assert cleared.ratios(*family) == [0, 0]


def test_10_2_10_a_unit_has_one_basket_at_a_time():
    up, down = basket("A", parent(1, PQR=10)), basket("A", parent(1, NQR=10))
    assert Cleared(up, down, buy("PQR", 10, 20), buy("NQR", 10, 19)).ratios(up, down) == [1, 0]


@pytest.mark.parametrize(("at", "accepted"), [(0, 0), (7, 0), (8, 1)])
def test_10_2_10_a_block_excludes_just_the_half_hours_that_it_overlaps(at, accepted):
    block, half_hour = basket("A", parent(1, DCL=10)), basket("A", parent(1, PQR=10), at=at)
    cleared = Cleared(block, half_hour, buy("DCL", 10, 20), buy("PQR", 10, 20, at=at))
    assert cleared.ratios(block, half_hour) == [1, accepted]


def test_10_2_10_a_loop_leaves_free_the_windows_that_it_skips():
    family = [basket("A", parent(1, PQR=10), at=at, loop="1") for at in (0, 2)]
    between = basket("A", parent(1, PQR=10), at=1)
    cleared = Cleared(*family, between, *(buy("PQR", 10, 20, at=at) for at in range(3)))
    assert cleared.ratios(*family, between) == [1, 1, 1]


@pytest.mark.parametrize("kind", [child, substitute])
def test_10_2_11_a_child_is_not_taken_at_a_loss_even_where_its_parent_could_pay(kind):
    # The joined bid pays well for window 1, but its 5.00 caps window 0, where the child asks 6.00.
    dear = kind(6, PQR=5)
    bids = buy("PQR", 10, 5, paradoxical=False, joined="1"), buy("PQR", 10, 50, at=1, joined="1")
    cleared = Cleared(basket("A", parent(0, PQR=5), dear), curtailable("B", 0, at=1, PQR=10), *bids)
    assert cleared.ratios(dear, *bids) == [0, 0.5, 0.5]


def test_10_2_11_half_of_the_loss_covered_does_not_let_in_half_of_the_child():
    # The child needs 12 + 12. The joined bid keeps NQR at 10, and PQR can rise from 10 only as far as 13.
    both = child(12, PQR=10, NQR=10)
    positive = buy("PQR", 10, 10.01, paradoxical=False), buy("PQR", 10, 13.01, paradoxical=False)
    negative = buy("NQR", 1, 10.01, paradoxical=False, joined="1"), buy("NQR", 10, 20)
    far = buy("NQR", 1, 900, at=9, joined="1"), curtailable("C", 0, at=9, NQR=1)
    cleared = Cleared(
        basket("A", parent(0, PQR=0), both), curtailable("B", 0, NQR=1), *positive, *negative, *far
    )
    assert cleared.ratios(both, negative[0]) == [0, 1]


@pytest.mark.parametrize(("second_price", "ratio"), [(13.98, 1), (13.99, 0)])
def test_10_2_12_twins_need_their_surplus_only_in_sum(second_price, ratio):
    # The joined bid is worth having for window 9, and caps windows 0 and 1 at 9.99: 19.98 in sum.
    twins = [child(6, PQR=10), child(second_price, PQR=10)]
    offers = [basket("A", parent(0, PQR=10), twin, at=at) for at, twin in enumerate(twins)]
    keen = [buy("PQR", 10, 50, at=at) for at in (0, 1)]
    joined = [buy("PQR", 10, 10, at=at, paradoxical=False, joined="1") for at in (0, 1)]
    far = buy("PQR", 10, 500, at=9, joined="1"), curtailable("C", 0, at=9, PQR=10)
    cleared = Cleared(*offers, *keen, *joined, *far, link("PQR", 0, 1))
    assert cleared.ratios(*twins) == [ratio, ratio]


def test_10_2_13_a_basket_is_not_taken_at_a_loss():
    # Both bids together would give a welfare of 65, but the lower one holds the price under the ask.
    offer = basket("A", parent(12, PQR=10))
    cleared = Cleared(offer, buy("PQR", 5, 40), buy("PQR", 5, 10, paradoxical=False))
    assert cleared.ratios(offer) == [0]


def test_10_2_13_a_child_can_pay_for_its_parent():
    offer = basket("A", parent(12, PQR=5), child(1, PQR=5))
    cleared = Cleared(offer, buy("PQR", 10, 10, paradoxical=False))
    assert cleared.ratios(*offer.orders) == [1, 1]
    assert cleared.price("PQR") == 6.5


def test_10_2_13_a_child_is_taken_further_than_welfare_wants_to_pay_for_its_parent():
    # At the cap of 10.00 the parent loses 10 x 2 and the child earns 5 a MW, so 4 MW of it are needed.
    offer = basket("A", parent(12, PQR=10), child(5, PQR=10))
    rival = curtailable("B", 0, PQR=10)
    bids = buy("PQR", 19, 100), buy("PQR", 1, 10.01, paradoxical=False, joined="1")
    far = buy("PQR", 1, 100, at=9, joined="1"), curtailable("C", 0, at=9, PQR=1)
    cleared = Cleared(offer, rival, *bids, *far)
    assert cleared.ratios(*offer.orders, *rival.children) == [1, 0.4, 0.6]
    assert cleared.price("PQR") == 10


@pytest.mark.parametrize(("loop", "accepted"), [(None, 0), ("1", 1)])
def test_10_2_13_linked_baskets_pool_their_surplus_only_if_looped(loop, accepted):
    twins = [basket("A", parent(price, PQR=10), at=at, loop=loop) for at, price in enumerate((1, 12))]
    bids = [buy("PQR", 10, 10, at=at, paradoxical=False) for at in (0, 1)]
    assert Cleared(*twins, *bids, link("PQR", 0, 1)).ratios(*twins) == [accepted, accepted]


@pytest.mark.parametrize(("second_price", "accepted"), [(18.98, 1), (18.99, 0)])
def test_10_2_14_a_looped_family_must_break_even_as_a_whole(second_price, accepted):
    family = [
        basket("A", parent(price, PQR=10), at=at, loop="1") for at, price in enumerate((1, second_price))
    ]
    bids = [buy("PQR", 10, 10, at=at, paradoxical=False) for at in (0, 1)]
    assert Cleared(*family, *bids).ratios(*family) == [accepted, accepted]


@pytest.mark.parametrize(("ask", "accepted"), [(9.99, 1), (10, 0)])
def test_10_2_15_a_false_bid_needs_a_price_a_penny_below_it(ask, accepted):
    offer = basket("A", parent(ask, PQR=10))
    assert Cleared(offer, buy("PQR", 5, 40), buy("PQR", 5, 10, paradoxical=False)).ratios(offer) == [accepted]


def test_10_2_15_the_rulebook_can_let_the_price_equal_the_bid():
    offer = basket("A", parent(10, PQR=10))
    rulebook = RULEBOOK.model_copy(update={"price_may_equal_bid": True})
    cleared = Cleared(offer, buy("PQR", 5, 40), buy("PQR", 5, 10, paradoxical=False), rulebook=rulebook)
    assert (cleared.ratios(offer), cleared.price("PQR")) == ([1], 10)


def test_10_2_15_a_false_bid_is_given_up_where_its_cap_costs_more_than_it_brings():
    block = basket("A", parent(12, PQR=10))
    keen, capping = buy("PQR", 10, 40), buy("PQR", 2, 10, paradoxical=False)
    cleared = Cleared(block, curtailable("B", 1, PQR=2), keen, capping)
    assert cleared.ratios(block, keen, capping) == [1, 1, 0]


def test_10_2_15_a_false_bid_at_the_lowest_price_is_never_accepted():
    bid, offer = buy("PQR", 5, 0, paradoxical=False), basket("A", parent(0, PQR=10))
    assert Cleared(offer, buy("PQR", 5, 40), bid).ratios(offer, bid) == [0, 0]


def test_10_2_15_a_false_bid_for_no_mw_has_no_surplus_and_takes_its_family_with_it():
    bids = buy("PQR", 10, 20, joined="1"), buy("PQR", 0, 20, at=1, paradoxical=False, joined="1")
    assert Cleared(curtailable("A", 1, PQR=10), *bids).ratios(*bids) == [0, 0]


def test_10_2_16_nothing_is_bought_that_is_not_sold():
    bid = buy("PQR", 10, 20)
    assert Cleared(curtailable("A", 1, PQR=4), bid).ratios(bid) == [0.4]


def test_10_2_16_nothing_is_sold_that_is_not_bought_even_at_a_negative_price():
    offer = curtailable("A", -10, DCL=10)
    assert Cleared(offer, buy("DCL", 4, 20)).ratios(*offer.children) == [0.4]


def test_10_2_17_a_profitable_order_may_be_rejected_and_a_true_bid_accepted_at_a_loss():
    block, cheap = basket("A", parent(5, PQR=12)), basket("B", parent(1, PQR=3))
    overholding = buy("PQR", 2, 0)
    cleared = Cleared(block, cheap, buy("PQR", 10, 20, paradoxical=False), overholding)
    assert cleared.ratios(block, cheap, overholding) == [1, 0, 1]
    assert cleared.price("PQR") == 5


def test_a_basket_that_sells_nothing_is_rejected():
    idle = curtailable("A", 30, PQR=10)
    assert Cleared(idle, buy("PQR", 10, 20), curtailable("B", 1, PQR=10)).ratios(idle) == [0]


@pytest.mark.parametrize("orders", [[], [buy("PQR", 10, 20)], [curtailable("A", 1, PQR=10)]])
def test_an_auction_with_a_side_missing_clears_to_nothing(orders):
    cleared = Cleared(*orders)
    assert (cleared.welfare, cleared.outcome.cost, cleared.price("PQR")) == (0, 0, 0)
