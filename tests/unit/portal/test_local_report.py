"""What `clear` and `replay` write beside a result."""

import json
import subprocess
import sys

import frictionless
import pytest

from reserve_auction.formats.folders import Folder, write_folder
from reserve_auction.portal.pages.day import with_pages
from reserve_auction.portal.pages.provider import provider_page
from reserve_auction.portal.parquet import parquet_files
from tests.commands import SAMPLE_BOOK
from tests.unit.portal.days import CLOCKS_BACK, NOVEMBER, merit_order_day, published_at, small_day


def faults(folder):
    return {kind for (kind,) in frictionless.validate(folder / "datapackage.json").flatten(["type"])}


def test_a_folder_with_pages_is_a_valid_package_and_still_a_result_and_a_book(run, tmp_path):
    first, again, what_if = (tmp_path / name for name in ("first", "again", "what-if"))
    assert run("clear", SAMPLE_BOOK, "--out", first).status == 0
    assert run("audit", first).status == 0
    assert run("clear", first, "--out", again).status == 0
    assert run("replay", first, "--out", again).status == 0
    assert run("replay", first, "--with", SAMPLE_BOOK / "sell_orders.csv", "--out", what_if).status == 0
    for folder in (first, again, what_if):
        assert faults(folder) == set()
        assert ("A what-if" in (folder / "index.html").read_text()) == (folder is what_if)


@pytest.mark.parametrize(
    ("name", "old", "new", "found"),
    [
        ("index.html", b"Passed", b"Failed", {"hash-count"}),
        ("sell_orders.csv", b",5.01,", b",five,", {"hash-count", "type-error"}),
    ],
)
def test_the_manifest_catches_a_changed_file(tmp_path, name, old, new, found):
    files = with_pages(small_day(CLOCKS_BACK), published_at(CLOCKS_BACK))
    write_folder(tmp_path, files | {name: files[name].replace(old, new)})
    assert faults(tmp_path) == found


def test_every_column_has_a_meaning_and_amounts_have_units():
    files = with_pages(small_day(CLOCKS_BACK), published_at(CLOCKS_BACK))
    tables = [each for each in json.loads(files["datapackage.json"])["resources"] if each["format"] == "csv"]
    fields = {field["name"]: field for table in tables for field in table["schema"]["fields"]}
    assert len(tables) == 4 and all(field["description"] for field in fields.values())
    assert (fields["clearedVolume"]["unit"], fields["priceLimit"]["unit"]) == ("MW", "£/MW/h")


def test_each_designs_page_has_its_own_words():
    co_optimised, merit_order = (
        with_pages(files, published_at(NOVEMBER))["index.html"].decode()
        for files in (small_day(NOVEMBER), merit_order_day())
    )
    for words in ("Accepted bids less accepted offers", "baskets exclude each other", "for overholding"):
        assert words in co_optimised and words not in merit_order
    for words in ("Total auction surplus", "Orders have a minimum"):
        assert words in merit_order and words not in co_optimised


def test_pages_and_stages_can_be_imported_without_duckdb():
    code = "import sys, reserve_auction.portal.publication; sys.exit('duckdb' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "offer", ["U,1,PARENT,PQR,2026-11-01T12:00,5,50", "U,1,PARENT,DCL,2026-11-01T11:00,5,1"]
)
def test_a_day_on_which_nothing_clears_still_has_its_pages_and_parquet(run, tmp_path, offer):
    sells = f"auctionUnit,basketID,orderType,auctionProduct,deliveryStart,quantity,priceLimit\n{offer}"
    buys = "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed\n"
    buys += "PQR,2026-11-01T12:00,5,9,false"
    write_folder(tmp_path / "book", {"sell_orders.csv": sells.encode(), "buy_orders.csv": buys.encode()})
    assert run("clear", tmp_path / "book", "--out", tmp_path / "out").status == 0
    assert "No contract was awarded" in (tmp_path / "out/index.html").read_text()
    assert faults(tmp_path / "out") == set()
    files = Folder(tmp_path / "out")
    assert b"No contract was awarded" in provider_page(files, NOVEMBER)
    assert parquet_files(files)["results_by_unit.parquet"].startswith(b"PAR1")
