"""What the fuzzer calls. Each target takes any bytes, and raises only if it has found a fault in a parser."""

import io
import zipfile
from contextlib import suppress

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.orders.order_checks import check_order_file
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular import cells, qualifiers, times
from reserve_auction.formats.tabular.layouts import InputFile, Measure, Table
from reserve_auction.market.faults import Refusal
from reserve_auction.market.time_formats import DateOrder

PART_NAMES = (
    "xl/worksheets/sheet1.xml",
    "xl/worksheets/sheet2.xml",
    "xl/sharedStrings.xml",
    "xl/styles.xml",
    "xl/workbook.xml",
    "xl/_rels/workbook.xml.rels",
    "_rels/.rels",
)
BETWEEN_PARTS = b"\0"
"""Separates a workbook's parts in an input. XML cannot hold this byte."""

_UPLOAD_BYTES = 64 * 2**20
_RULEBOOK = load_rulebook()


def order_file(data):
    """Checks the bytes as an upload's are checked. Every message must be fit to print."""
    with collected_warnings() as warnings:
        try:
            faults = check_order_file(InputFile("f", data, _UPLOAD_BYTES), _RULEBOOK).faults
        except Refusal as refusal:
            faults = refusal.faults
            assert faults
    assert all(str(each).isprintable() for each in (*faults, *warnings))


def workbook(data):
    """Takes a zip file, or else a workbook's parts end to end, so that changes reach the XML within."""
    order_file(data if data.startswith(b"PK") else packed(data))


def packed(parts, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, part in zip(PART_NAMES, parts.split(BETWEEN_PARTS), strict=False):
            archive.writestr(zipfile.ZipInfo(name), part, method)
    return data.getvalue()


def cell(data):
    """Gives the first line to every parser of a cell. Other lines are the rest of its column."""
    column = [line.strip() for line in data.decode(errors="replace").split("\n")]
    text = column[0]
    parsers = [getattr(cells, name) for name in dir(cells) if name.startswith("parse_")]
    for delimiter in (None, ",", ";"):
        reader = cells.Cells(Table(list(range(len(column))), {"a": column}, [], delimiter))
        parsers += [reader.number, reader.whole_number, reader.pence]
    for parse in parsers:
        with suppress(cells.CellError):
            parse(text)
    cells.is_blank(text)
    cells.guard_text(text)
    qualifiers.parse_time_format(text)
    for measure in Measure:
        qualifiers.power_of_ten(text, measure)
    for order in (None, *DateOrder):
        if written := times.parse_written_time(text, order):
            assert written.instant.tzinfo
            times.london_instants(written.clock.replace(tzinfo=None))


TARGETS = {"workbooks": workbook, "json": order_file, "csv": order_file, "cells": cell}
