"""A published day's four tables are a result. What is said of it is true to them, audit or no audit."""

import math
import os
import random
import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from reserve_auction.analysis import revenue
from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.explain.explanation import explain_basket, explain_price
from reserve_auction.analysis.replay.replay import replay
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats import portal
from reserve_auction.formats.reports.results import CSV_FILES
from reserve_auction.market.faults import Refusal
from reserve_auction.portal.pages.day import with_pages
from tests.unit.analysis.neso_spelling import as_neso_spells
from tests.unit.analysis.results import result_of
from tests.unit.audit.results import Result, buy, child, parent, simple_result, to_csv
from tests.unit.clearing.random_books import random_book

pytestmark = pytest.mark.slow

LIMITS = RunLimits(math.inf, 1)
NOW = datetime(2026, 11, 2, tzinfo=UTC)
FIRST_WINDOW = "2026-10-31T23:00"
SEEDS = range(int(os.environ.get("PUBLISHED_BOOKS", "8")))


def day_of(*orders, price):
    return audited(as_neso_spells(Result(*orders, price=price).neso_files()))


def told(day, basket):
    return explain_basket(day, str(basket), LIMITS).text


def page_of(files):
    return with_pages(files, NOW)["index.html"].decode()


def test_the_outcome_is_the_published_one_though_a_better_one_exists():
    day = day_of(parent(1, 10, 5, 0, code=14), parent(2, 10, 8), buy(10), price=8)
    assert (day.outcome.welfare, day.outcome.cost, day.breaches, day.has_record) == (210, 40, (), False)
    assert [(each.unit, each.price_pence) for each in day.contracts] == [("UNIT-2", 800)]
    explanation = explain_basket(day, "1", LIMITS)
    assert explanation.forcing_cost == -15
    assert "Rejected, with reason code 14" in explanation.text
    assert "gains £15.00 of welfare, by our reading" in explanation.text
    assert "greatest welfare that was found" not in told(day, 2)
    assert "basket 2 of UNIT-2" in explain_price(day, "PQR", FIRST_WINDOW).text


def test_welfare_is_before_rounding_though_a_buy_ratio_is_after_it():
    """Two children match 2.5 MW of PQR each and are contracted for 3, so a bid for 5 MW gets 6."""
    orders = [buy(5, executed=6), buy(10, product="NQR")]
    for basket in (1, 2):
        orders += [parent(basket, 0, 0), child(basket, 5, 2, 0.5, productID=2, executed=3)]
        orders.append(child(basket, 10, 2, 0.5, productID=2, product="NQR"))
    day = day_of(*orders, price=2)
    assert day.outcome.buy_awards["101"].ratio == 1.2
    assert day.outcome.welfare == 15 * (50 - 2) / 2
    assert day.outcome.cost == 16 * 2 / 2


def test_float_noise_is_not_taken_for_rounding():
    day = day_of(parent(1, 0, 0), child(1, 30, 4, 1 / 3), buy(10), price=4)
    assert day.outcome.sell_awards["102"].ratio == 0.33333333
    assert "33.3% accepted, 10 MW contracted" in told(day, 1)


@pytest.mark.parametrize(
    ("code", "said"), [(99, "reason code 99"), (None, "no reason code"), (14, "reason code 14")]
)
def test_a_code_that_we_would_not_give_is_quoted_and_ours_is_set_beside_it(code, said):
    text = told(day_of(parent(1, 10, 5), parent(2, 10, 8, 0, code=code), buy(10), price=5), 2)
    assert f"Rejected, with {said}" in text
    assert "At the clearing prices it would earn at best -£15.00" in text
    assert "we would give code 11" in text


def test_a_basket_that_is_accepted_at_a_loss_is_said_to_be():
    day = day_of(parent(1, 10, 5), buy(10), price=4)
    explanation = explain_basket(day, "1", LIMITS)
    assert (explanation.contracted_surplus, explanation.paid_under_ask) == (-5, True)
    assert "That is a loss as matched" in explanation.text
    assert re.search(r"It fails our audit in .*\n- 10\.2\.13: basket 1", explanation.text)
    assert "these accepted orders make a loss" in explain_price(day, "PQR", FIRST_WINDOW).text


def test_a_price_that_nothing_needs_is_not_called_the_least():
    text = explain_price(day_of(parent(1, 10, 5), buy(10), price=9), "PQR", FIRST_WINDOW).text
    assert "10 MW at £9.00" in text
    assert "No accepted order that we can model needs a price this high" in text
    assert "- 10.4: " in text


def test_overlapping_baskets_are_both_shown_as_accepted_and_no_cost_of_forcing_is_claimed():
    offers = parent(1, 10, 5, unit="A"), parent(2, 10, 5, unit="A"), parent(3, 10, 1, 0, code=14)
    day = day_of(*offers, buy(20), price=5)
    assert re.search(r"- Basket 2, .*: accepted", told(day, 1))
    assert "- 10.2.10: " in told(day, 1)
    explanation = explain_basket(day, "3", LIMITS)
    assert explanation.forcing_cost is None
    assert "That is not its cost alone" in explanation.text


def test_half_of_a_loop_is_not_said_to_be_all_of_it():
    loop = parent(1, 10, 5, unit="A", loop=1), parent(2, 10, 5, 0, unit="A", loop=1, at=1, code=11)
    day = day_of(*loop, buy(10), price=5)
    assert "it cannot be accepted without basket 2" in told(day, 1)
    assert "Yet the published outcome accepts basket 1 without it" in told(day, 2)


def test_the_breaches_that_name_a_basket_come_first():
    day = day_of(*(parent(n, 1, 5) for n in range(1, 13)), buy(12), price=4)
    listed = told(day, 11).partition("fails our audit")[2].splitlines()
    assert "basket 11 of" in listed[1]
    assert listed[-1].startswith(f"- And {len(day.breaches) - 5} more")


def test_excluded_rows_are_explained_and_counted_and_offer_nothing():
    excluded = {"status": "EXCLUDED", "ratio": 0}
    orders = parent(1, 10, 5), child(1, 7, 1, **excluded), parent(2, 500, 1, **excluded), buy(10)
    day = day_of(*orders, price=5)
    assert "Order 102 (child), 7 MW of PQR from 23:00 UTC at £1.00: EXCLUDED" in told(day, 1)
    assert "It is EXCLUDED, so it took no part" in told(day, 2)
    assert "10 MW offered" in page_of(day.files)
    assert re.search("Excluded from the auction.*<td>2</td>", page_of(day.files))
    with pytest.raises(Refusal, match="a basketID"):
        told(day, 3)


@pytest.mark.parametrize(("limit", "product"), [(2.995, b"PQR"), (3, b"FFR")])
def test_a_unit_really_earned_its_contracts_even_if_its_order_is_left_out(limit, product):
    others = parent(9, 4, 5, product="NBR"), buy(4, product="NBR")
    files = Result(parent(1, 10, limit), buy(10), *others, price={("PQR", 0): 3, ("NBR", 0): 5}).neso_files()
    day = audited({name: data.replace(b"PQR", product) for name, data in files.items()})
    assert revenue.by_unit(day) == {"UNIT-1": (15, 5), "UNIT-9": (10, 2)}
    assert day.outcome.cost == 25
    assert "cannot express it" in told(day, 1)
    assert "EXECUTED. 10 MW contracted, where the price is £3.00." in told(day, 1)
    assert "UNIT-1" in with_pages(day.files, NOW)["sell_orders.csv"].decode()


def test_an_early_day_has_only_response_an_older_layout_and_other_file_names():
    stated = Result(parent(1, 10, -5.38, product="DRH"), buy(10, product="DRH"), price=-5.38)
    summary = [row for row in stated.summary if row["serviceType"] == "Response"]
    files = {
        "Sell Orders 202502 (Archive).csv": to_csv(stated.sell, portal.SELL_COLUMNS[:-2]),
        "Buy Orders FY2024.csv": to_csv(stated.buy, portal.BUY_COLUMNS[:-1]),
        "Results Summary FY2024.csv": to_csv(summary, portal.SUMMARY_COLUMNS[:-1]),
    }
    day = audited(files)
    assert (day.breaches, revenue.by_unit(day)["UNIT-1"].revenue) == ((), Decimal("-215.20"))
    assert "10 MW at -£5.38" in explain_price(day, "DRH", FIRST_WINDOW).text
    assert "no such market" in explain_price(day, "PQR", FIRST_WINDOW).text
    written = with_pages(files, NOW)
    assert "-£215.20" in written["index.html"].decode()
    assert audited(written).outcome == day.outcome


def test_orders_that_are_wrong_wholesale_are_only_quoted():
    day = day_of(*(parent(n, 10, 1500, 0, code=11) for n in range(1, 7)), buy(10, ratio=0), price={})
    assert "for us to give reasons.\n- Order 101 (parent), 10 MW of PQR" in told(day, 1)


def test_an_excerpt_says_what_it_lacks_and_only_quotes_a_run_that_is_cut():
    run = [parent(10 + at, 5, 2, product="PSR", at=at, unit="A", group=1) for at in range(5)]
    bids = [buy(5, product="PSR", at=at) for at in range(5)]
    stated = Result(*run, parent(1, 10, 2), parent(2, 99, 1, 0, code=14), *bids, buy(10), price=2)
    del stated.sell[1:4]
    files = stated.neso_files()
    day = audited({name.replace("sell_orders", "sell_orders_excerpt"): files[name] for name in files})
    assert "for us to give reasons" in told(day, 10)
    assert "supply 20 of the 35 MW cleared" in told(day, 1)
    assert "missing to say what forcing it in would cost" in told(day, 2)
    assert "lack 15 of the MW cleared" in page_of(day.files)


def test_the_page_claims_no_proof_and_says_where_the_day_fails():
    orders = parent(1, 10, 5, unit="<b>A"), parent(2, 1, 9, 0, code=77), parent(3, 1, 9, 0), buy(10)
    written = with_pages(day_of(*orders, price=4).files, NOW)
    page = written["index.html"].decode()
    assert "10.2.13: basket 1 of &lt;b&gt;A" in page
    assert all(text in page for text in ("Not known", "A code that we do not know", "Rejected, with no code"))
    assert not re.search('Passed|Infinity|href="clearing.json"', page)
    assert "clearing.json" not in written


def test_the_audit_can_be_skipped_and_then_nothing_is_said_to_pass():
    files = Result(parent(1, 10, 5), buy(10), price=4).neso_files()
    unchecked = audited(files, check=False)
    assert (unchecked.outcome, unchecked.breaches) == (audited(files).outcome, ())
    assert "It has not been audited" in told(unchecked, 1)


def test_there_is_no_search_to_replay():
    with pytest.raises(Refusal, match="record no search to repeat"):
        replay(simple_result().neso_files(), LIMITS)


def cleared(seed):
    book = random_book(seed)
    return result_of(*book.baskets, *book.buy_orders, *book.links)


@pytest.mark.parametrize("seed", SEEDS)
def test_nesos_spelling_of_a_result_reads_as_that_result(seed):
    ours = cleared(seed)
    day = audited(as_neso_spells(ours.files))
    assert (day.outcome.cost, day.outcome.prices_pence) == (ours.outcome.cost, ours.outcome.prices_pence)
    partial = [
        bid.market for bid in ours.book.buy_orders if 0 < ours.outcome.buy_awards[bid.order_id].ratio < 1
    ]
    if len(partial) == len(set(partial)):  # Or else the tables do not show which bid rounding moved.
        assert day.outcome.welfare == pytest.approx(ours.outcome.welfare, abs=Decimal("0.01"))
    assert day.contracts == ours.contracts
    assert not any("we would give code" in told(day, each.basket_id) for each in day.book.baskets[:4])


@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_is_done_to_an_outcome_each_basket_is_told_as_its_rows_have_it(seed):
    draw, files = random.Random(seed), as_neso_spells(cleared(seed).files)
    sell, bids, summary, _ = tables = [portal.from_csv(files[name]) for name in CSV_FILES]
    changes = [
        (sell, "acceptanceRatio", ["0", "1", "0.5", "1.2"]),
        (sell, "acceptanceRatio", ["0", "1"]),
        (sell, "executedQuantity", ["0", "3", "2.5"]),
        (sell, "reasonRejected", ["", "13", "45", "99"]),
        (sell, "status", ["EXCLUDED"]),
        (sell, "priceLimit", ["-25", "1200"]),
        (bids, "acceptanceRatio", ["0", "1.3"]),
        (summary, "clearingPrice", ["-30", "0", "2000"]),
    ]
    for table, column, values in draw.choices(changes, k=6):
        for row in draw.sample(range(len(table)), min(len(table), 1 + len(table) // 8)):
            table.loc[row, column] = draw.choice(values)
    day = audited(dict(zip(CSV_FILES, map(portal.to_csv, tables), strict=True)))
    assert ("Passed" in page_of(day.files)) == (not day.breaches)
    for basket, rows in list(sell.groupby("basketID"))[:8]:
        text = told(day, basket)
        assert not re.search("None|Infinity|nan|inf\\b", text)
        assert ("It fails our audit" in text) == bool(day.breaches)
        if "Its orders, at the clearing prices" in text:
            first = rows[(rows.orderType == "PARENT") & (rows.status != "EXCLUDED")].head(1)
            for ratio in first.acceptanceRatio[: int((rows.orderType == "PARENT").sum() == 1)]:
                assert text.splitlines()[2].startswith("Accepted" if float(ratio) else "Rejected")
