"""The cloudless commands on a day under br-2022."""

import csv
import json
import math

import pytest

from reserve_auction import api
from reserve_auction.analysis.explain.explanation import explain_basket, explain_price
from reserve_auction.analysis.replay.replay import replay
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.corrections import apply_corrections
from reserve_auction.formats.reports.results import write_result
from reserve_auction.market.register import Unit
from tests.commands import SAMPLE_BOOK, run  # noqa: F401
from tests.unit.merit_order.books import BR, Cleared, buy, files_of, sell

CHEAP, DEAR, SPARE = sell("A", 100, 2), sell("B", 60, 3), sell("C", 90, 4)
LINKED = sell("D", 70, 1, at=1, link="7"), sell("D", 70, 11, at=2, link="7")
ITEMS = (CHEAP, DEAR, SPARE, *LINKED, buy(100, 12), buy(20, 11), buy(70, 10, at=1), buy(70, 10, at=2))


@pytest.fixture(scope="module")
def day():
    return Cleared(*ITEMS)


def rows(data):
    return list(csv.DictReader(data.decode().splitlines()))


def test_a_day_clears_audits_and_replays_under_its_own_rulebook(run, tmp_path):  # noqa: F811
    book, result = tmp_path / "book", tmp_path / "result"
    book.mkdir()
    for name, data in files_of(*ITEMS).items():
        (book / name).write_bytes(data)
    assert run("validate", book / "sell_orders.csv", "--rules", "br-2022").status == 0
    assert run("clear", book, "--out", result, "--rules", "br-2022").status == 0
    record = json.loads((result / "clearing.json").read_text())
    assert (record["rulebook"]["name"], record["status"]) == ("br-2022", "optimal")
    assert (record["welfare"], record["cost"]) == ((120 * 11 - 70 * 2 - 50 * 3) / 2, 120 * 3 / 2)
    checked = run("audit", result)
    assert checked.status == 0
    assert "The price is the highest accepted offer" in checked.out
    assert run("replay", result, "--out", tmp_path / "again").status == 0
    beside = run("clear", result, "--out", tmp_path / "beside", "--rules", "br-2022").out
    assert ["Welfare", "£515.00", "£515.00"] in map(str.split, beside.splitlines())

    (tmp_path / "bid.csv").write_bytes(files_of(sell("C", 120, 1))["sell_orders.csv"])
    assert run("replay", result, "--with", tmp_path / "bid.csv", "--out", tmp_path / "what-if").status == 0
    contracts = rows((tmp_path / "what-if" / "results_by_unit.csv").read_bytes())
    assert [(c["auctionUnit"], c["executedQuantity"], c["clearingPrice"]) for c in contracts] == [
        ("C", "120", "1.00")
    ]
    assert run("replay", tmp_path / "what-if", "--out", tmp_path / "what-if-again").status == 0


def test_tables_that_record_no_rulebook_are_audited_by_the_one_that_is_named(run, tmp_path, day):  # noqa: F811
    for name, data in day.files.items():
        (tmp_path / name).write_bytes(data)
    assert "records its own br-2022" in run("audit", tmp_path, "--rules", "eac").err
    assert run("audit", tmp_path, "--rules", "br-2022").status == 0
    result = api.read(tmp_path)
    (tmp_path / "clearing.json").unlink()
    assert (run("audit", tmp_path).status, run("audit", tmp_path, "--rules", "br-2022").status) == (1, 0)
    tables = result.sell_orders, result.buy_orders, result.results_summary, result.results_by_unit
    assert api.audit(*tables, rules="br-2022").passed
    tables[2].loc[0, "clearingPrice"] += 1
    assert "9.4" in set(api.audit(*tables, rules="br-2022").breaches["paragraph"])


def test_a_result_takes_the_place_of_an_earlier_one_but_of_nobodys_own_files(run, tmp_path):  # noqa: F811
    result = tmp_path / "result"
    assert run("clear", SAMPLE_BOOK, "--out", result).status == 0
    for name in ("notes.txt", "curves-PQR.html"):
        (result / name).write_text("mine")
    assert (result / "curves-DCL.html").exists()
    for name, data in files_of(*ITEMS).items():
        (tmp_path / name).write_bytes(data)
    assert run("clear", tmp_path, "--out", result, "--rules", "br-2022").status == 0
    listed = {each["path"] for each in json.loads((result / "datapackage.json").read_text())["resources"]}
    assert {file.name for file in result.iterdir()} - listed == {
        "datapackage.json",
        "notes.txt",
        "curves-PQR.html",
    }


def test_the_summary_and_the_page_round_half_a_penny_alike(run, tmp_path):  # noqa: F811
    for name, data in files_of(sell("A", 51, 2.03), buy(51, 10)).items():
        (tmp_path / name).write_bytes(data)
    summary = run("clear", tmp_path, "--out", tmp_path / "result", "--rules", "br-2022").out
    assert "£51.77" in summary  # 51 MW at £2.03 for half an hour is £51.765.
    assert "£51.77" in (tmp_path / "result" / "index.html").read_text()


def test_the_report_has_all_of_11_2(day):
    units = {
        name: Unit(name, "p", {}, fuel)
        for name, fuel in zip("ABCD", ["Gas", "Gas", "=Wind", "Hydro"], strict=True)
    }
    files = write_result(day.book, day.outcome, BR, units)
    assert [(row["quantity"], row["price"]) for row in rows(files["buy_orders.csv"])][:2] == [
        ("100", "12.00"),
        ("20", "11.00"),
    ]
    columns = "auctionUnit registeredAuctionParticipant status priceLimit quantity executedQuantity"
    columns += " loopedBasketID reasonRejected"
    assert [[row[column] for column in columns.split()] for row in rows(files["sell_orders.csv"])] == [
        ["A", "A Ltd", "PARTIALLY_EXECUTED", "2.00", "100", "70", "", ""],
        ["B", "B Ltd", "PARTIALLY_EXECUTED", "3.00", "60", "50", "", ""],
        ["C", "C Ltd", "REJECTED", "4.00", "90", "0", "", "43"],
        ["D", "D Ltd", "REJECTED", "1.00", "70", "0", "7", "42"],
        ["D", "D Ltd", "REJECTED", "11.00", "70", "0", "7", "41"],
    ]
    first = rows(files["results_summary.csv"])[0]
    assert (first["clearedVolume"], first["clearingPrice"]) == ("120", "3.00")
    assert [row["technologyType"] for row in rows(files["fuel_types.csv"])] == [
        "Gas",
        "Gas",
        "'=Wind",
        "Hydro",
    ]
    assert replay(files, RunLimits(math.inf)).result.files["fuel_types.csv"] == files["fuel_types.csv"]
    revised = apply_corrections(files, {"D": {"technologyType": "Pumped Storage", "postCode": "LL55"}})
    assert revised["fuel_types.csv"] == files["fuel_types.csv"].replace(b"Hydro", b"Pumped Storage")


def test_a_curtailed_order_is_told_for_whom_it_makes_room(day):
    text = explain_basket(day.result, CHEAP.basket_id, RunLimits(30)).text
    assert "curtailed to 70 MW. Its surplus is £35.00" in text
    assert f"makes room for basket {DEAR.basket_id}" in text


def test_an_order_that_the_draw_curtailed_is_told_so():
    orders = sell("A", 100, 2), sell("B", 100, 2)
    tied = Cleared(*orders, buy(170, 5))
    loser, winner = sorted(orders, key=tied.mw)
    text = explain_basket(tied.result, loser.basket_id, RunLimits(30)).text
    assert f"with basket {winner.basket_id} at one price. A draw ranks them." in text


def test_a_rejected_order_is_told_what_accepting_it_would_cost(day):
    explanation = explain_basket(day.result, SPARE.basket_id, RunLimits(30))
    assert explanation.forcing_cost == 50 * (4 - 3) / 2
    assert f"displace basket {DEAR.basket_id}." in explanation.text


def test_a_linked_order_is_told_which_of_its_fellows_the_buyer_cannot_pay(day):
    explanation = explain_basket(day.result, LINKED[0].basket_id, RunLimits(30))
    assert f"linked to basket {LINKED[1].basket_id}, whose price the buyer cannot pay" in explanation.text
    assert explanation.forcing_cost is None


def test_a_price_is_traced_to_the_highest_accepted_offer(day):
    text = explain_price(day.result, "PBR", "2026-11-03T23:00").text
    assert "cleared 120 MW at £3.00" in text
    assert f"basket {DEAR.basket_id} of B" in text
    assert "limit for 120 MW is £11.00" in text
