import re
import zipfile
from datetime import datetime, time

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from tests.unit.formats.saved_files import (
    HEADER,
    ROWS,
    SHEET,
    delimited,
    fault_places,
    parts_of,
    read,
    refusal,
    respelled,
    workbook,
    zipped,
)

CLEAN = read(delimited())
PARTS = parts_of(workbook())
BOOK = "xl/workbook.xml"
TYPED = respelled(
    basketID=int,
    deliveryStart=datetime.fromisoformat,
    quantity=int,
    priceLimit=float,
    loopedBasketID=lambda label: label and int(label),
)


def with_cell(reference, xml):
    """The typed workbook, with one cell written as another program would write it."""
    parts = parts_of(workbook(TYPED))
    parts[SHEET], count = re.subn(f'<c r="{reference}".*?</c>'.encode(), xml.encode(), parts[SHEET])
    assert count == 1
    return zipped(parts)


def format_prices(book):
    for cell in book.active["G"]:
        cell.number_format = '£0 "per day";[Red]\\-£0'


EDITS = {
    "typed cells": None,
    "the 1904 calendar": lambda book: setattr(book, "epoch", CALENDAR_MAC_1904),
    "ISO date cells": lambda book: setattr(book, "iso_dates", True),
    "a format that hides the pence": format_prices,
    "a cover sheet": lambda book: book.create_sheet("Notes", 0).append(["quantity", "is in MW"]),
    "a note beside the table": lambda book: book.active.cell(3, 12, "check this"),
    "away from the corner": lambda book: book.active.move_range("A1:H5", rows=40, cols=30),
    "a merged title": lambda book: (
        book.active.move_range("A1:H5", rows=3),
        book.active.merge_cells("A1:H2"),
    ),
    "a far-away note": lambda book: book.active.cell(1_048_576, 16_384, "x"),
    "a far-away note level with the header": lambda book: book.active.cell(1, 16_384, "x"),
    "a merged note beside": lambda book: (
        book.active.cell(2, 10, "ask Jo"),
        book.active.merge_cells("J2:K9"),
    ),
    "an empty merged box below": lambda book: book.active.merge_cells("A8:H12"),
    "a note below and beside": lambda book: book.active.cell(9, 10, "ask Jo"),
    "notes beside that begin far above": lambda book: (
        book.active.move_range("A1:H5", rows=40),
        [book.active.cell(row, 12, "a note") for row in range(1, 60)],
    ),
    "a hidden row and a hidden column of notes": lambda book: (
        book.active.cell(9, 10, "ask Jo"),
        book.active.row_dimensions.group(9, hidden=True),
        book.active.column_dimensions.group("J", hidden=True),
    ),
    "a struck note": lambda book: setattr(book.active.cell(2, 10, "ask Jo"), "font", Font(strike=True)),
    "a formula in a note": lambda book: book.active.cell(2, 10, "=F2*G2"),
    "a far-away cell with only a format": lambda book: setattr(
        book.active["XFD1048576"], "number_format", "0"
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_workbook_gives_the_same_orders_as_a_clean_file(edit):
    with collected_warnings() as found:
        assert read(workbook(TYPED, EDITS[edit])) == CLEAN
    assert found == []


@pytest.mark.parametrize(
    ("reference", "xml"),
    [
        ("G2", '<c r="G2"><f>40+6.74</f><v>46.739999999999995</v></c>'),
        ("G2", "<c><v>4.674E1</v></c>"),
        ("C2", '<c r="C2"><v>46204.6875</v></c>'),
        ("H2", '<c r="H2" t="str"><f>"7"</f><v>7</v></c>'),
        ("G4", '<c r="G4"><v>0</v></c><c r="H4" t="str"><f>""</f><v></v></c>'),
        (
            "A2",
            '<c r="A2" t="inlineStr"><is><r><t>CAFÉ</t></r><r><t>_x002D_1</t></r>'
            "<rPh><t>x</t></rPh></is></c>",
        ),
    ],
)
def test_cells_as_other_programs_store_them(reference, xml):
    assert read(with_cell(reference, xml)) == CLEAN


def test_shared_strings_are_looked_up_and_xml_prefixes_ignored():
    parts = parts_of(with_cell("A2", '<c r="A2" t="s"><v>1</v></c>'))
    parts["xl/words.xml"] = '<x:sst xmlns:x="x"><x:si><x:t/></x:si><x:si><x:t>CAFÉ-1</x:t></x:si></x:sst>'
    parts[SHEET] = re.sub(
        rb'<c r="(?!A2)(\w+)" t="s"><v>(\d+)</v>',
        lambda cell: b'<c r="%s" t="str"><v>%s</v>' % (cell[1], words_of(parts)[int(cell[2])]),
        parts[SHEET],
    )
    relations = re.sub(rb"<Relationship [^>]*sharedStrings[^>]*>", b"", parts["xl/_rels/workbook.xml.rels"])
    parts["xl/_rels/workbook.xml.rels"] = relations.replace(
        b"</Rel", b'<Relationship Id="w" Type="x/sharedStrings" Target="words.xml"/></Rel'
    )
    assert read(zipped(parts)) == CLEAN


def words_of(parts):
    return re.findall(rb"<t>(.*?)</t>", parts["xl/sharedStrings.xml"])


@pytest.mark.parametrize("value", ["#REF!", "#N/A"])
def test_an_error_does_not_take_a_basket_out_of_its_loop(value):
    assert fault_places(workbook(TYPED, lambda book: book.active.cell(2, 8, value))) == [
        (2, "loopedBasketID")
    ]


def test_a_loop_label_merged_over_two_rows_is_refused():
    assert "H2:H3 are merged" in refusal(workbook(TYPED, lambda book: book.active.merge_cells("H2:H3")))


def test_a_fraction_that_the_format_hides_is_still_refused():
    def edit(book):
        book.active.cell(2, 6, 4.5).number_format = "0"
        book.active.cell(2, 7, 1.005).number_format = "0.00"

    assert fault_places(workbook(TYPED, edit)) == [(2, "quantity"), (2, "priceLimit")]


def test_a_quantity_that_excel_turned_into_a_date_is_refused():
    data = workbook(TYPED, lambda book: book.active.cell(2, 6, datetime.fromisoformat("2026-05-04")))
    assert fault_places(data) == [(2, "quantity")]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (workbook()[:-30], "the file is cut short"),
        (zipped(PARTS, zipfile.ZIP_BZIP2), "it is packed in a way that no spreadsheet uses"),
        (zipped(PARTS | {SHEET: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}), "its XML declares a document"),
        (zipped(PARTS | {SHEET: PARTS[SHEET].partition(b'<row r="5"')[0]}), "its XML is broken or cut short"),
        (
            zipped(PARTS | {SHEET: PARTS[SHEET].replace(b'<row r="5"', b'<row r="2"')}),
            "a sheet's rows are out",
        ),
        (
            zipped(PARTS | {SHEET: PARTS[SHEET].replace(b'r="5"', b'r="%d"' % 2**64)}),
            "a sheet's rows are out",
        ),
        (zipped(PARTS | {BOOK: PARTS[BOOK].replace(b'"Sheet"', b'"%s"' % (b"a" * 256))}), "a sheet's name"),
        (zipped({name: part for name, part in PARTS.items() if name != SHEET}), "a part of it is missing"),
    ],
)
def test_a_damaged_workbook_is_refused_with_the_cause(data, cause):
    assert f"the workbook is damaged, as {cause}" in refusal(data)


@pytest.mark.parametrize(
    ("last_row", "cause"),
    [
        (b"<row><c><v>1<row/></v></c></row>", "a row inside another"),
        (b"<row><c><v>1</v></c><row/></row>", "a row inside another"),
        (b"<row><c><v>1</v><c/></c></row>", "a cell with no place"),
        (b"<row/><c><v>1</v></c>", "a cell with no place"),
    ],
)
def test_rows_and_cells_that_are_wrongly_nested_are_refused(last_row, cause):
    sheet = PARTS[SHEET].replace(b"</sheetData>", last_row + b"</sheetData>")
    assert f"the workbook is damaged, as a sheet has {cause}" in refusal(zipped(PARTS | {SHEET: sheet}))


def text_of(value, number_format, **settings):
    """The text that the table reader is given for one cell."""

    def edit(book):
        book.active.cell(2, 1, value).number_format = number_format
        for name, setting in settings.items():
            setattr(book, name, setting)

    table = read_table(InputFile("f", workbook([["value"]], edit)), Layout(("value",)))
    return table.columns["value"][0]


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (0.0425, "0.00%", "4.25%"),
        (0.0425, "0%", "4.25%"),
        (0.07, "0.0%;[Red]-0.0%", "7%"),
        (0.1 + 0.2, "0%", "30%"),
        (1, "0%", "100%"),
        (4.25, '0.00"%"', "4.25"),
        (4.25, "0.00\\%", "4.25"),
        (20, "0 MW", "20"),
        (20, '[Red]General" hours"', "20"),
    ],
)
def test_a_number_is_a_percentage_only_if_its_format_multiplies_it(value, number_format, text):
    assert text_of(value, number_format) == text


@pytest.mark.parametrize("settings", [{}, {"iso_dates": True}, {"epoch": CALENDAR_MAC_1904}], ids=str)
@pytest.mark.parametrize(
    ("text", "number_format"),
    [
        ("2026-11-10 14:29:15.250", "yyyy-mm-dd hh:mm:ss.000"),
        ("2026-11-10 14:29:15.001", "dd/mm/yyyy hh:mm"),
        ("2026-11-10 14:30:00", "dd/mm/yyyy"),
        ("2026-11-10 14:30:00", "h:mm AM/PM"),
        ("2026-11-10 00:00:00", "m/d/yy h:mm"),
        ("2026-11-10", "mm-dd-yy"),
        ("2026-11-10", "[$-F800]dddd, mmmm dd, yyyy"),
        ("14:30:00", "hh:mm"),
        ("00:00:00", "[h]:mm"),
    ],
)
def test_a_date_cell_keeps_its_milliseconds_and_lacks_what_was_never_typed(text, number_format, settings):
    value = datetime.fromisoformat(text) if "-" in text else time.fromisoformat(text)
    assert text_of(value, number_format, **settings) == text


def strike(*references):
    return lambda book: [
        setattr(book.active[reference], "font", Font(strike=True)) for reference in references
    ]


def second_table(rows, down):
    return lambda book: [
        book.active.cell(down + number, 12 + at, cell or None)
        for number, row in enumerate(rows, 1)
        for at, cell in enumerate(row)
    ]


NAMED = {
    "a filtered row": (
        lambda book: setattr(book.active.row_dimensions[3], "hidden", True),
        (3, None, "this row is hidden"),
    ),
    "a row squeezed shut": (
        lambda book: setattr(book.active.row_dimensions[3], "height", 0.75),
        (3, None, "this row is hidden"),
    ),
    "a collapsed group": (
        lambda book: book.active.row_dimensions.group(3, 9, hidden=True),
        (3, None, "this row and 2 more are hidden"),
    ),
    "hidden columns": (
        lambda book: book.active.column_dimensions.group("G", "K", hidden=True),
        (None, "priceLimit", "the columns priceLimit, loopedBasketID are hidden"),
    ),
    "a column squeezed shut": (
        lambda book: setattr(book.active.column_dimensions["H"], "width", 0.1),
        (None, "loopedBasketID", "this column is hidden"),
    ),
    "struck cells": (strike("A3", "G3", "G5"), (3, None, "this row and 1 more are struck through")),
    "a struck word": (
        lambda book: book.active.cell(4, 5, CellRichText(TextBlock(InlineFont(strike=True), "DRL"))),
        (4, None, "this row is struck through"),
    ),
    "notes under the table": (
        lambda book: (
            book.active.cell(7, 1, "Notes:"),
            book.active.cell(8, 1, "Agreed with the store"),
            book.active.merge_cells("A8:H10"),
        ),
        (7, None, "this row and 1 more are taken for a note"),
    ),
    "a second table, lower down": (second_table([HEADER, *ROWS], 2), (3, None, "second table at L3")),
    "a second table with no header": (second_table(ROWS, 1), (2, None, "second table at L2")),
    "rows pasted in the wrong place": (second_table(ROWS, 20), (21, None, "second table at L21")),
}


@pytest.mark.parametrize("name", NAMED)
def test_what_the_author_may_not_have_seen_changes_nothing_and_is_named_once(name):
    edit, (row, column, cause) = NAMED[name]
    with collected_warnings() as found:
        assert read(workbook(TYPED, edit)) == CLEAN
    assert [(each.file, each.sheet, each.row, each.column) for each in found] == [("f", "Sheet", row, column)]
    assert cause in found[0].cause


@pytest.mark.parametrize(
    ("rows", "row"),
    [([*TYPED, ["Birch Power"]], 6), ([*TYPED[:2], [], ["Not the rows below"], *TYPED[2:]], 4)],
    ids=["a row begun", "a note among the rows"],
)
def test_words_that_may_belong_to_the_table_are_a_faulty_row(rows, row):
    assert {number for number, _ in fault_places(workbook(rows))} == {row}


def test_a_second_table_level_with_the_first_is_refused():
    with collected_warnings():
        assert "this one is repeated" in refusal(workbook(TYPED, second_table([HEADER, *ROWS], 0)))


def test_a_second_table_higher_than_the_first_is_named():
    def edit(book):
        book.active.move_range("A1:H5", rows=2)
        second_table([HEADER, *ROWS[:2]], 0)(book)

    with collected_warnings() as found:
        assert read(workbook(TYPED, edit)) == CLEAN[:2]
    assert ["second table at A3" in each.cause for each in found] == [True]
