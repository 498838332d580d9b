"""One small sell file, and ways to save it."""

import csv
import io
import zipfile

import openpyxl
import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.orders.order_checks import check_order_file
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Refusal

EAC = load_rulebook()
HEADER = [
    *("auctionUnit", "basketID", "deliveryStart", "orderType", "auctionProduct"),
    *("quantity", "priceLimit", "loopedBasketID"),
]
ROWS = [
    ["CAFÉ-1", "1", "2026-07-01T16:30:00", "PARENT", "PBR", "1200", "46.74", "7"],
    ["CAFÉ-1", "2", "2026-07-01T18:00:00", "PARENT", "PBR", "10", "5", "7"],
    ["CAFÉ-1", "3", "2026-07-01T14:00:00", "PARENT", "DRL", "0", "0", ""],
    ["CAFÉ-1", "3", "2026-07-01T14:00:00", "SUBSTITUTABLECHILD", "DRH", "25", "-4.5", ""],
]
SHEET = "xl/worksheets/sheet1.xml"


def delimited(rows=(HEADER, *ROWS), delimiter=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **{"lineterminator": "\n"} | options).writerows(rows)
    return text.getvalue()


def respelled(**columns):
    """Returns the header and rows, with a function applied to each cell of the named columns."""
    spell = [columns.get(heading, str) for heading in HEADER]
    return [HEADER, *([how(cell) for how, cell in zip(spell, row, strict=True)] for row in ROWS)]


def workbook(rows=(HEADER, *ROWS), edit=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    if edit:
        edit(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, method)
    return data.getvalue()


def check(data, **limits):
    return check_order_file(InputFile("f", data.encode() if isinstance(data, str) else data, **limits), EAC)


def warned(data, **limits):
    with collected_warnings() as warnings:
        return check(data, **limits), warnings


def read(data):
    checked = check(data)
    assert not checked.faults
    return checked.baskets


def refusal(data, **limits):
    with pytest.raises(Refusal) as refused:
        check(data, **limits)
    return str(refused.value)


def fault_places(data):
    return [(fault.row, fault.column) for fault in check(data).faults]
