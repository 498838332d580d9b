from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reserve_auction.formats.tabular.cells import (
    CellError,
    Cells,
    guard_text,
    parse_flag,
    parse_instant,
    parse_label,
    parse_text,
)
from reserve_auction.formats.tabular.layouts import Table


def cells(delimiter=",", price="", label=""):
    return Cells(Table([2], {"price": [price], "label": [label]}, [], delimiter, numbers=("price",)))


@pytest.mark.parametrize(
    "text",
    [
        "2026-07-01T16:30:00",
        "2026-07-01 16:30",
        "2026-07-01t16:30:00.000z",
        "2026-07-01T16:29:59.999997",
        "2026-07-01T17:30:00+01:00",
        "2026-07-01 17:30:00 +0100",
        "2026-07-01 17:30 BST",
        "2026/7/1 4:30 PM",
        "20260701T163000Z",
        "01/07/2026 16:30",
        "1/7/26  4:30:00\N{NARROW NO-BREAK SPACE}pm",
        "01.07.2026 16:30 UTC",
        "01/07/2026 17:30+01:00",
        "01-Jul-26 16:30",
        "1 July 2026, 16:30",
        "Jul 1, 2026 4:30 PM",
        "46204.6875",  # 46,204 days after 30 December 1899, and 16.5 / 24
        "46204,6875",
    ],
)
def test_spellings_of_one_instant(text):
    assert parse_instant(text) == datetime(2026, 7, 1, 16, 30, tzinfo=UTC)


def test_twelve_am_is_midnight_and_twelve_pm_is_noon():
    assert [parse_instant(f"1/7/2026 12:00 {half}").hour for half in ("AM", "PM")] == [0, 12]


def test_an_offset_tells_apart_the_hour_that_autumn_repeats():
    assert [parse_instant(f"25/10/2026 01:30 {zone}").hour for zone in ("BST", "GMT")] == [0, 1]


@pytest.mark.parametrize(
    "text",
    [
        *("", "16:30", "07/13/2026 16:30", "31/02/2026 10:00", "1/7/2026 13:00 PM", "2026-07-01 16:30 CET"),
        *("1 Smarch 2026", "0001-01-01T00:00+01:00", "9999-12-31T23:59:59", "1782923400", "####"),
    ],
)
def test_what_is_no_instant_is_refused(text):
    with pytest.raises(CellError):
        parse_instant(text)


@pytest.mark.parametrize(
    ("text", "pence"),
    [
        *[(text, 4674) for text in ("46.74", "46,74", "£46.74", "46,74 £", "+46.7400", "4.674E+01")],
        *[(text, -450) for text in ("-4.5", "-£4.50", "£-4.50", "\N{MINUS SIGN}4.5", "(£4.50)", "- 4.5")],
        ("46.739999999999995", 4674),
        (repr(100.1 - 100), 10),
        ("0.0099999999999999", 1),
        ("46.7400016784668", 4674),  # As a 32-bit float
        ("5.55111512312578E-17", 0),
        (".5", 50),
        ("-0", 0),
    ],
)
def test_spellings_of_a_price(text, pence):
    assert cells().pence(text) == pence


@pytest.mark.parametrize(
    "text",
    [
        "£1.005",
        "1.0049999999999999",
        "46.7400001",
        "0.001",
        "$5",
        "5p",
        "4.25%",
        "NaN",
        "inf",
        "1e99",
        "1_0",
        "(-4)",
        "",
    ],
)
def test_a_price_that_is_not_whole_pence_is_refused_not_rounded(text):
    with pytest.raises(CellError):
        cells().pence(text)


@given(st.integers(-2000, 99999), st.integers(0, 99999))
def test_float_arithmetic_on_prices_is_read_to_the_penny(pence, other):
    assert cells().pence(f"{pence / 100:.17g}") == pence
    if pence:
        assert cells().pence(repr((pence + other) / 100 - other / 100)) == pence


def test_mw_are_whole():
    assert [cells().whole_number(text) for text in ("45", "45.0", "45,00", "1 800")] == [45, 45, 45, 1800]
    for text in ("4.5", "4,5", "45.000001", "1 2"):
        with pytest.raises(CellError):
            cells().whole_number(text)


@pytest.mark.parametrize(
    ("text", "delimiter", "price", "mw"),
    [
        ("2,000", ",", "4.25", 2000),
        ("2.000", ";", "4,25", 2000),
        ("2,000", ";", "4,25", 2),
        ("2.000", ";", "4.25", 2),
        ("2.000", ",", "4", 2),
        ("2.000,00", ";", "4", 2000),
        ("2,000.00", ",", "4", 2000),
    ],
)
def test_the_files_other_numbers_tell_thousands_from_decimals(text, delimiter, price, mw):
    assert cells(delimiter, price).whole_number(text) == mw


@pytest.mark.parametrize(
    ("text", "delimiter"), [("2,000", ","), ("2,000", ";"), ("2.000", ";"), ("2.000", "\t")]
)
def test_thousands_that_could_be_decimals_are_refused_whatever_the_labels_look_like(text, delimiter):
    with pytest.raises(CellError, match="two ways"):
        cells(delimiter, price="4", label="1.1").whole_number(text)


def test_a_typed_number_has_a_decimal_point_whatever_the_text_beside_it_has():
    with pytest.raises(CellError):
        cells(None, price="4,25").whole_number("1.005")


def test_8_2_6_the_flag_is_true_or_false():
    assert [parse_flag(text) for text in ("TRUE", "yes", "1", "False", "n", "0")] == [True] * 3 + [False] * 3
    for text in ("", "maybe", "2"):
        with pytest.raises(CellError):
            parse_flag(text)


@pytest.mark.parametrize(
    "text", ["#REF!", "#N/A", "#DIV/0!", "#NAME?", "####", "1.23457E+11", "a\nb", "x" * 201]
)
def test_a_label_that_a_spreadsheet_has_spoilt_is_refused(text):
    with pytest.raises(CellError):
        parse_label(text)


def test_labels_that_only_look_odd_are_kept():
    labels = ["#1", "007", "1.10", "1E5", "x" * 200]
    assert [parse_label(label) for label in labels] == labels


@given(st.text("'=+-@a ", min_size=1, max_size=5))
def test_guarded_text_is_no_formula_and_reads_back(text):
    assert guard_text(text)[0] not in "=+-@"
    assert parse_text(guard_text(text)) == text


def test_a_column_of_bad_cells_is_listed_up_to_a_limit_and_then_counted():
    table = Table(list(range(2, 10_009)), {"flag": ["?"] * 10_007}, [])
    reader = Cells(table)
    reader.required("flag", parse_flag)
    assert [fault.row for fault in reader.faults] == list(range(2, 10_003))
    assert "7 more" in str(reader.faults[-1])
