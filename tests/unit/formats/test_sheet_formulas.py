"""Formulas as each writer stores them: which are read, which are named and which are refused."""

import re

import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Refusal
from tests.unit.formats.saved_files import SHEET, parts_of, workbook, zipped

WRITERS = {
    "XlsxWriter": '<calcPr calcId="124519" fullCalcOnLoad="1"/>',
    "XlsxWriter, manual": '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>',
    "ExcelJS": '<calcPr calcId="171027"/>',
    "SheetJS": "",
    "LibreOffice": '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.0001"/>',
    "Excel": '<calcPr calcId="191029"/>',
    "Excel 2016": '<calcPr calcId="171027"/>',
    "Excel, manual": '<calcPr calcId="191029" calcMode="manual" calcOnSave="0"/>',
}
SCRIPTS = ["XlsxWriter", "XlsxWriter, manual", "ExcelJS", "SheetJS"]
SPREADSHEETS = ["LibreOffice", "Excel", "Excel 2016"]


def add_inputs(book):
    """A1 is 12.5, A2 is 0, A3 is blank and A4 is a formula with no result."""
    inputs = book.create_sheet("Jo's inputs")
    inputs["A1"], inputs["A2"], inputs["A4"] = 12.5, 0, "=A1"


PARTS = parts_of(workbook([["note", "price", "unit", "cost"], [9, 9, "U", 4], [9, 9, "U"]], add_inputs))
INPUTS = "'Jo''s inputs'!"


def saved(writer, **cells):
    """Each cell is given as the XML within it."""
    parts = {name: part.decode() for name, part in PARTS.items()}
    for reference, xml in cells.items():
        kind = ' t="str"' if re.search("<v>[A-Z]*</v>", xml) else ""
        cell = f'<c r="{reference}"{kind}>{xml}</c>'
        parts[SHEET] = re.sub(f'<c r="{reference}".*?</c>', cell, parts[SHEET])
    parts["xl/workbook.xml"] = re.sub("<calcPr[^>]*>", WRITERS[writer], parts["xl/workbook.xml"])
    parts["docProps/app.xml"] = f"<Properties><Application>{writer}</Application></Properties>"
    if re.match(r"Excel\b", writer):
        parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace(
            "</Rel", '<Relationship Id="c" Type="x/calcChain" Target="calcChain.xml"/></Rel'
        )
    return zipped(parts)


def prices(data):
    with collected_warnings() as found:
        return read_table(InputFile("f", data), Layout(("price", "unit"))).columns["price"], found


def fault(data):
    with pytest.raises(Refusal) as refused:
        prices(data)
    (only,) = refused.value.faults
    assert "recalculate the workbook" in only.expected
    return only


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("xml", ["<f>8+4.5</f>", "<f>8+4.5</f><v/>", "<f>8+4.5</f><v>0</v>"])
def test_a_sum_that_was_never_calculated_is_refused_whoever_saved_it_last(writer, xml):
    found = fault(saved(writer, B3=xml))
    assert (found.file, found.row, found.column) == ("f", 3, "price")
    assert "the formula in B3 was never calculated" in found.cause


@pytest.mark.parametrize("writer", SCRIPTS)
@pytest.mark.parametrize(
    "xml",
    [
        "<f>ROUND(D2,2)</f><v>0</v>",
        "<f>IF(D2,7,8)</f><v></v>",
        f"<f>{INPUTS}A1</f><v>0</v>",
        f"<f>{INPUTS}A4</f><v>0</v>",
        "<f>Missing!A1</f><v>0</v>",
        "<f>1/0</f><v>0</v>",
    ],
)
def test_a_script_s_placeholder_is_refused(writer, xml):
    assert "B2 was never calculated" in fault(saved(writer, B2=xml)).cause


def test_a_row_of_nothing_but_formulas_without_results_is_not_taken_for_a_blank_one():
    data = saved("XlsxWriter", A3="", B3="<f>B2</f>", C3="<f>C2</f>")
    assert "B3 (and 1 more like it) was never calculated" in fault(data).cause


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        ({"B2": '<f t="array" ref="B2:B3">{1;2}</f><v>1</v>', "B3": "<v>0</v>"}, "B3"),
        ({"A2": '<f t="array" ref="A2:B2">{1,2}</f><v>0</v>', "B2": "<v>0</v>"}, "B2"),
        ({"A2": '<f t="array" ref="A2:B2">{1,2}</f>', "B2": ""}, "B2"),
        ({"B2": '<f t="shared" ref="B2:B3" si="0">$D$2</f><v>4</v>', "B3": '<f t="shared" si="0"/>'}, "B3"),
    ],
)
def test_each_cell_of_an_array_or_a_shared_formula_is_checked(cells, first):
    assert f"{first} was never calculated" in fault(saved("XlsxWriter", **cells)).cause


@pytest.mark.parametrize("writer", [*SCRIPTS, "Excel, manual"])
def test_a_result_that_the_formula_does_not_give_is_refused(writer):
    assert "does not give the result saved" in fault(saved(writer, B2="<f>D2*2</f><v>7</v>")).cause


@pytest.mark.parametrize("writer", [*SCRIPTS, "Excel, manual"])
def test_a_result_that_cannot_be_checked_is_read_and_named(writer):
    xml = "<f>ROUND(D2,2)</f><v>4</v>"
    values, (warning,) = prices(saved(writer, B2=xml, B3=xml))
    assert (values, warning.sheet, warning.row, warning.column) == (["4", "4"], "Sheet", 2, "price")
    assert ("a script" if writer in SCRIPTS else "manual calculation") in warning.cause


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("formula", "result"),
    [
        ("8+4.5", "12.5"),
        ("-(1-$D$2) * 2/4", "1.5"),
        (f"{INPUTS}A1", "12.5"),
        (f"{INPUTS}A2", "0"),
        ("C2", "U"),
    ],
)
def test_a_result_that_is_seen_to_be_right_is_read_without_a_word(writer, formula, result):
    assert prices(saved(writer, B2=f"<f>{formula}</f><v>{result}</v>")) == ([result, "9"], [])


@pytest.mark.parametrize("writer", SPREADSHEETS)
def test_a_spreadsheet_s_own_results_are_read_without_a_word(writer):
    data = saved(writer, B2="<f>MAX(D2,1)</f><v>4</v>", B3="<f>MIN(D2,0)</f><v>0</v>")
    assert prices(data) == (["4", "0"], [])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_formula_outside_the_columns_that_are_read_does_not_matter(writer):
    assert prices(saved(writer, A2="<f>NOW()</f><v>0</v>", D2="<f>B2</f>")) == (["9", "9"], [])


def test_placeholders_that_libreoffice_saved_again_are_named():
    _, (warning,) = prices(saved("LibreOffice", B2="<f>ROUND(D2,2)</f><v>0</v>"))
    assert "every formula on the sheet gives 0" in warning.cause


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "cells",
    [
        {"B3": f"<f>{INPUTS}A3</f><v>0</v>"},
        {"B3": "<f>+D3*1.1</f><v>0</v>"},
        {"B2": '<f t="shared" ref="B2:B3" si="0">D2</f><v>4</v>', "B3": '<f t="shared" si="0"/><v>0</v>'},
    ],
)
def test_a_0_that_comes_from_a_blank_cell_is_read_and_named(writer, cells):
    values, (warning,) = prices(saved(writer, **cells))
    assert (values[1], warning.row, warning.column) == ("0", 3, "price")
    assert "the formula in B3 refers to a blank cell" in warning.cause
