"""No order may be so large that a ratio of eight decimals cannot place its MW."""

import pytest

from reserve_auction.formats.orders.books import read_book, write_book
from reserve_auction.market.faults import Refusal
from reserve_auction.market.orders import Book
from tests.unit.analysis.results import result_of
from tests.unit.clearing.auctions import DAY, RULEBOOK, buy, curtailable


@pytest.mark.parametrize(("offered_mw", "bid_mw"), [(10**7 + 1, 7), (10**8, 7), (7, 10**8)])
def test_a_larger_offer_or_bid_is_refused(offered_mw, bid_mw):
    book = Book("1", DAY, (curtailable("A", 1, PBR=offered_mw),), (buy("PBR", bid_mw, 20),))
    with pytest.raises(
        Refusal, match=f'quantity: found "{max(offered_mw, bid_mw)}", expected at most 10,000,000 MW'
    ):
        read_book(write_book(book, RULEBOOK), RULEBOOK, DAY)


@pytest.mark.parametrize("offered_mw", [9_999_997, 10**7])
def test_one_mw_of_the_largest_offer_clears_at_the_highest_price_and_passes_the_audit(offered_mw):
    outcome = result_of(curtailable("A", 999.98, PBR=offered_mw), buy("PBR", 1, 999.99)).outcome
    assert (sum(outcome.volumes_mw.values()), float(outcome.cost)) == (1, 999.98 / 2)
