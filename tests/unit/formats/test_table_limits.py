"""A file past a limit is refused in bounded memory, and no file at all gives a traceback."""

import gzip
import json
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.tabular import columns, row_counts
from reserve_auction.market.faults import Refusal
from tests.unit.formats.saved_files import (
    HEADER,
    ROWS,
    SHEET,
    check,
    delimited,
    parts_of,
    refusal,
    workbook,
    zipped,
)

pytestmark = pytest.mark.slow

MIB = 2**20
CLEAN = delimited().encode()
TOP = delimited([HEADER]).encode()
RECORD = dict(zip(HEADER, ROWS[0], strict=True))
PARTS = parts_of(workbook())


def packed(start, repeated, mebibytes):
    """Gzip members follow on, so a huge file is cheap to make."""
    return gzip.compress(start) + gzip.compress(repeated * (MIB // len(repeated))) * mebibytes


def sheet(xml):
    return zipped(PARTS | {SHEET: xml})


PAST_A_LIMIT = {
    "a gzip bomb": (lambda: packed(TOP, b"a", 4096), "at most 134,217,728 bytes"),
    "endless blank lines": (lambda: packed(TOP, b"\n", 100), "at most 524,288 rows"),
    "one endless row": (lambda: packed(TOP, b",", 100), "rows of at most 1,048,576 characters"),
    "one row over endless lines": (lambda: packed(TOP, b"," * 1020 + b'"\n",', 100), "rows of at most"),
    "a far-away heading": (
        lambda: workbook(edit=lambda book: book.active.cell(1, 16_384, "flexibleGroupID")),
        "the heading flexibleGroupID is in column XFD",
    ),
    "deep XML": (lambda: sheet(b"<a>" * MIB), "nested more than 32 deep"),
    "an endless XML tag": (lambda: sheet(b'<a b="' + b"c" * 40 * MIB), "cells of at most"),
    "an endless cell": (lambda: sheet(b"<row><c><v>" + b"c" * 40 * MIB), "cells of at most"),
    "very many JSON keys": (
        lambda: json.dumps([RECORD | {f"k{n}": 1} for n in range(20_000)]).encode(),
        "at most 500 different keys",
    ),
    "deep JSON": (lambda: packed(b'[{"a":', b"[", 100), "nested at most 32 deep"),
    "deep JSON wrappers": (lambda: packed(b"", b'{"data":', 100), "nested at most 32 deep"),
    "one endless JSON row": (lambda: packed(b'[{"a":[', b'"abcdefg",', 100), "at most 1,048,576 characters"),
    "one endless JSON string": (lambda: packed(b'[{"a":"', b"b", 100), "at most 1,048,576 characters"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_in_little_memory(name):
    make, cause = PAST_A_LIMIT[name]
    data = make()
    tracemalloc.start()
    try:
        message = refusal(data, max_bytes=128 * MIB)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert cause in message
    assert peak < 32 * MIB


@pytest.mark.parametrize(
    ("data", "size"),
    [(CLEAN, len(CLEAN)), (gzip.compress(CLEAN), len(CLEAN)), (zipped(PARTS), sum(map(len, PARTS.values())))],
    ids=["csv", "gzip", "xlsx"],
)
def test_the_limit_on_unpacked_bytes_is_exact(data, size):
    assert len(check(data, max_bytes=size).baskets) == 3
    assert "once unpacked" in refusal(data, max_bytes=size - 1)


@pytest.mark.parametrize(
    "save",
    [lambda count: TOP + b"U\n\n" * count, lambda count: json.dumps([RECORD] * count)],
    ids=["csv", "json"],
)
def test_a_file_may_have_a_row_for_every_256_bytes_that_it_is_allowed(save):
    assert len(check(save(1024), max_bytes=256 * 1024).table.rows) == 1024
    assert "at most 1,024 rows" in refusal(save(1025), max_bytes=256 * 1024)


ROW = delimited([ROWS[0]])
NOTED = RECORD | {"x": 'a "{}, {}" \\', "y": [{}, {"a": []}]}
SAVED_WITH_ROWS = {
    "csv": lambda count: TOP.decode() + ROW * count,
    "no last line end": lambda count: (TOP.decode() + ROW * count).strip(),
    "a title and blank rows": lambda count: "Bids\r\n" + TOP.decode() + (ROW + ',"", \r\n\r\n') * count,
    "notes of several lines": lambda count: delimited(
        [[*HEADER, "note"], *[[*ROWS[0], 'a "b"\nc']] * count], lineterminator="\r\n"
    ),
    "utf-16 with tabs": lambda count: delimited([HEADER, *[ROWS[0]] * count], "\t").encode("utf-16"),
    "gzip": lambda count: gzip.compress(TOP + ROW.encode() * count),
    "json": lambda count: json.dumps({"result": {"fields": [{}] * 9, "records": [NOTED] * count}}),
    "xlsx": lambda count: workbook([["Bids"], HEADER, *[[1]] * count]),
}


@pytest.mark.parametrize("name", SAVED_WITH_ROWS)
def test_one_row_too_many_is_refused_before_any_row_is_kept(name, monkeypatch):
    monkeypatch.setattr(row_counts, "_CHUNK_LENGTH", 1009)
    assert len(check(SAVED_WITH_ROWS[name](1024), max_bytes=256 * 1024).table.rows) == 1024
    monkeypatch.delattr(columns, "_TrimCache")
    assert "at most 1,024 rows" in refusal(SAVED_WITH_ROWS[name](1025), max_bytes=256 * 1024)


def test_the_limit_on_nesting_is_exact():
    def nested(depth):
        return json.dumps([RECORD]).replace("}", f', "x": {"[" * (depth - 1)}{"]" * (depth - 1)}}}')

    assert len(check(nested(32)).baskets) == 1
    assert "nested at most 32" in refusal(nested(33))


def test_a_cell_in_the_last_row_of_a_sheet_is_only_a_faulty_row():
    checked = check(workbook(edit=lambda book: book.active.cell(1_048_576, 1, "Total")))
    assert {fault.row for fault in checked.faults} == {1_048_576}


def assert_no_crash(data):
    """Checks the file. Orders, faults or a refusal will do, and any other exception fails the test."""
    try:
        with collected_warnings():
            faults = check(data).faults
    except Refusal as refused:
        faults = refused.faults
        assert faults
    assert all(fault.file == "f" and str(fault).isprintable() for fault in faults)


@st.composite
def mangled(draw, data):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        noise = draw(
            st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n", b"-", b"9" * 30, b"[", b"<"])
        )
        data = data[:at] + noise + data[at + draw(st.integers(0, 8)) :]
    return data


STARTS = [b"", b"\x1f\x8b\x08", b"PK\x03\x04", b"\xff\xfe", b"\xef\xbb\xbf", b'[{"', b'{"data"', TOP]


@settings(max_examples=300)
@given(st.sampled_from(STARTS), st.binary())
def test_arbitrary_bytes_get_an_answer(start, rest):
    assert_no_crash(start + rest)


@settings(max_examples=600)
@given(
    st.sampled_from(
        [
            CLEAN,
            delimited().encode("utf-16"),
            gzip.compress(CLEAN, mtime=0),
            json.dumps({"result": {"records": [RECORD] * 2}}).encode(),
            zipped(PARTS),
        ]
    ).flatmap(mangled)
)
def test_a_mangled_file_gets_an_answer(data):
    assert_no_crash(data)


@settings(max_examples=300)
@given(st.sampled_from([SHEET, SHEET, "xl/workbook.xml", "xl/styles.xml", "_rels/.rels"]), st.data())
def test_a_workbook_mangled_within_gets_an_answer(part, data):
    assert_no_crash(zipped(PARTS | {part: data.draw(mangled(PARTS[part]))}))


LIKELY_CELLS = {
    "auctionUnit": ["U", "V"],
    "basketID": ["1", "2", "3"],
    "deliveryStart": ["2026-10-25T00:30", "2026-10-25T01:00", "2026-10-24T22:00", "2000-01-01", "2199-12-31"],
    "orderType": ["PARENT", "CHILD", "SUBSTITUTABLECHILD"],
    "auctionProduct": ["PSR", "PQR", "DCL", ""],
    "quantity": ["0", "5", "-1", "999999999e9"],
    "priceLimit": ["1", "-21", "1e-99", "0.000000000000000000000000000001"],
    "productID": ["", "1", "2"],
    "loopedBasketID": ["", "1"],
    "flexibleGroupID": ["", "1"],
    "minimumConsecutiveWindows": ["", "0", "4"],
}


@settings(max_examples=300)
@given(st.lists(st.tuples(*(st.sampled_from([*cells, *cells, "?\t?"]) for cells in LIKELY_CELLS.values()))))
def test_any_mix_of_likely_cells_gets_an_answer(rows):
    assert_no_crash(delimited([list(LIKELY_CELLS), *rows]))


@settings(max_examples=300)
@given(st.integers(0, len(HEADER) - 1), st.text() | st.text("0123456789.,-+eE:/T £()"))
def test_any_text_in_one_cell_gets_an_answer(column, text):
    assert_no_crash(delimited([HEADER, [*ROWS[0][:column], text, *ROWS[0][column + 1 :]]]))
