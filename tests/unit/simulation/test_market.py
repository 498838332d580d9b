import os
import subprocess
import sys
from collections import Counter
from datetime import date
from itertools import pairwise

import pytest

from reserve_auction.formats.orders.books import read_book, write_book
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.faults import Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import OrderType
from reserve_auction.market.validation.sell_orders import register_faults
from reserve_auction.simulation.co_optimised.forecast import Forecast
from reserve_auction.simulation.co_optimised.requirement import make_buy_orders
from reserve_auction.simulation.market import Character, simulate_market
from reserve_auction.simulation.random_draws import RandomDraws

pytestmark = pytest.mark.slow

EAC = load_rulebook()
DAY, SPRING, AUTUMN = date(2026, 11, 1), date(2026, 3, 29), date(2026, 10, 25)


def skips_windows(baskets):
    return any(a.end != b.start for a, b in pairwise(sorted(basket.window for basket in baskets)))


def loops(book):
    return [family for family in group_by(book.baskets, lambda b: b.loop_id).values() if len(family) > 1]


@pytest.fixture(scope="module")
def full_size():
    return simulate_market(DAY, EAC, seed=1).book


@pytest.mark.parametrize("character", Character)
@pytest.mark.parametrize(("day", "scale"), [(DAY, 0.1), (SPRING, 0.04), (AUTUMN, 0.04)])
def test_the_book_is_valid_and_within_the_registers_capacities(day, scale, character):
    market = simulate_market(day, EAC, seed=day.month, scale=scale, character=character)
    assert read_book(write_book(market.book, EAC), EAC) == market.book
    register = market.register
    for provider_id, baskets in group_by(
        market.book.baskets, lambda b: register.units[b.unit].provider_id
    ).items():
        provider = register.providers[provider_id]
        assert not list(register_faults(baskets, provider, register))
        assert {basket.participant for basket in baskets} == {provider.name}


@pytest.mark.parametrize("seed", range(12))
def test_the_smallest_market_has_every_product_and_kind_of_order(seed):
    book = simulate_market((DAY, SPRING, AUTUMN)[seed % 3], EAC, seed=seed, scale=0.02).book
    orders = [order for basket in book.baskets for order in basket.orders]
    offered = {offer.product for order in orders for offer in order.offers if offer.quantity_mw}
    assert offered == {bid.product for bid in book.buy_orders if bid.price_pence} == set(EAC.products)
    assert {order.order_type for order in orders} == set(OrderType)
    assert any(basket.parent.offers[0].quantity_mw == 0 for basket in book.baskets)
    assert any(len(order.offers) > 1 for order in orders)
    assert any(order.price_pence < 0 for order in orders)
    assert {skips_windows(family) for family in loops(book)} == {True, False}
    assert any(family[0].service == "Slow Reserve" for family in loops(book))
    assert any(basket.group_id for basket in book.baskets)
    assert book.links
    assert {bid.paradoxical_acceptance for bid in book.buy_orders} == {True, False}
    assert any(bid.paradoxical_acceptance and bid.price_pence == 0 for bid in book.buy_orders)
    assert min(Counter(bid.joined_family for bid in book.buy_orders).values()) in range(2, 50)
    assert min(Counter(bid.substitutable_family for bid in book.buy_orders).values()) in range(2, 50)


def test_a_full_size_day_is_the_size_of_a_real_one(full_size):
    assert sum(len(basket.offers) for basket in full_size.baskets) == pytest.approx(78_000, rel=0.05)
    assert len(full_size.baskets) == pytest.approx(23_000, rel=0.05)
    assert len(full_size.buy_orders) == pytest.approx(720, rel=0.05)
    assert len({basket.unit for basket in full_size.baskets}) == 366


def test_a_minority_of_loops_skip_windows(full_size):
    skipping = [skips_windows(family) for family in loops(full_size)]
    assert 0.02 < sum(skipping) / len(skipping) < 0.3


def test_a_lumpy_day_has_more_loops_and_a_tight_day_has_lower_caps():
    usual, lumpy, tight = (simulate_market(DAY, EAC, seed=1, scale=0.1, character=c).book for c in Character)
    assert len(loops(lumpy)) > 1.3 * len(loops(usual))
    assert tight.baskets == usual.baskets

    def caps(book):
        return sum(
            b.price_pence for b in book.buy_orders if b.product == "PQR" and not b.paradoxical_acceptance
        )

    assert caps(tight) < caps(usual) / 3


def test_ten_times_the_requirement_is_split_into_bids_of_at_most_3000_mw():
    forecast = Forecast(DAY, EAC, RandomDraws(1))
    single, tenfold = (make_buy_orders(forecast, scale, RandomDraws(1), tight=False) for scale in (1, 10))
    assert max(bid.quantity_mw for bid in tenfold) == 3000
    assert sum(bid.quantity_mw for bid in tenfold) == 10 * sum(bid.quantity_mw for bid in single)


def test_a_seed_gives_the_same_book_in_another_process_and_another_seed_does_not(tmp_path):
    command = "from reserve_auction.cli.main import main; main()"
    options = ["simulate", "--out", str(tmp_path), "--seed", "7", "--scale", "0.02", "--day", "2026-10-25"]
    subprocess.run(
        [sys.executable, "-c", command, *options], env=os.environ | {"PYTHONHASHSEED": "99"}, check=True
    )
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert written == write_book(simulate_market(AUTUMN, EAC, seed=7, scale=0.02).book, EAC)
    assert written != write_book(simulate_market(AUTUMN, EAC, seed=8, scale=0.02).book, EAC)


@pytest.mark.parametrize("scale", [0, 0.019, 21, float("nan")])
def test_a_scale_out_of_range_is_refused(scale):
    with pytest.raises(Refusal, match="a scale from"):
        simulate_market(DAY, EAC, seed=1, scale=scale)


@pytest.mark.parametrize("change", [{"max_children": 2}, {"services": EAC.services[:2]}])
def test_a_rulebook_that_the_book_would_break_is_refused(change):
    with pytest.raises(Refusal, match="limits on offers no tighter"):
        simulate_market(DAY, EAC.model_copy(update=change), seed=1, scale=0.02)
