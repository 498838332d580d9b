"""A what-if shows the effect of the change, and none of a longer search, however poor its baseline."""

import math
import os
import random
from dataclasses import replace
from decimal import Decimal
from functools import cache

import pytest

from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.replay.prepared import PreparedDay, prepare
from reserve_auction.analysis.replay.replacement import with_baskets, with_units_withdrawn
from reserve_auction.clearing.runner import what_ifs
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.outcome import Status, Work
from reserve_auction.simulation.market import Character
from tests.unit.clearing.auctions import RULEBOOK, basket, book_of, parent
from tests.unit.clearing.enumeration import greatest_welfare
from tests.unit.clearing.random_books import Choice, random_book
from tests.unit.runner.days import breaches, simulated

pytestmark = pytest.mark.slow

UNLIMITED = RunLimits(math.inf)
NOISE = Decimal("0.0001")
SEEDS = range(int(os.environ.get("WHAT_IF_SEEDS", "25")))


def repriced(basket, pence, only=None):
    floor = RULEBOOK.products[basket.offers[0].product].min_price_pence

    def shifted(order):
        return (
            replace(order, price_pence=max(order.price_pence + pence, floor))
            if only in (None, order)
            else order
        )

    return replace(basket, parent=shifted(basket.parent), children=tuple(map(shifted, basket.children)))


def shifted_book(book, unit, pence):
    return replace(book, baskets=tuple(repriced(b, pence) if b.unit == unit else b for b in book.baskets))


def tiny(seed):
    drawn = random_book(seed)
    return book_of(*drawn.baskets, *drawn.buy_orders, *drawn.links)


def poor_outcome(book):
    """A valid outcome that overlooks the first unit, with a bound that says so."""
    without = with_units_withdrawn(book, {book.baskets[0].unit})
    partial = clear(without, RULEBOOK, UNLIMITED, seed=1)
    outcome = what_ifs.prepare(without, partial, RULEBOOK, None).carry(without, partial, book)
    return replace(outcome, bound=Decimal(10**6), status=Status.FEASIBLE)


def unimproved(book, outcome):
    published = audited(write_result(book, outcome, RULEBOOK))
    return PreparedDay(published, what_ifs.prepare(published.book, published.outcome, RULEBOOK, None))


@cache
def poor_day(kind, seed):
    """A day whose baseline any search would improve on."""
    if kind == "tiny":
        return unimproved(book := tiny(seed), poor_outcome(book))
    book = simulated(seed, Character(kind))
    return unimproved(book, clear(book, RULEBOOK, RunLimits(Work(2))))


POOR_DAYS = [*(("tiny", seed) for seed in SEEDS), *((kind.value, 1) for kind in Character)]


def units_to_try(day, seed):
    units = sorted({basket.unit for basket in day.published.book.baskets})
    return random.Random(seed).sample(units, min(len(units), 2))


@pytest.mark.parametrize(("kind", "seed"), POOR_DAYS)
def test_no_change_has_no_effect(kind, seed):
    day = poor_day(kind, seed)
    book = day.published.book
    copied = replace(book, baskets=tuple(replace(basket) for basket in reversed(book.baskets)))
    found = day.what_if(copied, UNLIMITED)
    assert form_contracts(copied, found.after) == form_contracts(book, day.published.outcome)
    assert found.after.welfare == found.before.welfare


@pytest.mark.parametrize(("kind", "seed"), POOR_DAYS)
def test_asking_more_never_raises_welfare_and_asking_less_never_lowers_it(kind, seed):
    day = poor_day(kind, seed)
    for unit in units_to_try(day, seed):
        for pence in (1, 300, -1, -300):
            book = shifted_book(day.published.book, unit, pence)
            found = day.what_if(book, UNLIMITED)
            assert (found.after.welfare - found.before.welfare) * (1 if pence > 0 else -1) <= NOISE
            assert found.before.welfare >= day.baseline.welfare - NOISE
    assert breaches(book, found.after) == breaches(day.published.book, found.before) == []


@pytest.mark.parametrize("kind", [kind.value for kind in Character])
def test_a_penny_costs_about_a_penny_on_each_mw_though_the_search_could_gain_far_more(kind):
    day = poor_day(kind, 1)
    book, contracts = day.published.book, day.published.contracts
    unit = max(contracts, key=lambda contract: contract.quantity_mw).unit
    offered_mwh = sum(
        o.quantity_mw * b.window.half_hours / 2 for b in book.baskets if b.unit == unit for o in b.offers
    )
    found = day.what_if(shifted_book(book, unit, 1), UNLIMITED)
    assert 0 < found.before.welfare - found.after.welfare <= offered_mwh / 100


@pytest.mark.parametrize(("kind", "seed"), POOR_DAYS)
@pytest.mark.parametrize("is_improved", [False, True])
def test_raising_the_price_of_a_rejected_order_changes_no_contract(kind, seed, is_improved):
    published = poor_day(kind, seed).published
    day = prepare(published, RunLimits(Work(4))) if is_improved else poor_day(kind, seed)
    book, awards = published.book, published.outcome.sell_awards
    rejected = [(b, o) for b in book.baskets for o in b.orders if not awards[o.offers[0].order_id].ratio]
    for holder, order in random.Random(seed).sample(rejected, min(len(rejected), 3)):
        baskets = tuple(repriced(b, 150, order) if b is holder else b for b in book.baskets)
        found = day.what_if(changed := replace(book, baskets=baskets), UNLIMITED)
        assert (
            form_contracts(changed, found.after)
            == form_contracts(book, found.before)
            == list(published.contracts)
        )


@pytest.mark.parametrize(("kind", "seed"), POOR_DAYS)
def test_welfare_never_rises_along_a_price_curve(kind, seed):
    day = poor_day(kind, seed)
    books = [shifted_book(day.published.book, units_to_try(day, seed)[0], p) for p in (-200, 0, 1, 200, 900)]
    outcomes = dict(day.price_curve(books, UNLIMITED))
    assert all(outcomes[place].welfare >= outcomes[place + 1].welfare - NOISE for place in range(4))
    assert breaches(books[1], outcomes[1]) == []


def drawn_with(drawn, change):
    """The random book with each basket changed, or dropped if `change` gives None."""
    new = {id(basket): change(basket) for basket in drawn.baskets}

    def line(pairs):
        return [(new[id(b)], new[id(b)].children[b.children.index(order)]) for b, order in pairs]

    choices = [
        Choice(
            [new[id(b)] for b in each.baskets],
            [*map(line, each.lines)],
            [[new[id(b)] for b in group] for group in each.break_even_groups],
            each.group,
        )
        for each in drawn.choices
        if new[id(each.baskets[0])]
    ]
    return replace(drawn, baskets=[*filter(None, new.values())], choices=choices)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("change", ["dearer", "cheaper", "withdrawn", "keener buyer"])
def test_where_it_can_be_proven_the_effect_is_the_difference_between_the_optima(seed, change):
    """The day is published poorly, and as four tables alone. The optima come from enumeration."""
    drawn, book = random_book(seed), tiny(seed)
    unit = max(drawn.baskets, key=lambda basket: basket.unit != book.baskets[0].unit).unit
    mine = {
        "dearer": lambda b: repriced(b, 400),
        "cheaper": lambda b: repriced(b, -400),
        "withdrawn": lambda b: None,
    }
    changed = drawn_with(drawn, lambda b: mine[change](b) if b.unit == unit and change in mine else b)
    if change == "keener buyer":
        changed.buy_orders = [replace(bid, price_pence=bid.price_pence + 500) for bid in drawn.buy_orders]
    files = write_result(book, poor_outcome(book), RULEBOOK)
    day = prepare(audited({name: files[name] for name in CSV_FILES}), UNLIMITED)
    after = book_of(*changed.baskets, *changed.buy_orders, *changed.links)
    found = day.what_if(after, UNLIMITED)
    difference = greatest_welfare(changed) - greatest_welfare(drawn)
    if change in ("dearer", "withdrawn") and not any(
        day.published.outcome.sell_awards[basket.offers[0].order_id].ratio
        for basket in book.baskets
        if basket.unit == unit
    ):
        difference = 0  # What was published as rejected stays so, and the published outcome stands.
    assert float(found.after.welfare - found.before.welfare) == pytest.approx(difference, abs=1e-3)
    assert breaches(after, found.after) == []


@pytest.mark.parametrize("kind", [kind.value for kind in Character])
def test_a_small_new_offer_displaces_a_dearer_order_that_can_be_curtailed(kind):
    """The swap gains under a pound, which a search of a whole day's rivals could easily overlook."""
    day = prepare(poor_day(kind, 1).published, RunLimits(Work(5)))
    book, awards = day.published.book, day.baseline.sell_awards
    children = [
        (offer, child)
        for offer in book.baskets
        for child in offer.children
        if offer.parent.price_pence <= child.price_pence
        and len(child.offers) == 1
        and child.offers[0].product[1:] in ("QR", "BR")
        and child.price_pence > 5
        and awards[child.offers[0].order_id].executed_mw > 1
    ]
    assert children
    for offer, child in children[:3]:
        undercut = parent((child.price_pence - 5) / 100, **{child.offers[0].product: 1})
        changed = with_baskets(book, [replace(basket("NEW", undercut), window=offer.window)])
        found = day.what_if(changed, UNLIMITED, prove=False)
        assert [each.quantity_mw for each in form_contracts(changed, found.after) if each.unit == "NEW"] == [
            1
        ]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("pence", [-400, 400])
def test_the_bound_of_a_brief_search_is_true(seed, pence):
    drawn, book = random_book(seed), tiny(seed)
    unit = book.baskets[0].unit
    best = greatest_welfare(drawn_with(drawn, lambda b: repriced(b, pence) if b.unit == unit else b))
    day = unimproved(book, clear(book, RULEBOOK, UNLIMITED))
    for rounds in (0, 1, 9):
        assert (
            day.what_if(shifted_book(book, unit, pence), RunLimits(Work(rounds)), prove=False).after.bound
            > best - 1e-3
        )
