import json
import shutil
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd
import pytest

from reserve_auction.clearing.co_optimised import problem
from reserve_auction.cli.main import app
from tests.commands import SAMPLE_BOOK
from tests.reference import OPTIMA, book_path, shared_path

CSV_FILES = ("sell_orders.csv", "buy_orders.csv", "results_summary.csv", "results_by_unit.csv")


@pytest.fixture(scope="module")
def cleared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cleared")
    assert not app(["clear", str(SAMPLE_BOOK), "--out", str(folder)], standalone_mode=False)
    return folder


@pytest.fixture
def result(cleared, tmp_path):
    return shutil.copytree(cleared, tmp_path / "result")


def contents(folder):
    return [(folder / name).read_bytes() for name in CSV_FILES]


def test_clear_writes_the_portals_files_and_a_record(result):
    assert [len(pd.read_csv(result / name).columns) for name in CSV_FILES] == [22, 17, 8, 11]
    record = json.loads((result / "clearing.json").read_text())
    assert {"welfare", "bound", "cost", "seconds", "seed"} <= record.keys()
    assert record["status"] == "optimal"


def test_a_result_is_a_book_and_its_outcome_is_shown_beside_the_new_one(run, result, tmp_path):
    status, out, _ = run("clear", result, "--out", tmp_path / "again")
    assert (status, contents(tmp_path / "again")) == (0, contents(result))
    ours, theirs = out.rpartition("\nWelfare")[2].split()[:2]
    assert ours == theirs


def test_nesos_outcome_is_shown_beside_ours(run, tmp_path):
    out = run("clear", shared_path("books/real-excerpt"), "--out", tmp_path).out
    assert "£251,663.155" in out
    assert "the book is an excerpt" in out


def test_the_outcome_in_a_days_own_files_is_shown_beside_ours(run, tmp_path):
    run("clear", book_path("tiny"), "--out", tmp_path / "day")
    (tmp_path / "day/clearing.json").unlink()  # NESO's downloads have none.
    out = run("clear", tmp_path / "day", "--out", tmp_path / "again").out
    to_the_penny = OPTIMA["tiny"].quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert out.rpartition("\nWelfare")[2].split()[:2] == [f"£{to_the_penny:,}"] * 2


def test_a_bad_book_leaves_no_output(run, tmp_path):
    book = shutil.copytree(SAMPLE_BOOK, tmp_path / "book")
    (book / "sell_orders.csv").write_text(
        (book / "sell_orders.csv").read_text().replace("PQR,15,", "PQR,4.5,")
    )
    status, out, err = run("clear", book, "--out", tmp_path / "result")
    assert (status, out) == (2, "")
    assert 'sell_orders.csv, row 5, column quantity: found "4.5", expected a whole number' in err
    assert not (tmp_path / "result").exists()


def test_a_book_is_not_overwritten_by_its_result(run, tmp_path):
    book = shutil.copytree(SAMPLE_BOOK, tmp_path / "book")
    assert run("clear", book, "--out", book).status == 2
    assert (book / "sell_orders.csv").read_bytes() == (SAMPLE_BOOK / "sell_orders.csv").read_bytes()


def test_a_result_that_fails_the_audit_is_not_written(run, tmp_path, monkeypatch):
    monkeypatch.setattr(problem, "set_prices", lambda allocation, mw, markets: [0] * len(markets))
    status, _, err = run("clear", SAMPLE_BOOK, "--out", tmp_path / "result")
    assert (status, "fails the audit" in err, (tmp_path / "result").exists()) == (1, True, False)


def test_replay_gives_the_same_bytes(run, result, tmp_path):
    status, out, err = run("replay", result, "--out", tmp_path / "again", "--cores", 1)
    assert (status, err, contents(tmp_path / "again")) == (0, "", contents(result))
    assert "byte for byte" in out


def test_replay_recomputes_an_outcome_that_was_tampered_with(run, result, tmp_path):
    published = contents(result)
    table = pd.read_csv(result / "sell_orders.csv", dtype=str)
    table.assign(acceptanceRatio="0", clearingPrice="99").to_csv(result / "sell_orders.csv", index=False)
    status, out, _ = run("replay", result, "--out", tmp_path / "again")
    assert (status, contents(tmp_path / "again")) == (1, published)
    assert "Not the same as published: sell_orders.csv." in out


@pytest.mark.parametrize("name", ["engine", "HiGHS"])
def test_replay_says_when_a_version_has_changed(run, result, tmp_path, name):
    record = json.loads((result / "clearing.json").read_text())
    record["search"]["versions"][name] = "0.9"
    (result / "clearing.json").write_text(json.dumps(record))
    assert f"was cleared with {name} 0.9" in run("replay", result, "--out", tmp_path / "again").err


def test_replay_with_shows_what_changed_beside_the_gap(run, result, tmp_path):
    orders = tmp_path / "orders.csv"
    orders.write_text(
        "auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit\n"
        "=NEW(),mine,2026-11-01T17:00:00,PARENT,PQR,25,0.50\n"
    )
    status, out, _ = run("replay", result, "--with", orders, "--out", tmp_path / "what-if")
    assert (status, "=NEW()" in out, "Gap" in out) == (0, True, True)
    assert (
        "\n'=NEW(),PQR,2026-11-01T17:00:00,0,25\n" in (tmp_path / "what-if/changed_contracts.csv").read_text()
    )
    assert run("audit", tmp_path / "what-if").status == 0
    assert run("replay", tmp_path / "what-if", "--out", tmp_path / "again").status == 0


@pytest.mark.parametrize("basket", range(1, 12))
def test_every_basket_can_be_explained(run, result, basket):
    status, out, _ = run("explain", result, "--basket", basket)
    assert (status, out.split()[:2]) == (0, ["Basket", str(basket)])


@pytest.mark.parametrize(("arguments", "cause"), [(("--basket", "99"), "a basketID"), ((), "--basket ID")])
def test_explain_names_what_is_wrong_with_the_question(run, result, arguments, cause):
    status, _, err = run("explain", result, *arguments)
    assert (status, cause in err) == (2, True)


@pytest.mark.parametrize("command", [("explain", "--basket", "1"), ("replay", "--out", "unused")])
def test_a_book_is_not_a_result(run, command):
    status, _, err = run(command[0], SAMPLE_BOOK, *command[1:])
    assert (status, "clearing.json" in err) == (2, True)
