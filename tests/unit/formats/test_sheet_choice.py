"""Which sheet of a workbook is read, and what is said of the others."""

import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from tests.unit.formats.saved_files import HEADER, ROWS, check, delimited, read, refusal, respelled, workbook

REAL = [HEADER, *ROWS]
DRAFT = respelled(priceLimit=lambda _: "1")
MISSPELT = [[heading.replace("priceLimit", "offer") for heading in HEADER], *ROWS]
OWN_HEADINGS = [["Battery", "No.", "From", "Kind", "What", "Size", "Offer"], *ROWS]
CLEAN = read(delimited())


def saved(hidden=(), state="hidden", **sheets):
    def edit(book):
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = state if name in hidden else "visible"
            for row in rows:
                sheet.append([cell or None for cell in row])

    return workbook([], edit)


def outcome(data):
    """The sheet that is read, and the warnings. The orders must be the real ones."""
    with collected_warnings() as found:
        checked = check(data)
    assert (checked.baskets, checked.faults) == (CLEAN, [])
    return checked.table.sheet, found


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_visible_sheet_is_read_and_hidden_drafts_are_named(state):
    sheet, (warning,) = outcome(saved(["Draft", "Old"], state, Draft=DRAFT, Bids=REAL, Old=DRAFT))
    assert (sheet, warning.sheet) == ("Bids", "Draft")
    assert '"Draft" (hidden), "Old" (hidden) are not read' in warning.cause


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Example", DRAFT),
        ("WorkedExample", DRAFT),
        ("sample_bids", DRAFT),
        ("TEMPLATE", DRAFT),
        ("B", MISSPELT),
    ],
)
def test_an_example_or_a_sheet_with_most_of_the_columns_is_named_and_not_read(name, rows):
    sheet, (warning,) = outcome(saved(**{name: rows, "Bids": REAL}))
    assert (sheet, warning.sheet) == ("Bids", name)


@pytest.mark.parametrize(
    "rows",
    [
        [],
        [HEADER],
        [list(range(1, 2000))] * 3,
        [[heading, "what it holds"] for heading in HEADER],
        [["auctionUnit", "quantity"], ["U", "=1/0"]],
    ],
    ids=["empty", "a blank form", "very wide", "a key to the columns", "workings"],
)
@pytest.mark.parametrize("hidden", [[], ["Other"]])
def test_a_sheet_that_holds_no_orders_is_passed_over_in_silence(rows, hidden):
    assert outcome(saved(hidden, Other=rows, Bids=REAL)) == ("Bids", [])


def test_a_template_that_was_filled_in_is_read_without_a_word():
    assert outcome(saved(Notes=[["Fill in the template"]], Template=REAL)) == ("Template", [])


@pytest.mark.parametrize(
    ("name", "hidden", "cause"), [("Out", ["Out"], "hidden"), ("Example", [], "example")]
)
def test_a_hidden_or_example_sheet_is_read_and_named_if_there_is_no_other_table(name, hidden, cause):
    sheet, (warning,) = outcome(saved(hidden, Notes=[["Press the button"]], **{name: REAL}))
    assert sheet == warning.sheet == name
    assert cause in warning.cause


@pytest.mark.parametrize(("name", "hidden"), [("Draft", ["Draft"]), ("Example", [])])
@pytest.mark.parametrize(
    ("rows", "cause"), [(MISSPELT, "a column named priceLimit"), (OWN_HEADINGS, '"Bids" lacks the')]
)
def test_faulty_headings_do_not_let_a_draft_or_an_example_be_bid(name, hidden, rows, cause):
    with collected_warnings():
        assert cause in refusal(saved(hidden, **{name: DRAFT, "Bids": rows}))


def test_an_empty_visible_table_is_not_passed_over_for_a_hidden_one():
    with collected_warnings() as found:
        table = check(saved(["Draft"], Draft=DRAFT, Bids=[HEADER])).table
    assert (table.sheet, table.rows, [each.sheet for each in found]) == ("Bids", [], ["Draft"])


def test_two_visible_sheets_of_orders_are_refused():
    assert '"Bids" and "Old" both have' in refusal(saved(Bids=REAL, Old=DRAFT))


def test_another_sheet_does_not_change_the_kind_of_file():
    buy = [
        ["auctionProduct", "deliveryStart", "quantity", "price", "paradoxicallyAcceptanceAllowed"],
        ["PQR", "2026-11-01T17:00:00", 10, 5, "true"],
    ]
    data = saved(["Sellers"], Sellers=REAL, Units=[["auctionUnit", "basketID"], ["U", 1]], Bids=buy)
    with collected_warnings():
        assert len(check(data).buy_orders) == 1
