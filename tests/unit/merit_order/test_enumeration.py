"""The engine against a trial of every whole MW of every order, valued in the words of 9.2.8."""

import math
import random
from dataclasses import replace
from decimal import Decimal
from itertools import product

import pytest

from reserve_auction.analysis.audited import audited
from reserve_auction.clearing.merit_order import chain
from reserve_auction.clearing.merit_order.acceptance import accepted_mw
from reserve_auction.clearing.merit_order.orders import merit_orders
from reserve_auction.clearing.merit_order.patterns import Patterns
from reserve_auction.clearing.runner.auction import clear, force_in_merit_order
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.results import write_result
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Work
from reserve_auction.simulation.character import Character
from reserve_auction.simulation.market import simulate_market
from tests.unit.merit_order.books import AREA, BR, DAY, Cleared, buy, sell, window

pytestmark = pytest.mark.slow

WINDOWS = 4


def random_case(seed):
    """With a minimum of 3 MW, an order can be twice the minimum and still have few choices.

    Most have windows of six hours, since a day of four is quick to write and audit.
    """
    draw = random.Random(seed)
    least = draw.choice([3, 3, 50])
    base = draw.choice([BR, AREA])
    lowest = -6 if seed % 5 == 0 else 0
    changes = {"min_sell_mw": least, "min_price": Decimal(lowest), "window_minutes": 360 if seed % 8 else 30}
    rulebook = base.model_copy(update={"services": (base.services[0].model_copy(update=changes),)})
    orders, bids = [], []
    for unit in "ABCD":
        at = 0
        while at < WINDOWS:
            stretch = range(at, min(at + draw.randint(1, 3), WINDOWS))
            link = f"{ord(unit)}{at}" if len(stretch) > 1 and draw.random() < 0.8 else None
            direction = draw.choices(["PBR", "NBR"], [6, 1])[0]
            orders += (
                sell(unit, least + draw.randint(0, 3), lowest + draw.randint(0, 9), w, link, direction)
                for w in stretch
            )
            at = stretch.stop
    for at, direction in product(range(WINDOWS), ["PBR", "NBR"]):
        for _ in range(draw.choice([0, 1, 2, 2, 3, 3, 3, 3])):
            mw = least * draw.randint(0, 2) + draw.randint(0, 3)
            bids.append(buy(mw, lowest + draw.randint(3, 14), at, direction))
    windows = dict(
        zip(map(window, range(WINDOWS)), rulebook.windows(rulebook.services[0], DAY), strict=False)
    )
    orders, bids = ([replace(each, window=windows[each.window]) for each in side] for side in (orders, bids))
    return orders, bids, rulebook


def solved(orders, bids, rulebook):
    book = Book("1", DAY, tuple(orders), tuple(bids))
    return book, clear(book, rulebook, RunLimits(math.inf))


def market_surplus(orders, sizes, bids, rulebook):
    """In MW-pence, or None if the outcome breaks 9.2.2 or 9.2.4."""
    limits = sorted((bid.price_pence for bid in bids for _ in range(bid.quantity_mw)), reverse=True)
    total = sum(sizes)
    if not total:
        return 0
    price = max(order.parent.price_pence for order, mw in zip(orders, sizes, strict=True) if mw)
    if total > len(limits) or price > limits[total - 1]:
        return None
    if rulebook.bought_mw_valued_at == "last step":
        buyers = total * (limits[total - 1] - price)
    else:
        buyers = sum(limit - price for limit in limits[:total])
    return buyers + sum(mw * (price - o.parent.price_pence) for o, mw in zip(orders, sizes, strict=True))


def greatest_surplus(orders, bids, rulebook, forced=None):
    """In pounds, or None if `forced` cannot be accepted."""
    least = rulebook.services[0].min_sell_mw
    partial = {frozenset(): 0}  # The best so far, by what has been decided of each link.
    windows = rulebook.windows(rulebook.services[0], DAY)[:WINDOWS]
    for at, direction in product(windows, ["PBR", "NBR"]):
        own = [o for o in orders if (o.window, o.offers[0].product) == (at, direction)]
        curve = [bid for bid in bids if (bid.window, bid.product) == (at, direction)]
        best = {}
        for sizes in product(
            *([0] * (o is not forced) + [*range(least, o.offers[0].quantity_mw + 1)] for o in own)
        ):
            if (surplus := market_surplus(own, sizes, curve, rulebook)) is not None:
                links = frozenset((o.loop_id, mw > 0) for o, mw in zip(own, sizes, strict=True) if o.loop_id)
                best[links] = max(surplus, best.get(links, -math.inf))
        joined = {}
        for (before, so_far), (links, surplus) in product(partial.items(), best.items()):
            if len(dict(both := before | links)) == len(both):
                joined[both] = max(so_far + surplus, joined.get(both, -math.inf))
        partial = joined
    return Decimal(max(partial.values())) * windows[0].half_hours / 200 if partial else None


def test_the_engine_agrees_with_enumeration_and_passes_the_audit():
    rounds = []
    for seed in range(260):
        orders, bids, rulebook = case = random_case(seed)
        outcome = Cleared(*orders, *bids, rulebook=rulebook).outcome if seed < 120 else solved(*case)[1]
        assert outcome.welfare == outcome.bound == greatest_surplus(*case), seed
        rounds.append(outcome.work.rounds)
    assert sum(count > 1 for count in rounds) > 20, "too few books needed the choice among patterns"


def test_so_does_the_program_by_orders_which_takes_over_when_patterns_are_too_many(monkeypatch):
    monkeypatch.setattr(chain, "MAX_PATTERNS", 0)
    for seed in range(200, 290):
        orders, bids, rulebook = random_case(seed)
        _, outcome = solved(orders, bids, rulebook)
        assert outcome.welfare == outcome.bound == greatest_surplus(orders, bids, rulebook), seed


def test_so_does_the_best_outcome_with_a_rejected_order_forced_in():
    tried = 0
    for seed in range(300, 340):
        orders, bids, rulebook = random_case(seed)
        book, outcome = solved(orders, bids, rulebook)
        awards = outcome.sell_awards
        order = next(
            (each for each in orders if awards[each.offers[0].order_id].reason in (43, 45, 46)), None
        )
        if order and (due := greatest_surplus(orders, bids, rulebook, order)) is not None:
            forced = force_in_merit_order(book, outcome, order, rulebook, RunLimits(math.inf))
            assert forced.welfare == forced.bound == due, seed
            tried += 1
    assert tried > 20


def test_ties_between_links_are_judged_by_the_mw_that_would_be_bought():
    tried = 0
    for seed in range(30):
        orders, bids, rulebook = random_case(seed)
        for merit in merit_orders(Book("1", DAY, orders, bids), rulebook, 1)[0][:WINDOWS]:
            market = Patterns(merit)
            for links in ((), *zip(market.linked), market.linked):
                if market.surplus(links) > -math.inf:
                    assert market.bought_mw(links) == sum(accepted_mw(merit, links).values()), seed
                    tried += 1
    assert tried > 200


@pytest.fixture(scope="module")
def simulated():
    book = simulate_market(DAY, BR, seed=2, scale=0.06, character=Character.LUMPY).book
    return book, clear(book, BR, RunLimits(math.inf))


@pytest.mark.parametrize("search", [0, Work(1, (0,)), Work(2, (1, 2))], ids=str)
def test_a_search_cut_short_is_valid_and_its_bound_holds_and_it_can_be_repeated(simulated, search):
    book, best = simulated
    hasty = clear(book, BR, RunLimits(search))
    audited(write_result(book, hasty, BR))
    assert (hasty.status, best.status) == ("feasible", "optimal")
    assert 0 < hasty.welfare <= best.welfare <= hasty.bound
    again = clear(book, BR, RunLimits(hasty.work))
    assert (again.sell_awards, again.bound) == (hasty.sell_awards, hasty.bound)


def test_the_recorded_work_gives_the_same_outcome_on_one_core(simulated):
    book, best = simulated
    assert best.work.rounds > 1
    assert clear(book, BR, RunLimits(best.work, cores=1)).sell_awards == best.sell_awards
