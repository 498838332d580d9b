"""10.4: prices are whole pence in range, of least cost, and the most even of those."""

import pytest

from tests.unit.audit.results import Result, buy, buy_capping, child, parent, substitute


def test_10_4_a_penny_more_than_the_marginal_offer_is_caught():
    assert Result(parent(1, 10, 5), parent(2, 10, 2), buy(20), price=5.01).messages() == (
        "10.4: priced above least cost: PQR at 2026-10-31T23:00:00 (£5.01 against £5.00). "
        "The day costs £50.10, against £50.00 at least-cost prices before rounding"
    )


@pytest.mark.parametrize(("price", "broken"), [(3.33, {"10.2.13"}), (3.34, set()), (3.35, {"10.4"})])
def test_10_4_an_exact_price_is_rounded_up_to_the_next_penny(price, broken):
    # 1 MW at £10 and 2 MW at £0 break even at £3.333...
    assert Result(parent(1, 1, 10), child(1, 2, 0), buy(3), price=price).broken() == broken


def test_10_4_a_price_is_whole_pence():
    assert Result(parent(1, 1, 10), child(1, 2, 0), buy(3), price=3.334).broken() == {"10.4"}


def loop_across_two_markets(prices, later_cap=50):
    """A loop needs two prices to sum to £10. A penny costs three times as much in the first market."""
    return Result(
        *(parent(1, 10, 5, unit="A", loop=1), parent(3, 20, 1), buy(30)),
        *(parent(2, 10, 5, unit="A", loop=1, at=1), buy_capping(10, later_cap, at=1)),
        price={("PQR", at): price for at, price in enumerate(prices)},
    )


@pytest.mark.parametrize(
    ("prices", "broken"),
    [((1, 9), set()), ((5, 5), {"10.4"}), ((1.01, 8.99), {"10.4"}), ((1, 9.01), {"10.4"})],
)
def test_10_4_a_loop_is_paid_where_that_costs_least(prices, broken):
    assert loop_across_two_markets(prices).broken() == broken


@pytest.mark.parametrize(("prices", "broken"), [((3, 7), set()), ((3.01, 7), {"10.4"}), ((4, 6), {"10.4"})])
def test_10_4_a_cap_moves_the_rest_to_the_dearer_market(prices, broken):
    assert loop_across_two_markets(prices, later_cap=7).broken() == broken


@pytest.mark.parametrize(
    ("prices", "broken"),
    [((5, 5), set()), ((0, 10), {"10.4"}), ((4.99, 5.01), {"10.4"}), ((5, 5.01), {"10.4"})],
)
def test_10_4_among_equal_costs_the_most_even_prices_win(prices, broken):
    result = Result(
        *(parent(1, 10, 2, unit="A", loop=1), buy(10)),
        *(parent(2, 10, 8, unit="A", loop=1, at=1), buy(10, at=1)),
        price={("PQR", at): price for at, price in enumerate(prices)},
    )
    assert result.broken() == broken


def test_10_4_every_price_may_be_rounded_up_though_one_would_do():
    # Both are exactly £5.005. £5.00 and £5.01 would also pay the loop, but are not what the rule gives.
    result = Result(
        *(parent(1, 10, 5, unit="A", loop=1), buy(10)),
        *(parent(2, 10, 5.01, unit="A", loop=1, at=1), buy(10, at=1)),
        price=5.01,
    )
    assert result.broken() == set()


@pytest.mark.parametrize(("price", "broken"), [(5, set()), (5.01, {"10.4"})])
def test_10_4_a_price_that_costs_nothing_is_still_as_low_as_it_can_be(price, broken):
    orders = [parent(1, 0, 0), substitute(1, 10, 5, 0.04, executed=0), buy(10, ratio=0.04, executed=0)]
    assert Result(*orders, price=price).broken() == broken


@pytest.mark.parametrize(("price", "broken"), [(-20, set()), (-19.99, {"10.4"}), (0, {"10.4"})])
def test_10_4_response_goes_down_to_its_negative_floor(price, broken):
    assert Result(parent(1, 10, -20, product="DRH"), buy(10, product="DRH"), price=price).broken() == broken


def test_10_4_a_price_stays_in_its_range_even_if_a_loop_would_bear_less():
    result = Result(
        *(parent(1, 10, 5, unit="A", loop=1), buy(10)),
        *(parent(2, 10, 5, unit="A", loop=1, at=1), buy(10, at=1)),
        price={("PQR", 0): -1, ("PQR", 1): 11},
    )
    assert "PQR at 2026-10-31T23:00:00 is priced at -£1.00, outside £0.00 to £999.99" in result.messages()


@pytest.mark.parametrize(("product", "price"), [("NQR", 0.01), ("DCL", -20)])
def test_10_4_a_market_in_which_nothing_matched_has_price_zero(product, price):
    assert Result(price={(product, 0): price}).broken() == {"10.4"}
