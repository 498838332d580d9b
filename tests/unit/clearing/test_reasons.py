"""Reason codes (12.2.4), as docs/rules.md defines them."""

from tests.unit.clearing.auctions import Cleared, basket, buy, child, curtailable, parent, substitute


def priced_at_five(product="PQR", at=0):
    return curtailable(f"Setter {product}", 5, at=at, **{product: 10}), buy(product, 10, 20, at=at)


def test_an_accepted_order_has_no_code():
    offer, bid = priced_at_five()
    assert Cleared(offer, bid).reasons(*offer.orders, bid) == [None] * 3


def test_11_a_basket_worth_nothing_at_the_prices():
    at_the_price = basket("A", parent(5, PQR=20))
    assert Cleared(at_the_price, *priced_at_five()).reasons(at_the_price) == [11]


def test_11_only_the_best_substitute_counts_towards_a_basket():
    offer = basket("A", parent(6, PQR=20), substitute(3, PQR=10), substitute(3.5, PQR=10))
    assert Cleared(offer, *priced_at_five()).reasons(offer) == [11]


def test_12_a_profitable_basket_in_a_family_that_is_not():
    family = [basket("A", parent(price, PQR=10), at=at, loop="1") for at, price in enumerate((4, 7))]
    assert Cleared(*family, *priced_at_five(), *priced_at_five(at=1)).reasons(*family) == [12, 11]


def test_13_the_unit_earns_more_from_a_rival_basket():
    better, worse = basket("A", parent(1, PQR=5)), basket("A", parent(4, NQR=5))
    cleared = Cleared(better, worse, *priced_at_five(), *priced_at_five("NQR"))
    assert cleared.reasons(better, worse) == [None, 13]


def test_14_22_and_21_a_profitable_basket_that_does_not_fit():
    offer = basket("A", parent(1, PQR=20), child(2, PQR=1), child(5, PQR=1))
    assert Cleared(offer, *priced_at_five()).reasons(*offer.orders) == [14, 22, 21]


def test_24_a_profitable_substitutable_child_whose_parent_is_rejected():
    offer = basket("A", parent(1, PQR=20), substitute(2, PQR=1), substitute(5, PQR=1))
    assert Cleared(offer, *priced_at_five()).reasons(*offer.orders) == [14, 24, 21]


def test_23_a_profitable_child_under_an_accepted_parent():
    offer = basket("A", parent(0, PQR=0), substitute(1, PQR=5), substitute(4, NQR=5))
    cleared = Cleared(offer, *priced_at_five(), *priced_at_five("NQR"))
    assert cleared.reasons(*offer.orders) == [None, None, 23]


def test_31_and_33_a_bid_that_buys_nothing_is_above_the_price_or_is_not():
    bids = buy("PQR", 10, 1), buy("PQR", 10, 5), buy("PBR", 10, 0), buy("PBR", 10, 0.01)
    assert Cleared(*priced_at_five(), *bids).reasons(*bids) == [31, 31, 31, 33]
