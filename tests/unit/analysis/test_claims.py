"""Every factual claim of an explanation, and every listed loss, is held to the result's tables."""

import math
import os
from fractions import Fraction

import pytest

from reserve_auction.analysis.explain.earnings import underpayments_of
from reserve_auction.analysis.explain.explanation import explain_basket
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.underpayments import find_underpayments
from tests.unit.analysis.claims import Reader
from tests.unit.analysis.results import result_of
from tests.unit.analysis.tables import Tables, contracted_mw, market_of, matched_mw, offered_mw, surplus
from tests.unit.clearing.random_books import random_book

SEEDS = range(int(os.environ.get("EXPLAINED_BOOKS", "40")))


def read_explanations(seed):
    """Checks all of a random book's explanations and losses, and returns the kinds of claim that it met."""
    book = random_book(seed)
    result = result_of(*book.baskets, *book.buy_orders, *book.links)
    tables = Tables(result.files, book.choices)
    losses = tables.losses()
    for found in (find_underpayments(result.files), underpayments_of(result)):
        assert len(found) == len(losses)
        assert {(frozenset(it.order_ids), it.surplus.asked, it.surplus.paid) for it in found} == losses

    seen = set()
    for basket, rows in tables.baskets.items():
        explanation, reader = explain_basket(result, basket, RunLimits(math.inf, 1)), Reader(tables, basket)
        reader.check(explanation.text)
        seen.update(reader.seen)

        own_losses = {ids for ids, _, _ in losses if any(row["orderID"] in ids for row in rows)}
        assert (set(reader.losses), explanation.paid_under_ask) == (own_losses, bool(own_losses))
        assert reader.seen.count("order_terms") == len({row["productID"] for row in rows})
        if reader.accepted:
            assert explanation.contracted_surplus == surplus(rows, contracted_mw)
            assert abs(Fraction(explanation.matched_surplus) - surplus(rows, matched_mw)) < 0.001
        else:
            dear = [
                row
                for row in rows
                if offered_mw(row) and Fraction(row["priceLimit"]) > tables.highest_bid(market_of(row))
            ]
            assert reader.seen.count("ask_and_bid") >= len(dear)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_an_explanation_says_only_what_the_tables_show(seed):
    assert "heading" in read_explanations(seed)
