"""A published day is a fact: its few invalid orders are cleared and audited as given, or left out."""

import json
import math
import random
from decimal import Decimal

import pytest

from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.explain.explanation import explain_basket
from reserve_auction.analysis.replay.replay import replay
from reserve_auction.audit.verdict import audit
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats import portal
from reserve_auction.formats.orders.books import read_book, read_book_and_tables, write_book
from reserve_auction.formats.orders.selection import AuctionKey
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Refusal
from reserve_auction.market.orders import Book
from tests.unit.analysis.results import replay_with
from tests.unit.audit.results import Result, buy, child, parent, to_csv
from tests.unit.clearing.auctions import DAY, RULEBOOK
from tests.unit.clearing.random_books import random_book

pytestmark = pytest.mark.slow

LIMITS = RunLimits(math.inf, 1)
ORDINARY = (parent(900, 10, 5, product="NBR", at=40), buy(10, product="NBR", at=40))
"""It trades at £5, for a welfare of £225."""


def day_of(*orders, price, links=()):
    return Result(*orders, *ORDINARY, price=price | {("NBR", 40): 5}, links=links)


def run(ats, mw=10, price=2, **details):
    offers = [parent(50 + at, mw, price, product="PSR", at=at, unit="A", **details) for at in ats]
    return [*offers, *(buy(mw, product="PSR", at=at) for at in ats)]


def psr(ats, price=2):
    return {("PSR", at): price for at in ats}


# Each is the best outcome of its orders, at the least-cost prices.
AS_GIVEN = {
    "an offer under the floor": day_of(parent(1, 10, -1), buy(10), price={("PQR", 0): -1}),
    "a rejected offer under the floor": day_of(
        parent(1, 99, -1, 0, code=14), parent(2, 10, 0), buy(10), price={("PQR", 0): 0}
    ),
    "a bid under the floor": day_of(parent(1, 10, 3), buy(10), buy(5, -0.09, 0), price={("PQR", 0): 3}),
    "a bid under the floor that takes up a surplus": day_of(
        parent(1, 15, 3), buy(10), buy(5, -0.09), price={("PQR", 0): 3}
    ),
    "a bid under the floor that holds the price there": day_of(
        *(parent(1 + at, 10, 1, unit="A", loop=1, at=at) for at in (0, 1)),
        buy(10, -0.09, paradoxical=False),
        buy(10, at=1),
        price={("PQR", 0): -0.10, ("PQR", 1): 2.10},
    ),
    "prices over the limit": day_of(parent(1, 10, 1200), buy(10, 1500), price={("PQR", 0): 1200}),
    "too many MW": day_of(parent(1, 3001, 3), buy(3001), price={("PQR", 0): 3}),
    "too many baskets": day_of(
        parent(1, 10, 3, product="DCL", unit="A"),
        *(parent(2 + more, 10, 60, 0, product="DCL", unit="A", code=11) for more in range(25)),
        buy(10, product="DCL"),
        price={("DCL", 0): 3},
    ),
    "too many children": day_of(
        parent(1, 0, 0), *(child(1, 1, 3) for _ in range(11)), buy(11), price={("PQR", 0): 3}
    ),
    "a child of no MW": day_of(parent(1, 10, 3), child(1, 0, 1, 0, code=21), buy(10), price={("PQR", 0): 3}),
    "a loop across services": day_of(
        parent(1, 10, 3, unit="A", loop=1),
        parent(2, 10, 3, unit="A", loop=1, product="PBR", at=1),
        *(buy(10), buy(10, product="PBR", at=1)),
        price={("PQR", 0): 3, ("PBR", 1): 3},
    ),
    "a loop of a run and a basket that has no buyer": day_of(
        parent(1, 10, 3, 0, unit="A", loop=1, at=9, code=11),
        *(parent(2 + at, 10, 0, 0, unit="A", loop=1, product="PSR", at=at, code=11) for at in range(4)),
        *(buy(10, 50, 0, product="PSR", at=at) for at in range(4)),
        price={},
    ),
    "a short run": day_of(*run(range(3), group=1), price=psr(range(3))),
    "Slow Reserve in no group": day_of(*run([0]), price=psr([0])),
    "a basket with no twin": day_of(
        parent(1, 10, 3), buy(10), buy(10, 50, 0, at=1), price={("PQR", 0): 3}, links=[("PQR", (0, 1))]
    ),
    "a run that begins within a link": day_of(
        *run(range(1, 5), group=1),
        buy(10, 50, 0, product="PSR"),
        price=psr(range(1, 5)),
        links=[("PSR", (0, 1))],
    ),
}
LEFT_OUT = {
    "a fraction of a MW": day_of(parent(1, Decimal("2.5"), 3, 0, code=11, executed=0), price={}),
    "a fraction of a penny": day_of(parent(1, 10, 2.995), buy(10), price={("PQR", 0): 3}),
    "a child with no parent": day_of(child(1, 10, 3), buy(10), price={("PQR", 0): 3}),
    "a loop across units": day_of(
        *(parent(1 + at, 10, 3, loop=1, at=at) for at in (0, 1)),
        *(buy(10), buy(10, at=1)),
        price={("PQR", 0): 3, ("PQR", 1): 3},
    ),
    "a loop that overlaps itself": day_of(
        *(
            parent(1 + n, 10, 3, 0, unit="A", loop=1, product=p, code=11)
            for n, p in enumerate(("PQR", "DCL"))
        ),
        price={},
    ),
    "a run with a gap": day_of(*run((0, 1, 2, 4), group=1), price=psr((0, 1, 2, 4))),
    "an unknown product": day_of(parent(1, 10, 3, 0, code=11, auctionProduct="FFR"), price={}),
}


def cleared(files, day=None):
    book = read_book(files, RULEBOOK, day)
    return audited(write_result(book, clear(book, RULEBOOK, LIMITS), RULEBOOK))


def assert_sound_as_a_result(result):
    assert not replay(result.files, LIMITS).differing
    assert audit(read_result({name: result.files[name] for name in CSV_FILES})).passed
    for basket in result.book.baskets[:3]:
        assert explain_basket(result, basket.basket_id, LIMITS).text.startswith(f"Basket {basket.basket_id} ")


@pytest.mark.parametrize("published", AS_GIVEN.values(), ids=list(AS_GIVEN))
def test_an_order_that_the_model_can_express_is_audited_and_cleared_as_given(published):
    verdict = audit(read_result(published.neso_files()))
    assert verdict.breaches == ()
    assert {departure.left_out for departure in verdict.departures} == {False}
    result = cleared(published.neso_files())
    assert float(result.outcome.welfare) == pytest.approx(published.record["welfare"])
    assert list(result.outcome.prices_pence.values()) == [
        round(100 * row["clearingPrice"]) for row in published.summary
    ]
    assert list(map(str, result.book.departures)) == list(map(str, verdict.departures))
    assert_sound_as_a_result(result)


@pytest.mark.parametrize("published", LEFT_OUT.values(), ids=list(LEFT_OUT))
def test_any_other_is_left_out_and_named(published):
    verdict = audit(read_result(published.neso_files()))
    assert verdict.breaches == ()
    assert {departure.left_out for departure in verdict.departures} == {True}
    result = cleared(published.neso_files())
    assert ([basket.basket_id for basket in result.book.baskets], result.outcome.welfare) == (["900"], 225)
    assert_sound_as_a_result(result)


@pytest.mark.parametrize("published", (AS_GIVEN | LEFT_OUT).values(), ids=list(AS_GIVEN | LEFT_OUT))
def test_the_same_orders_are_refused_with_no_outcome_and_in_a_result_of_ours(published):
    bare = {
        f"{side}_orders.csv": to_csv(rows, [each for each in columns if each not in portal.OUTCOME_COLUMNS])
        for side, rows, columns in (
            ("sell", published.sell, portal.SELL_COLUMNS),
            ("buy", published.buy, portal.BUY_COLUMNS),
        )
    }
    for files in (published.neso_files() | bare, published.files()):
        with pytest.raises(Refusal):
            read_book(files, RULEBOOK)


@pytest.mark.parametrize("published", AS_GIVEN.values(), ids=list(AS_GIVEN))
def test_what_the_demo_uploads_of_such_a_day_is_valid(published):
    book, _ = read_book_and_tables(published.neso_files(), RULEBOOK, AuctionKey(), only_valid=True)
    assert read_book(write_book(book, RULEBOOK), RULEBOOK) == book
    assert "900" in {basket.basket_id for basket in book.baskets}
    assert {departure.left_out for departure in book.departures} == {True}


@pytest.mark.parametrize(("price", "broken"), [(-1.01, {"10.2.13", "10.4"}), (-0.5, {"10.4"}), (0, set())])
def test_nesos_price_is_the_least_that_an_offer_under_the_floor_allows_or_else_the_floor(price, broken):
    published = day_of(parent(1, 10, -1), buy(10), price={("PQR", 0): price})
    assert {breach.paragraph for breach in audit(read_result(published.neso_files())).breaches} == broken


def test_a_trade_that_is_left_out_hides_no_breach_in_another_market():
    published = day_of(child(1, 10, 3), buy(10), price={("PQR", 0): 3})
    published.summary_row("NBR", 40)["clearedVolume"] = 11
    verdict = audit(read_result(published.neso_files()))
    assert {breach.paragraph for breach in verdict.breaches} == {"12.2.6"}
    assert "10.4" in {check.paragraph for check in verdict.unsupported}


def test_a_product_that_the_rulebook_lacks_is_left_out_of_every_table():
    files = day_of(parent(1, 10, 3), buy(10), price={("PQR", 0): 3}).neso_files()
    files = {name: data.replace(b"PQR", b"FFR") for name, data in files.items()}
    verdict = audit(read_result(files))
    assert (verdict.breaches, [each.side for each in verdict.departures]) == ((), ["sell", "buy"])
    assert cleared(files).outcome.welfare == 225


def test_a_published_link_with_a_gap_is_left_out():
    files = day_of(price={}, links=[("PQR", (0, 1, 3)), ("NQR", (0, 1))]).neso_files()
    book = read_book(files, RULEBOOK)
    assert ([link.product for link in book.links], [each.side for each in book.departures]) == (
        ["NQR"],
        ["link"],
    )
    assert audit(read_result(files)).passed


def test_a_result_of_ours_is_excused_only_the_departures_that_it_records():
    files = cleared(AS_GIVEN["a rejected offer under the floor"].neso_files()).files
    record = json.loads(files["clearing.json"])
    del record["departures"]
    for change in (
        {"clearing.json": json.dumps(record).encode()},
        {"sell_orders.csv": files["sell_orders.csv"].replace(b",-1.00,", b",-2.00,")},
    ):
        assert {breach.paragraph for breach in audit(read_result(files | change)).breaches} == {"9.2.7"}


def test_other_orders_are_strict_and_end_the_departures_of_their_units():
    result = cleared(AS_GIVEN["an offer under the floor"].neso_files())

    def with_offer(unit, price):
        data = to_csv([parent(7, 10, price, unit=unit)], portal.SELL_COLUMNS[:13])
        return replay_with(result, InputFile("mine.csv", data), LIMITS)

    assert (len(with_offer("NEW", 2).book.departures), with_offer("UNIT-1", 2).book.departures) == (1, ())
    with pytest.raises(Refusal, match=r"9\.2\.7"):
        with_offer("UNIT-1", -1)


def test_a_book_that_is_wrong_wholesale_is_refused_and_fails_the_audit():
    files = day_of(*(parent(n, 10, 1500, 0, code=11) for n in range(1, 7)), price={}).neso_files()
    with pytest.raises(Refusal, match="6 of its 7 rows break the rules"):
        read_book(files, RULEBOOK)
    assert not audit(read_result(files)).passed


@pytest.mark.parametrize("added", [{}, dict.fromkeys(portal.OUTCOME_COLUMNS) | {"orderID": 5, "price": -1}])
def test_a_row_that_is_repeated_or_has_been_added_with_no_outcome_is_no_departure(added):
    published = day_of(price={})
    published.buy.append(published.buy[0] | added)
    with pytest.raises(Refusal, match=r"buy_orders\.csv, row 3"):
        read_book(published.neso_files(), RULEBOOK)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_day_with_random_departures_clears_to_a_sound_result(seed):
    drawn, draw = random_book(seed), random.Random(seed)
    book = Book("1", DAY, tuple(drawn.baskets), tuple(drawn.buy_orders), tuple(drawn.links))
    files = dict(cleared(write_book(book, RULEBOOK)).files)
    del files["clearing.json"]
    sell, bids = (portal.from_csv(files[name]) for name in CSV_FILES[:2])
    changes = [
        (sell, "priceLimit", ["-25", "-0.5", "1200"]),
        (sell, "quantity", ["0", "400"]),
        (sell, "loopedBasketID", ["1", "2", "3", ""]),
        (sell, "flexibleGroupID", ["1", "9", ""]),
        (sell, "minimumConsecutiveWindows", ["2", "9"]),
        (sell, "auctionUnit", ["A", "B"]),
        (bids, "price", ["-0.09", "-30", "1500"]),
        (bids, "quantity", ["0", "4000"]),
        (bids, "joinedFamily", ["1", "2"]),
        (bids, "substitutabilityFamily", ["1", "2"]),
    ]
    for table, column, values in draw.choices(changes, k=4):
        key = "orderID" if column in ("quantity", "priceLimit") or table is bids else "basketID"
        table.loc[table[key] == draw.choice(list(table[key])), column] = draw.choice(values)
    files |= dict(zip(CSV_FILES, map(portal.to_csv, (sell, bids)), strict=False))
    try:
        result = cleared(files)
    except Refusal as refusal:
        assert "too many for a published day" in str(refusal)
    else:
        assert_sound_as_a_result(result)
