"""A four-hour block of 10 MW of response is worth 40 times its price."""

import pytest

from reserve_auction.market.faults import Refusal


def factor(case, value, start=0, end=240, name="response_factors.csv"):
    case.add(name, auctionUnit="U", auctionProduct="DRH", **case.span(start - 60, end - 60), factor=value)


def block(case, price):
    case.contract("DRH", price=price, starts=(-60,), minutes=240)


@pytest.mark.parametrize(
    ("factors", "paid"),
    [
        ([(0, start, start + 30) for start in range(0, 210, 30)] + [(1, 210, 240)], "20.00"),
        ([(0.5, 0, 60)], "140.00"),  # The other three hours are paid in full.
        ([(0.25, 120, 480), (0, -240, 10)], "93.33"),  # 110 minutes at 1 and 120 at a quarter
        ([(0.5, 0, 240), (0.5, 0, 240)], "80.00"),
    ],
)
def test_each_factor_covers_its_own_time(case, factors, paid):
    block(case, 4)
    for each in factors:
        factor(case, *each)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize("second", [(0.5, 0, 240), (1, 30, 60), (0.5, 239, 300)])
def test_factors_that_overlap_are_refused(case, second):
    block(case, 4)
    factor(case, 1)
    factor(case, *second)
    with pytest.raises(Refusal, match=r"row 3, column deliveryStart.*overlaps that of row 2"):
        case.settle()


def test_a_later_file_corrects_a_factor_for_its_own_time_and_is_named(case):
    block(case, 4)
    factor(case, 0, name="response_factors/1.csv")
    factor(case, 1, 60, 120, name="response_factors/2.csv")
    outcome = case.settle()
    assert outcome.paid() == ["40.00"] and "two files give U a factor" in str(outcome.warnings[0])


@pytest.mark.parametrize("value", [0, 0.5, 1])
def test_no_factor_reduces_what_is_owed_at_a_negative_price(case, value):
    block(case, -20)
    factor(case, value)
    assert case.settle().paid() == ["-800.00"]


def test_a_unit_that_is_unavailable_at_a_negative_price_still_owes(case):
    block(case, -20)
    case.add("unavailability.csv", auctionUnit="U", **case.span(0, 30), reason="Off")
    (line,) = case.settle().lines("availability")
    assert (line["amount"], line["forfeited"], line["failures"]) == ("-800.00", "0.00", "AVAL")
