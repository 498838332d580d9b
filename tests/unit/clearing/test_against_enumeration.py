"""Seeded random books: the engine finds the welfare that brute force does, and the audit passes."""

import pytest

from reserve_auction.audit.verdict import audit
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.reports.results import write_result
from tests.unit.clearing.auctions import RULEBOOK, Cleared
from tests.unit.clearing.enumeration import greatest_welfare
from tests.unit.clearing.random_books import random_book

pytestmark = pytest.mark.slow

SEEDS = range(200)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_agrees_with_enumeration_and_the_audit(seed):
    book = random_book(seed)
    cleared = Cleared(*book.baskets, *book.buy_orders, *book.links)
    assert cleared.welfare == pytest.approx(greatest_welfare(book), abs=1e-3)
    verdict = audit(read_result(write_result(cleared.book, cleared.outcome, RULEBOOK)))
    assert [str(breach) for breach in verdict.breaches] == []


def test_the_caps_cost_welfare_in_many_of_those_books():
    books = [random_book(seed) for seed in SEEDS[:40]]
    assert sum(greatest_welfare(book, capped=False) > greatest_welfare(book) + 0.01 for book in books) >= 8
