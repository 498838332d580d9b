"""Paragraph 10.3."""

import pytest

from tests.unit.clearing.auctions import Cleared, basket, buy, child, parent, substitute


def test_10_3_1_a_parent_is_contracted_for_its_mw_of_each_product():
    offer = basket("A", parent(1, PQR=7, NQR=3))
    cleared = Cleared(offer, buy("PQR", 10, 20), buy("NQR", 10, 20))
    assert [cleared.outcome.sell_awards[row.order_id].executed_mw for row in offer.offers] == [7, 3]


def curtailed(kind, tenths):
    """An order for 1 MW of PQR, held to some tenths of it by what is bid for its NQR."""
    order = kind(1, PQR=1, NQR=10)
    cleared = Cleared(basket("A", parent(0, PQR=0), order), buy("PQR", 10, 20), buy("NQR", tenths, 20))
    assert cleared.ratios(order) == [tenths / 10]
    return cleared.executed(order)[0], cleared.volume("PQR")


@pytest.mark.parametrize(("tenths", "mw"), [(4, 0), (5, 1), (6, 1)])
def test_10_3_2_a_child_rounds_to_the_nearest_mw_and_a_half_up(tenths, mw):
    assert curtailed(child, tenths) == (mw, mw)


@pytest.mark.parametrize(("tenths", "mw"), [(4, 0), (9, 0), (10, 1)])
def test_10_3_3_a_substitutable_child_rounds_down(tenths, mw):
    assert curtailed(substitute, tenths) == (mw, mw)


@pytest.mark.parametrize("offered_mw", [3, 7, 49, 299])
def test_10_3_3_a_whole_mw_is_not_lost_to_binary_fractions(offered_mw):
    order = substitute(1, PQR=offered_mw)
    assert Cleared(basket("A", parent(0, PQR=0), order), buy("PQR", 1, 20)).executed(order) == [1]


def test_the_cheapest_accepted_buy_order_takes_the_residual():
    # The two children match 2.5 MW of DCL each, and round up to 6 MW against the 5 MW bought.
    halves = [
        basket("A", parent(0, DCL=0), child(1, DCL=5, DCH=2)),
        basket("B", parent(0, DCL=0), child(1, DCL=5, DML=2)),
    ]
    dear, cheap = buy("DCL", 3, 30), buy("DCL", 2, 20)
    cleared = Cleared(*halves, dear, cheap, buy("DCH", 1, 50), buy("DML", 1, 50))
    assert cleared.executed(dear, cheap) == [3, 3]
    assert cleared.ratios(dear, cheap) == [1, 1]
    assert cleared.volume("DCL") == 6


def test_a_residual_that_the_cheapest_cannot_bear_passes_to_the_next():
    # Three substitutes match 1.9 MW of DCL each, and round down to 3 MW against 5 + 0.7 MW bought.
    others = ("DCH", "DML", "DMH")
    offers = [basket(other, parent(0, DCL=0), substitute(1, DCL=2, **{other: 20})) for other in others]
    dear, cheap = buy("DCL", 5, 30), buy("DCL", 5, 20)
    cleared = Cleared(*offers, dear, cheap, *(buy(other, 19, 50) for other in others))
    assert cleared.ratios(dear, cheap) == [1, 0.14]
    assert cleared.executed(dear, cheap) == [3, 0]
