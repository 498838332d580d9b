"""Nothing but the seed settles a tie."""

import random
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from reserve_auction.clearing.co_optimised.bundles import form_bundles
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.clearing.co_optimised.ties import shuffle
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.orders.books import read_book, write_book
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.ids import number_baskets, number_buy_orders
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Work
from tests.unit.clearing.auctions import DAY, RULEBOOK, Cleared, basket, buy, child, curtailable, parent
from tests.unit.runner.days import simulated

pytestmark = pytest.mark.slow

DRAWS = 200
FAIR = range(75, 126)  # 100 wins, give or take 3.5 standard deviations.


def whole(unit):
    return basket(unit, parent(3, PQR=10))


def flexible(unit):
    return curtailable(unit, 3, PQR=10)


@pytest.mark.parametrize("offer", [whole, flexible])
def test_each_of_two_identical_offers_wins_about_half_the_time(offer):
    first, second = offer("AAA"), offer("ZZZ")
    results = [Cleared(first, second, buy("PQR", 10, 20), seed=seed) for seed in range(DRAWS)]
    wins = [result.executed(first.orders[-1], second.orders[-1]) for result in results]
    assert wins.count([10, 0]) in FAIR
    assert wins.count([10, 0]) + wins.count([0, 10]) == DRAWS


def test_with_no_seed_the_rest_of_the_book_decides():
    first, second = whole("AAA"), whole("ZZZ")
    results = [Cleared(first, second, buy("PQR", 10, 20 + day)) for day in range(DRAWS)]
    assert sum(result.ratios(first)[0] for result in results) in FAIR


def test_a_larger_unit_has_no_better_chance_with_the_same_offer():
    small, large = whole("A"), whole("B")
    rest = [basket("B", parent(1, PQR=5), child(2, PQR=5), at=at) for at in range(1, 4)]
    bids = [buy("PQR", 10, 20, at=at) for at in range(4)]
    assert (
        sum(Cleared(small, large, *rest, *bids, seed=seed).ratios(small)[0] for seed in range(DRAWS)) in FAIR
    )


def disguised(book, draw):
    """The same offers with the rows in another order, other ids and other times of upload."""
    baskets, buy_orders = (draw.sample(items, len(items)) for items in (book.baskets, book.buy_orders))
    entered = datetime(2026, 11, 1, tzinfo=UTC)

    def stamped(order):
        at = entered + timedelta(seconds=draw.randrange(10**5))
        return replace(order, offers=tuple(replace(offer, entry_time=at) for offer in order.offers))

    baskets = [replace(basket, parent=stamped(basket.parent)) for basket in baskets]
    relabelled = replace(
        book, baskets=number_baskets(baskets, 7000), buy_orders=number_buy_orders(buy_orders, 9)
    )
    files = write_book(relabelled, RULEBOOK)
    header, *rows = files["sell_orders.csv"].splitlines(keepends=True)
    return read_book(files | {"sell_orders.csv": header + b"".join(draw.sample(rows, len(rows)))}, RULEBOOK)


def test_rows_labels_and_upload_times_change_no_contract():
    book = simulated()
    other = disguised(book, random.Random(1))
    ours, theirs = (clear(each, RULEBOOK, RunLimits(Work(5))) for each in (book, other))
    assert ours.seed == theirs.seed
    assert form_contracts(book, ours) == form_contracts(other, theirs) != []


def test_the_names_of_units_change_no_price_or_volume():
    book = simulated()
    renamed = replace(book, baskets=tuple(replace(basket, unit=basket.unit[::-1]) for basket in book.baskets))
    ours, theirs = (clear(each, RULEBOOK, RunLimits(Work(5))) for each in (book, renamed))
    assert (ours.seed, ours.sell_awards, ours.prices_pence) == (
        theirs.seed,
        theirs.sell_awards,
        theirs.prices_pence,
    )


def test_six_equal_units_with_room_for_two_share_a_days_windows():
    """Each expects 16 of the 48, with a standard deviation of 3.3."""
    offers = [basket(unit, parent(5, PQR=10), at=at) for unit in "ABCDEF" for at in range(48)]
    result = Cleared(*offers, *(buy("PQR", 20, 15, at=at) for at in range(48)))
    wins = Counter(offer.unit for offer in offers if result.ratios(offer)[0])
    assert wins.total() == 96 and all(6 <= wins[unit] <= 26 for unit in "ABCDEF")


def test_the_same_book_is_drawn_afresh_on_another_day():
    book = Book("1", DAY, tuple(whole(unit) for unit in "ABCDEF"), (buy("PQR", 20, 15),))
    bundles = form_bundles(book, RULEBOOK, Markets(book, RULEBOOK))
    firsts = Counter(shuffle(bundles, [], DAY + timedelta(days=days), None)[0][0].unit for days in range(600))
    assert all(68 <= firsts[unit] <= 132 for unit in "ABCDEF")  # 100, give or take 3.5 deviations.
