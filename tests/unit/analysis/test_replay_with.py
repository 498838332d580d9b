import math
from dataclasses import replace
from functools import cache

import pytest

from reserve_auction import api
from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.replay.prepared import PreparedDay, prepare
from reserve_auction.analysis.replay.replacement import changed_book, with_orders_replaced
from reserve_auction.analysis.replay.replay import replay
from reserve_auction.clearing.co_optimised import what_if
from reserve_auction.clearing.runner import what_ifs
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.file_warnings import InputWarning
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.market.faults import Refusal
from reserve_auction.market.outcome import Status, Work
from tests.unit.analysis.results import effect, order_file, replay_with, result_of
from tests.unit.clearing.auctions import DAY, RULEBOOK, basket, buy, curtailable, parent
from tests.unit.clearing.enumeration import greatest_welfare
from tests.unit.clearing.random_books import random_book
from tests.unit.runner.days import simulated

pytestmark = pytest.mark.slow

UNLIMITED = RunLimits(math.inf)


def test_undercutting_shows_in_contracts_revenue_prices_and_cost():
    others = curtailable("B", 5, PQR=10), curtailable("C", 2, PQR=4), buy("PQR", 10, 20)
    before = result_of(basket("A", parent(9, PQR=6)), *others)
    changes = effect(before, replay_with(before, order_file(basket("A", parent(3, PQR=6))), UNLIMITED))
    contracts = changes.contracts[["auctionUnit", "quantityBefore", "quantityAfter"]]
    assert contracts.to_numpy().tolist() == [["A", 0, 6], ["B", 6, 0]]
    assert changes.revenue.to_numpy().tolist() == [
        ["A", True, 0, 9],
        ["B", False, 15, 0],
        ["C", False, 10, 6],
    ]
    assert changes.prices[["priceBefore", "priceAfter"]].to_numpy().tolist() == [[5, 3]]
    assert (changes.cost, changes.welfare) == (-10, 6)
    assert (round(changes.least_welfare, 2), round(changes.most_welfare, 2)) == (6, 6)


@pytest.mark.parametrize("status", list(Status))
def test_a_lower_price_that_lets_a_capped_bid_in_is_an_effect(status):
    bids = buy("PQR", 10, 50), buy("PQR", 5, 5, paradoxical=False)
    before = result_of(basket("A", parent(8, PQR=10)), curtailable("B", 1, PQR=5), *bids)
    before = replace(before, outcome=replace(before.outcome, status=status))
    after = replay_with(before, order_file(basket("A", parent(2, PQR=10))), UNLIMITED)
    assert after.outcome.welfare == (10 * (50 - 2) + 5 * (5 - 1)) / 2


def test_a_new_unit_can_join_and_its_labels_join_no_other_units_loop():
    theirs = [basket("A", parent(1, PQR=10), at=at, loop="1") for at in (0, 1)]
    before = result_of(*theirs, *(buy("PQR", 10, 20, at=at) for at in range(4)))
    ours = [
        replace(basket("NEW", parent(1, PQR=10), at=at + 2, loop="1"), basket_id=taken.basket_id)
        for at, taken in enumerate(theirs)
    ]
    after = replay_with(before, order_file(*ours), UNLIMITED)
    assert after.book.baskets[:2] == before.book.baskets
    assert after.outcome.welfare == 4 * 10 * 19 / 2


@pytest.mark.parametrize("seed", range(30))
def test_the_new_day_is_cleared_as_well_as_if_from_scratch(seed):
    book = random_book(seed)
    mine = [offer for offer in book.baskets if offer.unit == book.baskets[0].unit]
    dearer = [replace(b, parent=replace(b.parent, price_pence=1800 - b.parent.price_pence)) for b in mine]
    rest = [offer for offer in book.baskets if offer not in mine]
    before = result_of(*dearer, *rest, *book.buy_orders, *book.links)
    after = replay_with(before, order_file(*mine), UNLIMITED).outcome
    assert (after.status, float(after.welfare)) == (
        "optimal",
        pytest.approx(greatest_welfare(book), abs=1e-3),
    )


@cache
def poorly_cleared():
    """Any further search would improve on it."""
    book = simulated()
    return audited(write_result(book, clear(book, RULEBOOK, RunLimits(Work(2))), RULEBOOK))


def baskets_of_a_unit(result):
    return [offer for offer in result.book.baskets if offer.unit == result.book.baskets[0].unit]


def test_the_same_orders_change_nothing_though_a_search_would():
    before = poorly_cleared()
    assert clear(before.book, RULEBOOK, RunLimits(Work(4))).welfare > before.outcome.welfare + 100
    after = replay_with(before, order_file(*baskets_of_a_unit(before)), RunLimits(Work(2)))
    assert [after.files[name] for name in CSV_FILES] == [before.files[name] for name in CSV_FILES]


def test_an_offer_that_could_never_win_changes_nothing_though_a_search_would():
    before = poorly_cleared()
    hopeless = [basket("NEW", parent(900, DCL=10), at=at) for at in range(6)]
    changes = effect(before, replay_with(before, order_file(*hopeless), RunLimits(Work(6))))
    assert (len(changes.contracts), len(changes.prices), changes.welfare) == (0, 0, 0)
    assert changes.least_welfare < 0 < changes.most_welfare


def test_a_unit_that_leaves_is_made_up_for_and_the_what_if_itself_replays():
    before = poorly_cleared()
    unit = next(b.unit for b in before.book.baskets if before.outcome.sell_awards[b.offers[0].order_id].ratio)
    after = replay_with(before, order_file(basket(unit, parent(900, PQR=1))), RunLimits(Work(5)))
    assert after.outcome.welfare > before.outcome.welfare * 8 / 10
    assert effect(before, after).revenue.set_index("auctionUnit").revenueAfter[unit] == 0
    assert replay(after.files, UNLIMITED).differing == []


def test_orders_for_another_day_or_none_at_all_are_refused():
    book = result_of(curtailable("A", 1, PQR=10), buy("PQR", 10, 20)).book
    with pytest.raises(Refusal, match=f"row 2.*service day {DAY}"):
        with_orders_replaced(
            book, order_file(basket("A", parent(1, PQR=1), day=DAY.replace(day=9))), RULEBOOK
        )
    with pytest.raises(Refusal, match="at least one order"):
        with_orders_replaced(book, order_file(), RULEBOOK)


def four_tables(result):
    return audited({name: result.files[name] for name in CSV_FILES})


def overlooking_a():
    """B is published as winning at £5, though A asked £2. Each offers all the 10 MW that are wanted."""
    dear = result_of(basket("A", parent(9, PQR=10)), basket("B", parent(5, PQR=10)), buy("PQR", 10, 20))
    sell_orders = dear.files["sell_orders.csv"].replace(b",9.00,", b",2.00,")
    assert sell_orders != dear.files["sell_orders.csv"]
    return audited({name: dear.files[name] for name in CSV_FILES} | {"sell_orders.csv": sell_orders})


def test_the_improvement_of_a_published_day_is_kept_apart_from_the_effect():
    published = overlooking_a()
    after = replay_with(published, order_file(basket("B", parent(4, PQR=10))), UNLIMITED)
    changes = effect(published, after)
    assert (changes.improvement, changes.welfare, len(changes.contracts)) == (10 * (5 - 2) / 2, 0, 0)
    assert replay(after.files, UNLIMITED).differing == []


def test_a_better_outcome_that_a_change_brings_to_light_is_no_effect_of_it():
    """With no time to prepare, the baseline keeps B. At £15 it must go, but it should have gone at £5 too."""
    published = overlooking_a()
    day = PreparedDay(
        published, what_ifs.prepare(published.book, replace(published.outcome, bound=999), RULEBOOK, None)
    )
    found = day.what_if(changed_book(published, order_file(basket("B", parent(15, PQR=10)))), UNLIMITED)
    assert (found.start.welfare, found.before.welfare, found.after.welfare) == (75, 90, 90)


def test_a_unit_can_be_withdrawn_and_the_buy_orders_replaced():
    before = api.Result(
        four_tables(result_of(curtailable("A", 2, PQR=10), curtailable("B", 5, PQR=10), buy("PQR", 10, 20)))
    )
    changes = before.what_if(withdraw="A").changes_from(before)
    assert changes.revenue.to_numpy().tolist() == [["A", True, 10, 0], ["B", False, 0, 25]]
    changes = before.what_if(buy_orders=before.buy_orders.assign(quantity=14)).changes_from(before)
    assert changes.revenue.to_numpy().tolist() == [["A", False, 10, 25], ["B", False, 0, 10]]
    assert changes.welfare == 4 * (20 - 5) / 2
    with pytest.raises(Refusal, match="nearest name is A"):
        before.what_if(withdraw=["a"])
    with pytest.raises(Refusal, match="not both"):
        before.what_if(before.sell_orders, withdraw="A")
    with pytest.raises(Refusal, match="at least one buy order"):
        before.what_if(buy_orders=before.buy_orders[:0])


@pytest.fixture
def searches(tmp_path, monkeypatch):
    """Lists each search that improves a day, with a cache that is empty at first."""
    monkeypatch.setenv("RESERVE_AUCTION_CACHE", str(tmp_path))
    calls, improve = [], what_if.improve
    monkeypatch.setattr(what_if, "improve", lambda *given: calls.append(given) or improve(*given))
    return calls


def test_a_day_is_prepared_once_unless_it_is_given_longer_or_is_another_day(searches):
    counts = []
    other = four_tables(result_of(curtailable("A", 2, PQR=10), buy("PQR", 10, 20)))
    for day, seconds in (
        (overlooking_a(), 20),
        (overlooking_a(), 20),
        (overlooking_a(), 0),
        (overlooking_a(), 40),
        (other, 20),
    ):
        assert prepare(day, RunLimits(seconds)).baseline.welfare == 90
        counts.append(len(searches))
    assert counts == [1, 1, 1, 2, 3]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-30], lambda data: data[:70] + bytes(20) + data[90:]]
)
def test_a_damaged_cache_is_made_again(searches, tmp_path, damage):
    prepare(overlooking_a(), RunLimits(20))
    (stored,) = tmp_path.rglob("*.npz")
    stored.write_bytes(damage(stored.read_bytes()))
    assert (prepare(overlooking_a(), RunLimits(20)).baseline.welfare, len(searches)) == (90, 2)


def test_a_cache_that_cannot_be_written_is_named_and_the_what_if_goes_on(searches, tmp_path):
    (tmp_path / "baselines").touch()
    with pytest.warns(InputWarning, match="RESERVE_AUCTION_CACHE"):
        assert prepare(overlooking_a(), RunLimits(20)).baseline.welfare == 90
