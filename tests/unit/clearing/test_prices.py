"""Paragraph 10.4."""

from decimal import Decimal

from tests.unit.clearing.auctions import Cleared, basket, buy, child, curtailable, parent, substitute


def test_the_dearest_accepted_offer_sets_the_price_and_a_part_filled_bid_does_not():
    cleared = Cleared(curtailable("A", 2, PQR=5), curtailable("B", 3, PQR=5), buy("PQR", 30, 20))
    assert cleared.price("PQR") == 3
    assert cleared.outcome.cost == 10 * 3 / 2


def test_a_price_can_be_negative():
    cleared = Cleared(basket("A", parent(-7.5, DCL=10)), buy("DCL", 10, 20))
    assert (cleared.price("DCL"), cleared.outcome.cost) == (-7.5, 10 * -7.5 * 4)


def test_a_family_is_paid_in_the_window_where_that_costs_least():
    family = [basket("A", parent(5, PQR=10), at=at, loop="1") for at in (0, 1)]
    cleared = Cleared(*family, curtailable("B", 1, PQR=50), buy("PQR", 60, 20), buy("PQR", 10, 20, at=1))
    assert [cleared.price("PQR", 0), cleared.price("PQR", 1)] == [1, 9]


def test_a_cap_moves_the_rest_of_the_payment_to_the_dearer_window():
    family = [basket("A", parent(5, PQR=10), at=at, loop="1") for at in (0, 1)]
    bids = buy("PQR", 60, 20), buy("PQR", 10, 7.01, at=1, paradoxical=False)
    cleared = Cleared(*family, curtailable("B", 1, PQR=50), *bids)
    assert [cleared.price("PQR", 0), cleared.price("PQR", 1)] == [3, 7]


def test_among_equal_costs_the_prices_are_as_even_as_they_can_be():
    # 24 must be paid over three windows, and the first cannot pass 2.
    family = [basket("A", parent(8, PQR=10), at=at, loop="1") for at in range(3)]
    bids = [buy("PQR", 10, price, at=at, paradoxical=False) for at, price in enumerate((2.01, 50, 50))]
    cleared = Cleared(*family, *bids)
    assert [cleared.price("PQR", at) for at in range(3)] == [2, 11, 11]


def test_prices_under_the_highest_are_evened_too():
    high = [basket("A", parent(30, PQR=10), at=at, loop="1") for at in (0, 1)]
    low = [basket("B", parent(price, NQR=10), at=at, loop="2") for at, price in enumerate((1, 5))]
    cleared = Cleared(
        *high, *low, *(buy(product, 10, 50, at=at) for product in ("PQR", "NQR") for at in (0, 1))
    )
    assert [cleared.price(product, at) for product in ("PQR", "NQR") for at in (0, 1)] == [30, 30, 3, 3]


def test_prices_round_up_to_the_penny():
    cleared = Cleared(basket("A", parent(10, PQR=1), child(0, PQR=2)), buy("PQR", 3, 20))
    assert cleared.price("PQR") == 3.34
    assert cleared.outcome.cost == Decimal("5.01")


def test_the_cost_that_is_minimised_is_that_of_the_rounded_volumes():
    # 1.9 MW of PQR round down to 1, so a pound on PQR costs less than it pays the unit, and NQR stays at 0.
    order = substitute(10, PQR=2, NQR=20)
    cleared = Cleared(basket("A", parent(0, PQR=0), order), buy("PQR", 10, 200), buy("NQR", 19, 200))
    assert [cleared.price("PQR"), cleared.price("NQR")] == [110, 0]


def test_a_market_in_which_nothing_matched_has_price_zero():
    cleared = Cleared(basket("A", parent(-5, DCL=20)), buy("DCL", 10, 20))
    assert cleared.price("DCL") == 0
