import gzip
from dataclasses import replace
from datetime import date

import pytest

from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book, write_book
from reserve_auction.market.faults import Refusal
from tests.commands import SAMPLE_BOOK
from tests.reference import OPTIMA, book_path, shared_path
from tests.unit.formats.saved_files import EAC

SAMPLE = dict(Folder(SAMPLE_BOOK))


def faults(files):
    with pytest.raises(Refusal) as refused:
        read_book(files, EAC)
    return [(fault.file, fault.row, fault.paragraph) for fault in refused.value.faults]


def test_the_sample_book_is_valid_and_reads_back():
    book = read_book(SAMPLE, EAC)
    assert (book.service_day, len(book.baskets), len(book.links)) == (date(2026, 11, 1), 11, 1)
    assert read_book(write_book(book, EAC), EAC) == book


@pytest.mark.parametrize(
    ("name", "rows"), [("real-excerpt", 113), ("tiny-1", 21), ("tiny-2", 34), ("tiny-3", 33), ("small", 6765)]
)
def test_a_reference_book_is_valid_and_reads_back(name, rows):
    book = read_book(Folder(shared_path(f"books/{name}")), EAC)
    assert sum(len(basket.offers) for basket in book.baskets) == rows
    assert read_book(write_book(book, EAC), EAC) == book


@pytest.mark.parametrize("name", OPTIMA)
def test_a_book_of_the_projects_own_is_valid_and_reads_back(name):
    files = Folder(book_path(name))
    book = read_book(files, EAC)
    rows = len(gzip.decompress(files["sell_orders.csv.gz"]).splitlines()) - 1
    assert sum(len(basket.offers) for basket in book.baskets) == rows
    assert read_book(write_book(book, EAC), EAC) == book


@pytest.mark.parametrize("name", ["=SUM(A1)", "'@x", 'Say "when", Ltd', "Énergie; 2", "-1"])
def test_awkward_names_read_back(name):
    book = read_book(SAMPLE, EAC)
    book = replace(book, baskets=(replace(book.baskets[0], participant=name, unit=name),))
    assert read_book(write_book(book, EAC), EAC) == book


def test_the_faults_of_all_a_books_files_come_together():
    files = {name: data.replace(b"DCH", b"XYZ") for name, data in SAMPLE.items()}
    files["linked_windows.csv"] = files["linked_windows.csv"].replace(b"18:30", b"17:30")
    assert faults(files) == [
        ("sell_orders.csv", 3, "9.3.1"),
        ("buy_orders.csv", 3, "8.2.2"),
        ("linked_windows.csv", 2, "7.1"),
    ]


def test_a_book_is_for_one_service_day():
    late = SAMPLE["buy_orders.csv"] + b"PQR,2026-11-01T23:00:00,5,5,true\n"
    assert faults(SAMPLE | {"buy_orders.csv": late}) == [("buy_orders.csv", 13, "10.1")]
