"""12.2.4. In each case the price is £5 in the first two windows, and one code alone is right."""

import pytest

from tests.unit.audit.results import Result, buy, child, parent, substitute

pytestmark = pytest.mark.slow

CODES = (None, 11, 12, 13, 14, 21, 22, 23, 24, 31, 33)
PRICE_SETTERS = (parent(90, 10, 5), buy(10), parent(91, 10, 5, at=1), buy(10, at=1))


def codes_that_pass(orders_with, finer=True, **options):
    passing = set()
    for code in CODES:
        result = Result(*PRICE_SETTERS, *orders_with(code), price=5, **options)
        result.record |= {"finer_reason_codes": True} if finer else {}
        broken = result.broken()
        assert broken <= {"12.2.4"}
        if not broken:
            passing.add(code)
    return passing


@pytest.mark.parametrize(("offer", "due"), [(6, 11), (5, 11), (4.99, 14)])
def test_12_2_4_a_basket_must_be_worth_more_than_nothing(offer, due):
    assert codes_that_pass(lambda code: [parent(1, 10, offer, 0, code=code)]) == {due}


@pytest.mark.parametrize(("kind", "due"), [(child, 14), (substitute, 11)])
def test_12_2_4_a_basket_counts_all_its_profitable_children_but_one_substitute(kind, due):
    # The parent loses 10 and each child gains 6. The child at £9 counts for nothing.
    gaining = kind(1, 6, 4, 0, code=24 if kind is substitute else 22)
    others = [gaining, gaining, child(1, 50, 9, 0, code=21)]
    assert codes_that_pass(lambda code: [parent(1, 10, 6, 0, code=code), *others]) == {due}


@pytest.mark.parametrize("binding", ["loop", "link"])
def test_12_2_4_a_profitable_basket_in_a_family_that_is_not(binding):
    def orders(code):
        loop = 1 if binding == "loop" else None
        return [
            parent(1, 10, 4, 0, unit="A", loop=loop, code=code),
            parent(2, 10, 6, 0, unit="A", loop=loop, at=1, code=11),
        ]

    setters = [order | {"auctionUnit": "S"} if "basketID" in order else order for order in PRICE_SETTERS]
    links = [("PQR", range(2))] if binding == "link" else []
    assert {c for c in CODES if Result(*setters, *orders(c), price=5, links=links).verdict().passed} == {12}


@pytest.mark.parametrize(("at", "offer", "due"), [(0, 3.01, 13), (0, 3, 14), (1, 3.01, 14)])
def test_12_2_4_an_overlapping_rival_must_earn_strictly_more(at, offer, due):
    rival = [parent(2, 10, 3, unit="A", at=at), buy(10, at=at)]
    assert codes_that_pass(lambda code: [parent(1, 10, offer, 0, unit="A", code=code), *rival]) == {due}


def test_12_2_4_either_code_passes_where_the_rivals_ratio_cannot_decide():
    # The rival earns a third of 3 MW x £2, which is the basket's 1 MW x £2 to within the eighth decimal.
    rival = [parent(2, 0, 0, unit="A"), child(2, 3, 3, 1 / 3, unit="A"), buy(1)]
    assert codes_that_pass(lambda code: [parent(1, 1, 3, 0, unit="A", code=code), *rival]) == {13, 14}


@pytest.mark.parametrize(
    ("offers", "due"), [((4, 5, 5, 5, 9), 14), ((4, 5, 5, 6, 5), 12), ((4, 5, 5, 7, 3), 14)]
)
def test_12_2_4_a_flexible_groups_family_is_its_most_valuable_run(offers, due):
    def orders(code):
        for at, offer in enumerate(offers):
            where = {"product": "PSR", "at": at}
            given = code if at == 0 else 11 if offer >= 5 else 14
            yield parent(at + 1, 10, offer, 0, unit="A", group=1, code=given, **where)
            yield from (parent(at + 11, 10, 5, unit="B", group=2, **where), buy(10, **where))

    assert codes_that_pass(orders) == {due}


@pytest.mark.parametrize(("taken", "offer", "due"), [(0, 5, 21), (1, 5, 21), (0, 4.99, 22), (1, 4.99, 23)])
def test_12_2_4_a_rejected_child(taken, offer, due):
    basket = [parent(1, 1, 5), buy(1)] if taken else [parent(1, 10, 9, 0, code=11)]
    assert codes_that_pass(lambda code: [*basket, child(1, 10, offer, 0, code=code)]) == {due}


@pytest.mark.parametrize(("finer", "due"), [(True, {24}), (False, {22, 24})])
def test_12_2_4_a_substitutable_child_of_a_rejected_parent(finer, due):
    rejected = parent(1, 10, 9, 0, code=11)
    assert codes_that_pass(lambda code: [rejected, substitute(1, 10, 4.99, 0, code=code)], finer) == due


@pytest.mark.parametrize(
    ("bid", "finer", "due"), [(5, True, {31}), (5, False, {31}), (5.01, True, {33}), (5.01, False, {31, 33})]
)
def test_12_2_4_a_rejected_buy_order(bid, finer, due):
    assert codes_that_pass(lambda code: [buy(10, bid, 0, code=code)], finer) == due


def test_12_2_4_an_accepted_order_has_no_code():
    assert codes_that_pass(lambda code: [parent(1, 1, 5, code=code), buy(1)]) == {None}
    assert codes_that_pass(lambda code: [parent(1, 1, 5), buy(1, code=code)]) == {None}
