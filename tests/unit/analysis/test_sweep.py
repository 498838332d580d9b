import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.sweep.shifts import parse_shifts, shifted_price
from reserve_auction.analysis.sweep.sweep import sweep_unit
from reserve_auction.analysis.sweep.tables import product_table, sweep_table
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.folders import write_folder
from reserve_auction.market.faults import Refusal
from tests.unit.analysis.results import result_of
from tests.unit.analysis.tables import rows_of
from tests.unit.analysis.unit_days import cut, published_without, tables_of
from tests.unit.clearing.auctions import RULEBOOK, basket, buy, child, curtailable, parent
from tests.unit.clearing.enumeration import greatest_welfare
from tests.unit.clearing.random_books import random_book
from tests.unit.merit_order import books as br

pytestmark = pytest.mark.slow

LIMITS = RunLimits(math.inf, 1)


def market(unit="MINE"):
    """15 MW are wanted at £20. The unit's 10 MW at £4 go first, and a rival's at £5 set the price."""
    return curtailable(unit, 4, PQR=10), curtailable("RIVAL", 5, PQR=10), buy("PQR", 15, 20)


@pytest.fixture(scope="module")
def day():
    return result_of(*market())


def test_each_shift_has_the_figures_that_were_worked_by_hand(day):
    table = sweep_table(sweep_unit(day, "MINE", [17, 2, -5, 0.5, 2.0, 0], LIMITS))
    # At £6 it sells the last 5 MW and sets the price. At £21 it is over the bid. Each window is half an hour.
    assert table["shift"].tolist() == [-5, 0, 0.5, 2, 17]
    assert table["revenue"].tolist() == [25, 25, 25, 15, 0]
    assert table["mwh"].tolist() == [5, 5, 5, 2.5, 0]
    assert table["meanMW"].tolist() == [0.208, 0.208, 0.208, 0.104, 0]
    assert table["welfare"].tolist() == [137.5, 117.5, 115, 110, 75]
    assert table["cost"].tolist() == [37.5, 37.5, 37.5, 45, 25]
    assert table["surplus"].tolist() == [5, 5, 5, 5, 0]
    assert table["revenueChange"].tolist() == [0, 0, 0, -10, -25]
    assert table["pricesHeld"].tolist() == [1, 0, 0, 0, 0]
    assert set(table["publishedRevenue"]) == {25}


def test_changes_are_from_no_shift_even_if_that_was_not_asked_for(day):
    (row,) = sweep_table(sweep_unit(day, "MINE", "2", LIMITS)).itertuples()
    assert (row.revenueChange, row.welfareChange, row.costChange, row.mwhChange) == (-10, -7.5, 7.5, -2.5)


def test_products_are_told_apart_and_each_service_has_its_own_floor():
    response = basket("MINE", parent(0, DCL=0), child(1, DCL=2), at=1), buy("DCL", 2, 9, at=1)
    swept = sweep_unit(result_of(*market(), *response), "MINE", [-6, -30], LIMITS)
    rows = product_table(swept)[["shift", "auctionProduct", "revenue", "mwh"]].to_numpy().tolist()
    assert rows == [[-30, "DCL", -160, 8], [-30, "PQR", 25, 5], [-6, "DCL", -40, 8], [-6, "PQR", 25, 5]]
    assert sweep_table(swept)["pricesHeld"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("price", "shift", "shifted"),
    [(99_950, 100, 99_999), (50, -100, 0), (120_000, 0, 120_000), (120_000, 5, 120_000), (-300, 100, -200)],
)
def test_a_price_stays_in_range_and_one_published_outside_goes_no_further(price, shift, shifted):
    assert shifted_price(price, shift, RULEBOOK.products["PQR"]) == shifted


@pytest.mark.parametrize("seed", range(6))
def test_welfare_is_that_of_brute_force(seed):
    book = random_book(seed)
    unit = book.baskets[0].unit
    result = result_of(*book.baskets, *book.buy_orders, *book.links)
    own = {each.basket_id for each in book.baskets if each.unit == unit}
    for point in sweep_unit(result, unit, [-4, 3], LIMITS).points:
        assert float(point.welfare) == pytest.approx(
            greatest_welfare(cut(book, own, -point.shift_pence)), abs=0.01
        )


def test_a_merit_order_day_is_swept():
    result = br.Cleared(br.sell("MINE", 100, 4), br.sell("RIVAL", 100, 5), br.buy(150, 20)).result
    table = sweep_table(sweep_unit(result, "MINE", "0,2,17", LIMITS))
    assert table["revenue"].tolist() == [100 * 5 / 2, 50 * 6 / 2, 0]


@pytest.mark.parametrize(
    ("given", "pence"),
    [
        (" 1, -£0.50,+.5,1.00,-0", (-50, 0, 50, 100)),
        (np.arange(0, 0.35, 0.1), (0, 10, 20, 30)),
        (np.arange(2), (0, 100)),
        ([Decimal("1E+1"), 0.1 + 0.2], (30, 1000)),
        (2, (200,)),
    ],
)
def test_shifts_are_read_in_any_order_and_form(given, pence):
    assert parse_shifts(given) == pence


@pytest.mark.parametrize(
    "given",
    ["0.005", "nan", "inf", "", "1,,2", "1e999", "1_0", "one", [], [math.nan], [0.001], [True], [None]],
)
def test_other_shifts_are_refused(given):
    with pytest.raises(Refusal, match="shift"):
        parse_shifts(given)


def test_the_command_writes_tables_and_a_page_in_which_names_stay_text(run, tmp_path):
    unit = "<b>[red]A"
    write_folder(tmp_path / "day", result_of(*market(unit)).files)
    ran = run("sweep", tmp_path / "day", "--unit", unit, "--out", tmp_path / "out", "--cores", 1)
    assert ran.status == 0
    assert f"{unit} really earned £25.00 for 5.0 MW·h" in ran.out
    assert "Up to 1 of the unit's 1 prices" in ran.out
    rows = rows_of((tmp_path / "out" / "sweep.csv").read_bytes())
    assert {Fraction(row["shift"]): Fraction(row["revenue"]) for row in rows}.items() >= {
        -5: 25,
        5: 22.5,
    }.items()
    page = (tmp_path / "out" / "index.html").read_text()
    assert "<b>" not in page
    assert "&lt;b&gt;[red]A" in page
    assert "Really: £25.00" in page
    assert "+£2.00: £15.00" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--unit", "mien"], "the nearest name is MINE"),
        (["--unit", "mine ltd"], "the provider of MINE"),
        (["--unit", "MINE", "--shifts=0,0.125"], 'found "0.125", expected a shift in whole pence'),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(run, tmp_path, day, flags, message):
    write_folder(tmp_path / "day", day.files)
    ran = run("sweep", tmp_path / "day", *flags, "--out", tmp_path / "out")
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert not (tmp_path / "out").exists()


def test_the_page_of_another_result_is_not_replaced(run, tmp_path, day):
    for name in ("day", "other"):
        write_folder(tmp_path / name, day.files)
    for name in ("day", "other"):
        assert run("sweep", tmp_path / "day", "--unit", "MINE", "--out", tmp_path / name).status == 2
        assert not (tmp_path / name / "sweep.csv").exists()


def test_four_tables_are_enough(day):
    swept = sweep_unit(audited(tables_of(day)), "MINE", [0, 2], LIMITS)
    assert sweep_table(swept)["revenue"].tolist() == [25, 15]
    assert swept.baseline_note is None


def test_a_published_outcome_that_we_improve_on_is_shown_beside_ours(run, tmp_path):
    mine, *others = basket("MINE", parent(4, PQR=10)), curtailable("RIVAL", 5, PQR=20), buy("PQR", 15, 20)
    write_folder(tmp_path / "day", published_without(mine, *others))
    ran = run(
        "sweep", tmp_path / "day", "--unit", "MINE", "--shifts=0", "--out", tmp_path / "out", "--cores", 1
    )
    (row,) = rows_of((tmp_path / "out" / "sweep.csv").read_bytes())
    assert [float(row[name]) for name in ("revenue", "publishedRevenue", "revenueChange")] == [25, 0, 0]
    for text in (ran.out, (tmp_path / "out" / "index.html").read_text()):
        assert "with £5.00 more welfare" in text
        assert "it earns £25.00 for 5.0 MW·h, where it really earned £0.00" in text


def test_a_day_that_fails_the_audit_says_where_and_is_swept(run, tmp_path, day):
    files = {name: data.replace(b",5.0", b",7.0") for name, data in tables_of(day).items()}
    files["sell_orders.csv"] = day.files["sell_orders.csv"]
    write_folder(tmp_path / "day", files)
    ran = run(
        "sweep", tmp_path / "day", "--unit", "MINE", "--shifts=2", "--out", tmp_path / "out", "--cores", 1
    )
    assert ran.status == 0
    assert "fails our audit" in ran.out
    assert "really earned £35.00" in ran.out
    assert "fails our audit" in (tmp_path / "out" / "index.html").read_text()


def test_tables_of_another_design_are_read_under_its_rules(run, tmp_path):
    result = br.Cleared(br.sell("MINE", 100, 6), br.sell("RIVAL", 100, 5), br.buy(150, 20)).result
    write_folder(tmp_path / "day", tables_of(result))
    unit = tmp_path / "day", "--unit", "MINE", "--rules", "br-2022"
    for ran in (run("sweep", *unit, "--shifts=-2", "--out", tmp_path / "out"), run("explain", *unit)):
        assert "passes our audit" in ran.out
        assert "earned £150.00" in ran.out
    assert float(rows_of((tmp_path / "out" / "sweep.csv").read_bytes())[0]["revenue"]) == 100 * 5 / 2
