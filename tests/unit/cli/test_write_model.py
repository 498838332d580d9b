"""`clear --write-model`, read back by a solver that sees nothing but the file."""

import re

import highspy
import pytest

from reserve_auction.clearing.co_optimised.model_file import model_as_mps
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.solver.mps import to_mps
from reserve_auction.clearing.solver.program import ProgramBuilder
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from tests.commands import SAMPLE_BOOK
from tests.reference import OPTIMA, book_path
from tests.unit.clearing.auctions import RULEBOOK, basket, book_of, buy, child, parent


def solved(path):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver


@pytest.mark.parametrize(
    "name", ["tiny", *(pytest.param(it, marks=pytest.mark.slow) for it in OPTIMA if it != "tiny")]
)
def test_the_file_has_the_independent_optimum_and_names_every_rule(name, tmp_path):
    path = tmp_path / "model.mps"
    path.write_bytes(model_as_mps(formulate(read_book(Folder(book_path(name)), RULEBOOK), RULEBOOK)))
    solver = solved(path)
    assert solver.getObjectiveValue() == pytest.approx(float(OPTIMA[name]), abs=0.005)
    model = solver.getLp()
    assert all(re.fullmatch(r"(rule10\.2\.\d+|slow_reserve6)_[^#]+", row) for row in model.row_names_)
    assert all(re.fullmatch(r"(buy|parent|child|lift|in_surplus|gain)_[^#]+", it) for it in model.col_names_)


def test_names_give_the_ids_and_are_safe_for_any_units_name(tmp_path):
    offer = basket("UNIT-1", parent(1, PQR=4), child(2, PQR=3))
    # These are alike once their odd characters have gone. Each has two baskets, and so a row of its own.
    units = ("é 'MARKER' *$", "ü 'MARKER' $*", "x" * 150 + "a", "x" * 150 + "b")
    others = [basket(unit, parent(price, PQR=1)) for unit in units for price in (3, 4)]
    bid = buy("PQR", 20, 10)
    path = tmp_path / "model.mps"
    path.write_bytes(model_as_mps(formulate(book_of(offer, *others, bid), RULEBOOK)))
    solver = solved(path)
    assert solver.getObjectiveValue() == pytest.approx((4 * 9 + 3 * 8 + 4 * 7) / 2)
    model = solver.getLp()
    ratios = dict(zip(model.col_names_, solver.getSolution().col_value, strict=True))
    assert ratios[f"child_UNIT-1_basket{offer.basket_id}_1103T2300Z_order{offer.offers[1].order_id}_PQR"] == 1
    assert ratios[f"buy_order{bid.order_id}_PQR_1103T2300Z"] == pytest.approx(11 / 20)
    assert "rule10.2.16_balance_PQR_1103T2300Z" in model.row_names_
    assert len({row for row in model.row_names_ if row.startswith("rule10.2.10")}) == len(units)


def test_bounds_and_ranges_are_written_exactly(tmp_path):
    builder = ProgramBuilder()
    first, second = builder.column(1 / 3, -2, 9, whole=True), builder.column(-1, -5, 5)
    builder.row([(first, 2)], 1, 7)
    builder.row([(second, 1)], -3, 4)
    (path := tmp_path / "model.mps").write_bytes(
        to_mps(builder.program(), "t", "gain", ["a", "a"], ["r", "gain"])
    )
    solver = solved(path)
    assert (list(solver.getSolution().col_value), solver.getLp().col_cost_[0]) == ([3, -3], 1 / 3)


def test_clear_writes_the_model_beside_the_result(run, tmp_path):
    path = tmp_path / "result" / "day.mps"
    assert run("clear", book_path("tiny"), "--out", path.parent, "--write-model", path).status == 0
    assert solved(path).getObjectiveValue() == pytest.approx(float(OPTIMA["tiny"]))
    assert (path.parent / "clearing.json").is_file()


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("day.mps", ("--rules", "br-2022"), "has no single model"),
        ("sell_orders.csv", (), "ends in .mps"),
        ("result.mps", (), "not the result's folder"),
    ],
)
def test_a_model_that_cannot_be_written_is_refused_with_no_output(run, tmp_path, name, more, cause):
    ran = run("clear", SAMPLE_BOOK, "--out", tmp_path / "result.mps", "--write-model", tmp_path / name, *more)
    assert (ran.status, cause in ran.err, list(tmp_path.iterdir())) == (2, True, [])
