import re
import zipfile
from datetime import datetime

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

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
    "a far-away cell with only a format": lambda book: setattr(
        book.active["XFD1048576"], "number_format", "0"
    ),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_workbook_gives_the_same_orders_as_a_clean_file(edit):
    assert read(workbook(TYPED, EDITS[edit])) == CLEAN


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


@pytest.mark.parametrize("value", ["#REF!", "#N/A", "=H3"])
def test_an_error_or_an_uncalculated_formula_does_not_take_a_basket_out_of_its_loop(value):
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


def test_two_sheets_of_orders_are_ambiguous():
    def edit(book):
        sheet = book.create_sheet("Old")
        sheet.append(HEADER)
        sheet.append(ROWS[0])

    assert "Sheet and Old" in refusal(workbook(TYPED, edit))


@pytest.mark.parametrize(
    "data",
    [
        workbook()[:-30],
        zipped({"orders.csv": delimited()}),
        zipped(parts_of(workbook()), zipfile.ZIP_BZIP2),
        zipped(parts_of(workbook()) | {SHEET: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}),
        zipped(parts_of(workbook()) | {SHEET: parts_of(workbook())[SHEET].partition(b'<row r="5"')[0]}),
    ],
    ids=["cut short", "a zipped CSV", "bzip2", "entities", "a sheet cut short"],
)
def test_a_zip_that_is_no_sound_workbook_is_refused(data):
    assert "damaged one or another kind of zip" in refusal(data)
