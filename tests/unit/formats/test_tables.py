"""However a file is saved, it gives the same orders as a clean one, or a refusal that names the cause."""

import codecs
import csv
import gzip
import json
import unicodedata
from datetime import UTC, datetime

import pytest

from reserve_auction.formats.file_warnings import InputWarning
from tests.unit.formats.saved_files import (
    HEADER,
    ROWS,
    check,
    delimited,
    fault_places,
    read,
    refusal,
    respelled,
    workbook,
)

CLEAN = delimited()
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
TYPED = [
    record | {"quantity": int(record["quantity"]), "priceLimit": float(record["priceLimit"]), "x": {"y": [1]}}
    for record in RECORDS
]
SAVED = {
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "utf-16 big-endian with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    **{f"delimiter {mark!r}": delimited(delimiter=mark) for mark in ";\t|"},
    **{f"line end {end!r}": delimited(lineterminator=end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last line end": CLEAN.rstrip("\n"),
    "DOS end of file": CLEAN + "\x1a",
    "all quoted": delimited(quoting=csv.QUOTE_ALL),
    "padded": CLEAN.replace(",", " , "),
    "a title and blank rows": "Our bids; July, 2026\n" + "\n" * 30 + CLEAN.replace("\n", "\n,,,\n\n"),
    "Excel's separator line": "sep=;\n" + delimited(delimiter=";"),
    "columns reversed": delimited([row[::-1] for row in (HEADER, *ROWS)]),
    "headings in words": CLEAN.replace("auctionUnit", "AUCTION UNIT").replace("basketID", "basket_id"),
    "values in words": CLEAN.replace("SUBSTITUTABLECHILD", "Substitutable child").replace("PBR", "pbr"),
    "unknown and outcome columns": delimited(
        [[*HEADER, "status", "notes"], *([*r, "?", "a\nb"] for r in ROWS)]
    ),
    "blank cells left off": CLEAN.replace(",\n", "\n"),
    "spare delimiters": delimited([HEADER, *([*row, ""] for row in ROWS)], ";"),
    "NULL for a blank": delimited(respelled(loopedBasketID=lambda label: label or "NULL")),
    "ids as floats": delimited(respelled(loopedBasketID=lambda label: label and f"{label}.0")),
    "decimal commas": delimited(respelled(priceLimit=lambda price: price.replace(".", ",")), ";"),
    "quoted decimal commas": delimited(respelled(priceLimit=lambda price: price.replace(".", ","))),
    "pounds in Windows-1252": delimited(respelled(priceLimit=lambda price: f"£{price}")).encode("cp1252"),
    "thousands": delimited(respelled(quantity=lambda mw: f"{int(mw):,}")),
    "xlsx": workbook(),
    "json": json.dumps(RECORDS),
    "json with types and nesting": json.dumps(TYPED, indent=2),
    "json without blanks": json.dumps(
        [{k: v for k, v in record.items() if v} for record in RECORDS[::-1]][::-1]
    ),
    "json from CKAN": json.dumps({"help": "", "result": {"fields": [{}], "records": TYPED, "total": 4}}),
    "json from Elexon": json.dumps({"data": TYPED}),
    "json gzipped in UTF-16": gzip.compress(json.dumps(RECORDS, ensure_ascii=False).encode("utf-16")),
}


def test_the_clean_file_is_read_as_written():
    assert [
        (basket.unit, basket.window.start, basket.loop_id, order.price_pence, order.offers[0].quantity_mw)
        for basket in read(CLEAN)
        for order in basket.orders
    ] == [
        ("CAFÉ-1", datetime(2026, 7, 1, 16, 30, tzinfo=UTC), "7", 4674, 1200),
        ("CAFÉ-1", datetime(2026, 7, 1, 18, tzinfo=UTC), "7", 500, 10),
        ("CAFÉ-1", datetime(2026, 7, 1, 14, tzinfo=UTC), None, 0, 0),
        ("CAFÉ-1", datetime(2026, 7, 1, 14, tzinfo=UTC), None, -450, 25),
    ]


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_gives_the_same_orders(way):
    assert read(SAVED[way]) == read(CLEAN)


UNREADABLE = [
    ("", "the file is empty"),
    ("Dear operator,\nplease find our bids attached.", "with the columns auctionUnit"),
    (CLEAN.replace("quantity", "MW"), "row 1: expected a column named quantity"),
    (CLEAN.replace("loopedBasketID", "Price Limit"), "column priceLimit: expected each column once"),
    (CLEAN.replace(",7\n", ',"7\n'), "quotes paired"),
    (CLEAN[: CLEAN.rindex(".5,")], "stops in the middle of row 5"),
    (gzip.compress(CLEAN.encode())[:-9], "damaged or cut short"),
    (CLEAN.encode("utf-16")[:-1], "UTF-16"),
    (CLEAN.encode() + b"\xa3", "one encoding"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "an old Excel workbook (.xls)"),
    (b"\x89PNG\r\n\x1a\n\0\0", "CSV, XLSX or JSON"),
    (json.dumps(RECORDS, indent=0)[:-1], "cut short at line 42"),
    (json.dumps(RECORDS) * 2, "more after the end"),
    (json.dumps(RECORDS).replace('"basketID"', '"quantity"'), "each key once"),
    (json.dumps([RECORDS[0] | {"Quantity": 5}]), "row 1, column quantity: expected a single value"),
    (json.dumps([RECORDS[0] | {"basketID": [1]}]), "row 1, column basketID: expected a single value"),
    (json.dumps([RECORDS[0], {"unit": "U", "mw": 5}]), "row 2: expected the keys auctionUnit"),
    (json.dumps([{"auctionUnit": "U"}]), "a column named basketID"),
    (json.dumps({"data": RECORDS, "records": RECORDS}), "one list of rows"),
    (json.dumps(RECORDS[0]), "a JSON list"),
    (json.dumps([HEADER, *ROWS]), "a JSON list"),
]


@pytest.mark.parametrize(("data", "cause"), UNREADABLE, ids=[cause for _, cause in UNREADABLE])
def test_a_file_that_is_no_table_is_refused_with_the_cause(data, cause):
    assert cause in refusal(data)


def test_an_unquoted_decimal_comma_does_not_turn_the_pence_into_a_loop():
    assert fault_places(CLEAN.replace("-4.5,", "-4,5,")) == [(5, None)]


def test_a_row_with_more_cells_than_the_header_is_a_fault():
    assert fault_places(CLEAN.replace("46.74,7", "46.74,7,8")) == [(2, None)]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    rows = [["Title"], [], [*HEADER, "notes"], [*ROWS[0], "two\nlines"], [], [*ROWS[1][:5], "x", "5", "7"]]
    assert fault_places(delimited(rows)) == fault_places(workbook(rows)) == [(6, "quantity")]


def test_a_json_file_longer_than_the_readers_window_loses_no_row():
    records = [RECORDS[2] | {"auctionUnit": f"U{n}", "basketID": n, "notes": "x" * 997} for n in range(3000)]
    assert [basket.unit for basket in read(json.dumps(records))] == [f"U{n}" for n in range(3000)]


def test_a_misspelt_optional_column_is_no_fault_but_is_named():
    with pytest.warns(InputWarning, match="may be meant for loopedBasketID"):
        checked = check(CLEAN.replace("loopedBasketID", "loopID"))
    assert (checked.faults, checked.table.unread_headings) == ([], ("loopID",))
