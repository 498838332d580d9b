from decimal import Decimal

import pytest

from reserve_auction.market.gaps import describe_gap_share, gap_share


@pytest.mark.parametrize(
    ("gap", "cost", "shown"),
    [
        ("250", "100000", "0.250% of cost"),
        ("30", "2", "1,500.000% of cost"),
        ("0.000001", "700", "0.000% of cost"),
        ("0.01", "100000", "under 0.001% of cost"),
        ("5", "-1000", "0.500% of cost, ignoring its sign"),
        ("5", "0", "no cost to compare with"),
    ],
)
def test_a_gap_is_shown_as_a_share_of_cost(gap, cost, shown):
    assert describe_gap_share(Decimal(gap), Decimal(cost)) == shown


def test_the_share_is_never_negative_and_is_unknown_without_a_cost():
    assert [gap_share(Decimal(5), Decimal(cost)) for cost in (-20, 0, 20)] == [0.25, None, 0.25]
