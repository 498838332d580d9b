"""Reads a workbook's styles, and spells a stored number as the date, percentage or number that it shows."""

import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from reserve_auction.formats.tabular.times import serial_time
from reserve_auction.formats.tabular.xlsx.parts import Attributes, is_set

STYLE_ELEMENTS = ("numFmt", "font", "strike", "cellXfs", "xf", "dxfs")
_MAX_SERIAL_DAY = 10**6
_LITERALS = re.compile(r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].')
"""Text, colours and conditions, which do not say what kind of value a format shows."""


class NumberFormat(Enum):
    """The kind of value that a cell's format shows a stored number as."""

    NUMBER = auto()
    PERCENT = auto()
    DATE = auto()
    TIME = auto()
    """A time of day, with or without a date."""


class CellStyle(NamedTuple):
    shows: NumberFormat = NumberFormat.NUMBER
    is_struck: bool = False


_BUILT_IN_FORMATS = {
    str(number): shows
    for shows, numbers in (
        (NumberFormat.PERCENT, (9, 10)),
        (NumberFormat.DATE, (*range(14, 18), *range(27, 32), *range(34, 37), *range(50, 59))),
        (NumberFormat.TIME, (*range(18, 23), 32, 33, *range(45, 48))),
    )
    for number in numbers
}


def read_styles(elements: Iterable[tuple[str, Attributes]]) -> dict[str, CellStyle]:
    """Returns each style under the index that cells give, from the `STYLE_ELEMENTS` of the styles part."""
    formats = dict(_BUILT_IN_FORMATS)
    fonts = 0
    struck_fonts = set()
    styles: dict[str, CellStyle] | None = None
    for name, attributes in elements:
        if name == "dxfs":
            break
        if name == "numFmt":
            formats[attributes["numFmtId"]] = _parse_format_code(attributes["formatCode"][:255])
        elif name == "font":
            fonts += 1
        elif name == "strike" and is_set(attributes, "val", "1"):
            struck_fonts.add(str(fonts - 1))
        elif name == "cellXfs":
            styles = {}
        elif name == "xf" and styles is not None:
            shows = formats.get(attributes.get("numFmtId", "0"), NumberFormat.NUMBER)
            styles[str(len(styles))] = CellStyle(shows, attributes.get("fontId") in struck_fonts)
    return styles or {}


def _parse_format_code(format_code: str) -> NumberFormat:
    code = _LITERALS.sub("", format_code.lower())
    if "%" in code:
        return NumberFormat.PERCENT
    if re.search("[0#?]|general", re.sub(r"(?<=s)\]?[.,]0+", "", code)):
        return NumberFormat.NUMBER
    if re.search("[hs]", code):
        return NumberFormat.TIME
    return NumberFormat.DATE if re.search("[dmy]", code) else NumberFormat.NUMBER


def number_text(stored: str, shows: NumberFormat, epoch: datetime) -> str:
    """Spells a stored number in its format. It keeps all its digits, however many the format shows."""
    if shows is NumberFormat.NUMBER and stored.isdecimal():
        return stored
    try:
        number = float(stored)
    except ValueError:
        return stored
    if shows is NumberFormat.PERCENT:
        return f"{Decimal(f'{number:.15g}').scaleb(2):f}%"
    if shows is not NumberFormat.NUMBER and 0 <= number < _MAX_SERIAL_DAY:
        return _instant_text(serial_time(number, epoch), shows, has_date=number >= 1)
    return str(int(number)) if number.is_integer() else repr(number)


def iso_date_text(stored: str, shows: NumberFormat) -> str:
    """Spells a date that is stored in ISO 8601 as one that is stored as a number."""
    has_date = stored[4:5] == "-"
    try:
        instant = datetime.fromisoformat(stored if has_date else f"1900-01-01T{stored.removeprefix('T')}")
    except ValueError:
        return stored
    # A spreadsheet's dates have no zone. Some writers add a Z to them all.
    if not instant.utcoffset():
        instant = instant.replace(tzinfo=None)
    return _instant_text(instant, shows, has_date=has_date and instant.year >= 1900)


def _instant_text(instant: datetime, shows: NumberFormat, *, has_date: bool) -> str:
    text = instant.isoformat(" ", "milliseconds" if instant.microsecond >= 1000 else "seconds")
    day, time = text.split(" ")
    if not has_date:
        return time
    return day if time == "00:00:00" and shows is not NumberFormat.TIME else text
