import math
from decimal import Decimal

import pytest

from reserve_auction.analysis.explain.explanation import explain_basket, explain_price
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.faults import Refusal
from tests.unit.analysis.results import result_of
from tests.unit.clearing.auctions import basket, buy, curtailable, link, parent, substitute


def explained(offer, *others):
    return explain_basket(result_of(offer, *others), offer.basket_id, RunLimits(math.inf))


def order_id(order):
    return order.offers[0].order_id


def priced_at_five(product="PQR", at=0):
    return curtailable(f"SETTER-{product}", 5, at=at, **{product: 10}), buy(product, 10, 20, at=at)


def test_a_winner_is_told_its_surplus_and_who_set_the_price():
    setter, bid = priced_at_five()
    text = explained(basket("A", parent(1, PQR=6)), setter, bid).text
    assert "Accepted." in text
    assert "Its surplus is £12.00" in text  # 6 MW x £4 x half an hour
    assert f"child order {order_id(setter.children[0])} in basket {setter.basket_id} of SETTER-PQR" in text


def test_a_marginal_child_is_told_that_no_more_was_needed():
    setter, bid = priced_at_five()
    text = explained(setter, basket("A", parent(1, PQR=6)), bid).text
    assert "Accepted, and curtailed" in text
    assert "40.0% accepted, 4 MW contracted" in text
    assert "asks just the clearing price" in text


def test_a_substitute_is_told_which_one_took_its_place():
    better, worse = substitute(1, PQR=5), substitute(4, NQR=5)
    text = explained(
        basket("A", parent(0, PQR=0), better, worse), *priced_at_five(), *priced_at_five("NQR")
    ).text
    assert f"the rest went to substitutable child order {order_id(better)} (10.2.4)" in text


def test_a_dear_basket_is_told_its_loss():
    text = explained(basket("A", parent(8, PQR=10)), *priced_at_five()).text
    assert "reason code 11. At the clearing prices it would earn at best -£15.00" in text


def test_a_basket_let_down_by_its_loop_is_told_so():
    family = [basket("A", parent(price, PQR=10), at=at, loop="1") for at, price in enumerate((4, 7))]
    text = explained(*family, *priced_at_five(), *priced_at_five(at=1)).text
    assert "at best £5.00, but the baskets that go with it leave no surplus" in text
    assert f"baskets {family[0].basket_id} and {family[1].basket_id}" in text
    assert "together would earn at best -£5.00" in text


def test_a_basket_that_lost_to_its_own_unit_is_shown_the_rival():
    better, worse = basket("A", parent(1, PQR=5)), basket("A", parent(4, NQR=5))
    text = explained(worse, better, *priced_at_five(), *priced_at_five("NQR")).text
    assert f"Basket {better.basket_id}, Quick Reserve 23:00-23:30 GMT: accepted, and earns £10.00" in text


def test_a_paradoxical_rejection_is_priced():
    # Published: 10 MW at 5 serve the bid of 20, for 75.
    # Forced: 30 MW at 2 serve it and 20 MW bid at 0, for 70.
    setter, bid = priced_at_five()
    explanation = explained(basket("A", parent(2, PQR=30)), setter, bid, buy("PQR", 20, 0))
    assert explanation.forcing_cost == Decimal(5)
    assert "Forcing it in would cost £5.00 of welfare." in explanation.text
    assert f"displace basket {setter.basket_id}." in explanation.text
    assert "best that was found" not in explanation.text.partition("Forcing")[2]


def test_a_basket_that_no_outcome_can_hold_is_told_so():
    explanation = explained(basket("A", parent(1, PQR=30)), *priced_at_five())
    assert explanation.forcing_cost is None
    assert "cannot be done" in explanation.text


def test_forcing_a_parent_of_no_mw_forces_its_best_child():
    # The whole basket fills the bid, so the child's 4 MW could only be overheld: 4 MW x £1 x half an hour.
    offer = curtailable("A", 1, PQR=4)
    explanation = explained(offer, basket("B", parent(5, PQR=10)), buy("PQR", 10, 20), buy("PQR", 4, 0))
    assert explanation.forcing_cost == 2


def test_a_child_that_cannot_fit_whole_is_forced_as_far_as_it_fits():
    # The 9 MW at 1 displace 9 MW at 5, but then the rival's 20 MW of NQR, worth 20 x 15 / 2, go too.
    offer = curtailable("A", 1, PQR=10)
    rival = basket("B", parent(5, PQR=9, NQR=20))
    explanation = explained(offer, rival, buy("PQR", 9, 20), buy("NQR", 20, 20))
    assert explanation.forcing_cost == 150 - 9 * 4 / 2
    assert "90.0%, the most that fits" in explanation.text


def test_a_loss_that_its_loop_could_carry_is_not_given_as_the_reason():
    family = [basket("A", parent(price, PQR=20), at=at, loop="1") for at, price in enumerate((6, 1))]
    text = explained(*family, *priced_at_five(), *priced_at_five(at=1)).text
    assert "reason code 11" in text
    assert "which the baskets that go with it could make up. It was paradoxically rejected" in text


def test_a_twin_is_told_which_twin_cannot_break_even():
    twins = [basket("A", parent(price, PQR=20), at=at) for at, price in enumerate((1, 6))]
    text = explained(*twins, *priced_at_five(), *priced_at_five(at=1), link("PQR", 0, 1)).text
    assert f"must each break even (10.2.13), and basket {twins[1].basket_id} would not" in text


def test_a_price_that_a_twins_own_basket_sets_names_that_basket():
    twins = [curtailable("A", price, at=at, PQR=10) for at, price in enumerate((1, 9))]
    dear = [curtailable("B", price, at=at, PQR=5) for at, price in enumerate((6, 0))]
    result = result_of(*twins, *dear, buy("PQR", 15, 20), buy("PQR", 15, 20, at=1), link("PQR", 0, 1))
    assert f"basket {twins[1].basket_id} of A" in explain_price(result, "PQR", "2026-11-03T23:30").text


def test_a_shared_price_names_the_family_and_the_bid_that_caps_it():
    family = [basket("A", parent(5, PQR=10), at=at, loop="1") for at in (0, 1)]
    capping = buy("PQR", 10, 3.01, paradoxical=False)
    text = explain_price(
        result_of(*family, capping, buy("PQR", 10, 20, at=1)), "pqr", "2026-11-03 23:10"
    ).text
    assert "cleared 10 MW at £3.00/MW/h" in text
    assert f"baskets {family[0].basket_id} and {family[1].basket_id} of A" in text
    assert f"buy order {capping.order_id} at £3.01" in text


def test_an_order_with_room_to_spare_is_not_named_as_setting_the_price():
    cheap = basket("CHEAP", parent(4.99, PQR=6))
    assert "CHEAP" not in explain_price(result_of(cheap, *priced_at_five()), "PQR", "2026-11-03T23:00").text


@pytest.mark.parametrize(
    ("product", "time", "cause"),
    [
        ("XYZ", "2026-11-03T23:00", "one of DCL"),
        ("PQR", "2026-11-05T12:00", "service day"),
        ("PQR", "x", "a date"),
    ],
)
def test_a_market_that_is_not_the_days_is_refused(product, time, cause):
    with pytest.raises(Refusal, match=cause):
        explain_price(result_of(*priced_at_five()), product, time)


def slow_reserve_group(prices, **ties):
    group = [basket("A", parent(price, PSR=40), at=at, **ties) for at, price in enumerate(prices)]
    return group, [buy("PSR", 40, 5, at=at) for at in range(len(prices))]


def test_a_basket_left_out_of_its_groups_run_is_told_so_and_shown_the_bid():
    (*run, last), bids = slow_reserve_group([1, 1, 1, 1, 9], group="1")
    text = explained(last, *run, *bids).text
    assert "stands or falls" not in text
    assert "asks £9.00 for PSR, where the highest bid is £5.00" in text
    first_three = ", ".join(each.basket_id for each in run[:3])
    assert (
        f"without it, in the one run that it may have: baskets {first_three} and {run[3].basket_id}," in text
    )


def test_a_looped_group_is_a_looped_family_and_not_a_run():
    group, bids = slow_reserve_group([1, 1, 1, 30], loop="1")
    text = explained(*group, *bids).text
    assert "No looped family is accepted at a loss (10.2.14)" in text
    assert "stands or falls with its looped family" in text


def test_a_child_that_nobody_bid_for_is_not_told_that_others_filled_its_market():
    text = explained(basket("A", parent(1, DCL=10), substitute(-2, DCH=5)), buy("DCL", 10, 20)).text
    assert "Nothing was matched in DCH" in text
    assert "Nothing is bid." in text


def test_a_child_that_is_nearly_whole_is_not_shown_as_whole():
    assert "99.96% accepted" in explained(curtailable("A", 1, PBR=2500), buy("PBR", 2499, 20)).text
