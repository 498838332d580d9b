import json
import math
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import pandas as pd
import pytest

from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.explain import winning_prices
from reserve_auction.analysis.explain.unit import explain_unit, facts_of
from reserve_auction.analysis.replay.prepared import PreparedDay
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.runner.what_ifs import WhatIf
from reserve_auction.formats.folders import write_folder
from reserve_auction.market.outcome import Status
from tests.unit.analysis import tables
from tests.unit.analysis.results import result_of
from tests.unit.analysis.unit_days import cut, published_without, tables_of
from tests.unit.clearing.auctions import basket, buy, child, curtailable, parent
from tests.unit.clearing.enumeration import greatest_welfare
from tests.unit.clearing.random_books import random_book
from tests.unit.merit_order import books as br

pytestmark = pytest.mark.slow

LIMITS, NO_TIME = RunLimits(math.inf, 1), RunLimits(0, 1)


def market(price="5", product="PQR", at=0):
    """A rival sells all 20 MW that are wanted, and sets the price."""
    return curtailable(f"RIVAL-{product}", price, at=at, **{product: 30}), buy(product, 20, 50, at=at)


def explained(*items, limits=LIMITS):
    explanation = explain_unit(result_of(*items), "MINE", limits)
    return explanation.text, facts_of(explanation)["winning_prices"]


def figures(found, *names):
    return [Decimal(found[name]) for name in names]


def exactly(*numbers):
    return [Decimal(str(number)) for number in numbers]


def uneven_market():
    """5 MW at £2 and 5 MW at £5.03 are sold. An all-or-nothing 10 MW must beat their mean, £3.515."""
    return curtailable("CHEAP", 2, PQR=5), curtailable("DEAR", "5.03", PQR=9), buy("PQR", 10, 50)


def test_the_winning_price_is_found_by_clearing_and_not_read_off_the_clearing_price():
    text, (found,) = explained(basket("MINE", parent(8, PQR=10)), *uneven_market())
    assert (found["finding"], found["proven"]) == ("exact", True)
    assert figures(found, "winsAtCut", "losesAtCut", "maxWinningPrice", "revenue") == exactly(
        4.49, 4.48, 3.51, 17.55
    )
    assert "It would have won at £3.51, a cut of £4.49." in text
    assert "paid £17.55, for 10 MW of PQR at £3.51 (23:00-23:30 GMT)" in text
    assert "displace none of the unit's own baskets. The unit's revenue would go from £0.00 to £17.55" in text


def test_a_basket_that_lost_to_its_own_unit_must_beat_that_surplus():
    # The winner's surplus is 10 MW x £4.01. The other's 7 MW beat that with a margin of £5.73 under £9.
    winner, loser = basket("MINE", parent("0.99", PQR=10)), basket("MINE", parent(6, NQR=7))
    text, (found,) = explained(winner, loser, *market(), *market(9, "NQR"))
    assert figures(found, "maxWinningPrice", "revenue", "displacedRevenue") == exactly(3.27, 31.5, 25)
    assert found["displacedBasketIDs"] == [winner.basket_id]
    assert f"The unit earns more without it, from basket {winner.basket_id}" in text
    assert "would go from £25.00 to £31.50" in text


def test_a_loop_is_cut_as_one():
    # Together they lose £2.01 for each MW, which a cut of £1.01 in both makes up.
    loop = [basket("MINE", parent(price, PQR=10), at=at, loop="1") for at, price in enumerate((4, "8.01"))]
    text, (found,) = explained(*loop, *market(), *market(at=1))
    assert found["basketIDs"] == found["winningBasketIDs"] == [each.basket_id for each in loop]
    assert figures(found, "winsAtCut", "minWinningPrice", "maxWinningPrice") == exactly(1.01, 2.99, 7)
    assert "paid £50.00, for 10 MW of PQR at £5.00 (23:00-00:00 GMT)" in text


def test_a_flexible_group_gives_only_its_best_run():
    prices = (20, 6, 6, 6, "6.01", 20)
    group = [basket("MINE", parent(price, PSR=10), at=at, group="1") for at, price in enumerate(prices)]
    rivals = [basket("RIVAL", parent(0, PSR=0), child(5, PSR=30), at=at, group="2") for at in range(1, 5)]
    _, (found,) = explained(*group, *rivals, *(buy("PSR", 20, 50, at=at) for at in range(1, 5)))
    assert found["basketIDs"] == [each.basket_id for each in group[1:5]]
    assert figures(found, "winsAtCut", "revenue") == exactly(1.01, 100)


def test_a_parent_of_no_mw_has_not_won_until_a_child_has():
    mine = basket("MINE", parent(0, PQR=0), child(7, PQR=4), child(9, NQR=4))
    text, (found,) = explained(mine, *market(), *market(2, "NQR"))
    assert "1 basket, and 0 won" in text
    assert "asking £7.00 to £9.00" in text
    assert Decimal(found["maxWinningPrice"]) in exactly(4.99, 5)  # At £5 it ties.
    assert figures(found, "revenue") == exactly(10)


@pytest.mark.parametrize(
    ("price", "words"), [(3, "would not win even at the lowest price"), (0, "already asks the lowest price")]
)
def test_a_block_that_is_too_big_never_wins(price, words):
    text, (found,) = explained(basket("MINE", parent(price, PQR=21)), *market())
    assert (found["finding"], found["winsAtCut"]) == ("never", None)
    assert words in text


def test_an_unproven_search_says_only_that_it_found_no_win(monkeypatch):
    what_if = PreparedDay.what_if

    def unproven(*arguments, **options):
        found = what_if(*arguments, **options)
        status = next(each for each in Status if each is not Status.OPTIMAL)
        return WhatIf(found.before, replace(found.after, status=status))

    monkeypatch.setattr(PreparedDay, "what_if", unproven)
    text, _ = explained(basket("MINE", parent(3, PQR=21)), *market())
    assert "Our search found no win even at the lowest price" in text and "would not win" not in text


def test_a_dear_child_of_an_empty_parent_asks_above_the_price():
    text, _ = explained(basket("MINE", parent(0, PQR=0), child(10, PQR=4)), *market(), limits=NO_TIME)
    assert "It asks above the clearing price" in text and "asks £10.00, against £5.00 for PQR" in text
    assert "breaks even" not in text and "are sought" not in text


def test_it_says_why_only_some_rejected_baskets_are_priced():
    alike = [basket("MINE", parent(8, PQR=4), at=at) for at in range(2)]
    text, found = explained(*alike, *market(), *market(at=1), limits=NO_TIME)
    assert len(found) == 1 and "at most 3 are sought" in text


def test_a_merit_order_offer_must_beat_the_dearest_that_was_accepted():
    result = br.Cleared(br.sell("MINE", 100, 9), br.sell("RIVAL", 100, 5), br.buy(100, 20)).result
    explanation = explain_unit(result, "MINE", LIMITS)
    (found,) = explanation.winning_prices.itertuples()
    assert found.finding == "exact"
    assert (found.maxWinningPrice, found.revenue) in ((4.99, 249.5), (5, 250))  # At £5 it ties.
    assert "(code 43)" in explanation.text


def test_a_basket_that_wins_once_the_outcome_is_improved_needs_no_cut():
    result = audited(published_without(basket("MINE", parent(4, PQR=10)), *market()))
    explanation = explain_unit(result, "MINE", LIMITS)
    assert (explanation.revenue, explanation.baseline_revenue) == (0, 25)
    assert explanation.winning_prices["finding"].tolist() == ["already wins"]
    assert "1 basket, and 0 won" in explanation.text
    assert "where it really earned £0.00" in explanation.text
    assert "It needs no cut" in explanation.text


def test_when_time_runs_out_only_what_is_known_is_claimed(monkeypatch):
    result = result_of(basket("MINE", parent(8, PQR=10)), *uneven_market())
    clock, what_if = SimpleNamespace(now=0), PreparedDay.what_if

    def slow_what_if(*arguments, **options):
        clock.now += 100
        return what_if(*arguments, **options)

    monkeypatch.setattr(PreparedDay, "what_if", slow_what_if)
    monkeypatch.setattr(winning_prices, "time", SimpleNamespace(monotonic=lambda: clock.now))
    texts = {}
    for seconds in (0, 50, 150, 250, 350, 450):
        explanation = explain_unit(result, "MINE", RunLimits(seconds, 1))
        (found,) = explanation.winning_prices.itertuples()
        assert found.losesAtCut < 4.49 <= (found.winsAtCut or math.inf)
        assert ("Time ran out" in explanation.text) == (found.finding != "exact")
        texts.setdefault(found.finding, explanation.text)
    assert list(texts) == ["unknown", "range", "exact"]
    assert "suggest a cut of £2.98, which is only a guess" in texts["unknown"]


def test_the_best_are_not_alike_and_those_that_add_revenue_come_first():
    offers = {
        "best": basket("MINE", parent(6, PQR=10), at=0),
        "next to it": basket("MINE", parent("6.1", PQR=10), at=1),
        "its copy": basket("MINE", parent(6, PQR=10), at=20),
        "dearer": basket("MINE", parent(9, PQR=10), at=30),
        "winner": basket("MINE", parent(4, PQR=10), at=40),
        "under the winner": basket("MINE", parent("3.01", NQR=5), at=40),
        "not bid for": basket("MINE", parent("0.01", PBR=99), at=10),
    }
    markets = [each for at in (0, 1, 20, 30, 40) for each in market(at=at)]
    _, found = explained(*offers.values(), *markets, *market(5, "NQR", 40), limits=NO_TIME)
    expected = [[offers[name].basket_id] for name in ("best", "dearer", "under the winner")]
    assert [each["basketIDs"] for each in found] == expected


def test_consecutive_windows_are_merged():
    won = {0: (10, 5), 1: (6, 7), 3: (10, 5)}
    mine = [basket("MINE", parent(1, PQR=mw), at=at) for at, (mw, _) in won.items()]
    text, _ = explained(*mine, *(each for at, (_, price) in won.items() for each in market(price, at=at)))
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "23:00-00:00 GMT PQR 6 to 10 £5.00 to £7.00 £46.00" in lines
    assert "00:30-01:00 GMT PQR 10 £5.00 £25.00" in lines
    assert "ask £13.00, and the clearing prices pay them £71.00" in text


def test_many_runs_are_cut_short_and_still_add_up():
    windows = range(0, 48, 2)
    mine = [basket("MINE", parent(1, PQR=1 + at), at=at) for at in windows]
    text, _ = explained(*mine, *(buy("PQR", 1 + at, 9, at=at) for at in windows))
    assert "It earned £288.00" in text
    assert "4 smaller runs £8.00" in [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize("seed", range(40))
def test_the_facts_are_those_of_the_tables(seed):
    book = random_book(seed)
    result = result_of(*book.baskets, *book.buy_orders, *book.links)
    stated = tables.Tables(result.files, book.choices)
    for unit in {each.unit for each in book.baskets}:
        explanation = explain_unit(result, unit, NO_TIME)
        facts, text = facts_of(explanation), explanation.text
        rows = [row for row in stated.sells if row["auctionUnit"] == unit]
        ids = {row["basketID"] for row in rows}
        winners = {row["basketID"] for row in rows if tables.contracted_mw(row)}
        assert f"It offered {len(ids)} basket" in text
        assert f"and {len(winners)} won" in text
        revenue = tables.amount(rows, tables.contracted_mw, "clearingPrice")
        assert (
            Fraction(facts["revenue"]) == revenue == sum(Fraction(each["revenue"]) for each in facts["won"])
        )
        for each in facts["offered"]:
            own = [
                row
                for row in rows
                if row["auctionProduct"] == each["auctionProduct"] and int(row["quantity"])
            ]
            assert each["baskets"] == len({row["basketID"] for row in own})
            assert each["maxMW"] == max(map(tables.offered_mw, own))
            assert Fraction(each["minPrice"]) == min(Fraction(row["priceLimit"]) for row in own)

        codes = Counter(("basket", stated.parent(id_)[0]["reasonRejected"]) for id_ in ids - winners)
        children = [
            o for id_ in winners for kind in ("CHILD", "SUBSTITUTABLECHILD") for o in stated.orders(id_, kind)
        ]
        codes.update(("child order", o[0]["reasonRejected"]) for o in children if not tables.ratio_of(o))
        assert {
            (it["kind"], str(it["reasonRejected"] or "")): it["number"] for it in facts["rejected"]
        } == codes

        contracted = [row for row in rows if tables.contracted_mw(row)]
        marginal = {tables.market_of(row) for row in contracted if row["priceLimit"] == row["clearingPrice"]}
        assert (f"at the margin in {len(marginal)} market" in text) == bool(marginal)
        in_part = {(row["basketID"], row["productID"]) for row in contracted if tables.ratio_of([row]) < 1}
        assert (f"It had {len(in_part)} order" in text) == bool(in_part)
        order_ids = {row["orderID"] for row in rows}
        losses = sorted(asked - paid for orders, asked, paid in stated.losses() if orders <= order_ids)
        assert sorted(Fraction(each["loss"]) for each in facts["under_ask"]) == losses
        assert ("Paid under its ask" in text) == bool(losses)


def test_winning_cuts_agree_with_brute_force():
    findings = Counter()
    for seed in range(12):
        book = random_book(seed)
        result = result_of(*book.baskets, *book.buy_orders, *book.links)
        best = greatest_welfare(book)
        for found in facts_of(explain_unit(result, book.baskets[0].unit, LIMITS))["winning_prices"]:
            findings[found["finding"]] += 1
            ids, loses_at = found["basketIDs"], int(Decimal(found["losesAtCut"]) * 100)
            # A cut adds to the greatest welfare only if what was cut is matched. At first it may tie.
            assert greatest_welfare(cut(book, ids, loses_at)) == pytest.approx(best, abs=1e-4), seed
            if found["finding"] == "exact":
                assert Decimal(found["winsAtCut"]) * 100 == loses_at + 1
                assert greatest_welfare(cut(book, ids, loses_at + 2)) > best + 1e-4, seed
            else:
                assert greatest_welfare(cut(book, ids, 100_000)) == pytest.approx(best, abs=1e-4), seed
    assert findings.keys() == {"exact", "never"}


def test_the_command_gives_text_and_json_from_the_four_tables(run, tmp_path):
    result = result_of(basket("MINE", parent(8, PQR=10)), *uneven_market())
    write_folder(tmp_path, tables_of(result))
    ran = run("explain", tmp_path, "--unit", "MINE")
    assert ran.status == 0
    assert "would have won at £3.51" in ran.out
    facts = json.loads(run("explain", tmp_path, "--unit", "CHEAP", "--json").out)
    (won,) = facts["won"]
    assert (won["deliveryStart"], won["maxMW"]) == ("2026-11-03T23:00:00+00:00", 5)
    assert Decimal(facts["revenue"]) == Decimal("12.575")
    assert explain_unit(result, "CHEAP", LIMITS).won["deliveryStart"][0] == pd.Timestamp("2026-11-03 23:00Z")


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["MINE2"], "nearest name is MINE"), (["MINE", "--basket", "1"], "--unit by itself")],
)
def test_bad_input_is_refused(run, tmp_path, flags, message):
    write_folder(tmp_path, result_of(basket("MINE", parent(8, PQR=10)), *market()).files)
    ran = run("explain", tmp_path, "--unit", *flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
