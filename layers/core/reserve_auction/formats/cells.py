"""Turns the text of a table's cells into values. Nothing is repaired: a cell is exact, or it is a fault."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal
from functools import cached_property
from typing import TypeVar

from reserve_auction.formats.tables import Table
from reserve_auction.market.faults import Fault

Value = TypeVar("Value")

_FORMULA = re.compile(r"'*[=+\-@]")
_FLOAT_LABEL = re.compile(r"([0-9]+)\.0")
_NO_VALUE = frozenset({"", "null", "nan", "none", "n/a", "#n/a", "na", "nat"})
_DAY_FIRST = re.compile(
    r"(\d\d?)[/.-](\d\d?)[/.-](\d{4}|\d\d)"
    r"(?:[ T,]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([AP]M)? ?(Z|[+-][\d:]+)?)?"
)
_YEAR_FIRST = re.compile(r"(\d{4})[/-](\d\d?)[/-](\d\d?)(?:[ T]+(\d\d?)(.*))?")
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
# Programs that hold 46.74 as a binary float can write 46.739999999999995. Only 15 digits of one are meant.
_DOUBLE_PRECISION = Context(prec=15)
_ZONE_NAMES = {"UTC": "Z", "GMT": "Z", "BST": "+01:00"}


class CellError(ValueError):
    """Carries what was expected instead."""


def guard_text(text: str) -> str:
    """Users' text with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def parse_text(text: str) -> str:
    """Undoes `guard_text`."""
    if not text.replace("\xa0", " ").isprintable() or len(text) > 200:
        raise CellError("one line of at most 200 printable characters")
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def parse_label(text: str) -> str:
    """Tools that hold a column of ids with gaps in it as floats write 7 as 7.0."""
    return whole[1] if (whole := _FLOAT_LABEL.fullmatch(text)) else parse_text(text)


def parse_flag(text: str) -> bool:
    if text.casefold() in ("true", "t", "yes", "y", "1"):
        return True
    if text.casefold() in ("false", "f", "no", "n", "0"):
        return False
    raise CellError("true or false")


def parse_instant(text: str) -> datetime:
    """ISO 8601, day first, or an Excel serial number. A time without an offset is UTC."""
    try:
        instant = _instant(text.upper())
        if 2000 <= instant.year < 2200:
            return instant.replace(tzinfo=instant.tzinfo or UTC).astimezone(UTC)
    except ValueError:
        pass
    raise CellError("a date and time such as 2026-11-01T07:30:00 or, day first, 01/11/2026 07:30")


def _instant(text: str) -> datetime:
    text = re.sub(r" ?(UTC|GMT|BST)$", lambda zone: _ZONE_NAMES[zone[1]], text)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if day_first := _DAY_FIRST.fullmatch(text):
        day, month, year, hour, rest, half, offset = day_first.groups("")
        if half and not 1 <= int(hour) <= 12:
            raise ValueError(text)
        hour = str(int(hour) % 12 + 12 * (half == "PM")) if half else hour
        year = year if len(year) == 4 else f"20{year}"
        text = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest or ':00'}{offset}"
    elif year_first := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = year_first.groups("")
        text = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest.replace(' ', '')}"
    return datetime.fromisoformat(text)


class Cells:
    """Reads a table a column at a time. A cell that cannot be read gives None and adds to `faults`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.faults = list(table.faults)

    def required(
        self, column: str, parse: Callable[[str], Value], paragraph: str | None = None
    ) -> list[Value | None]:
        def parse_present(text: str) -> Value:
            value = parse(text)
            if not text:
                raise CellError("a value")
            return value

        return self._read(column, parse_present, paragraph)

    def optional(
        self, column: str, parse: Callable[[str], Value], paragraph: str | None = None
    ) -> list[Value | None]:
        """A blank gives None. So do the words that programs write for one, such as NULL and NaN."""
        return self._read(
            column, lambda text: None if text.casefold() in _NO_VALUE else parse(text), paragraph
        )

    def whole_number(self, text: str) -> int:
        number = self.number(text, "a whole number")
        if number != number.to_integral_value():
            raise CellError("a whole number")
        return int(number)

    def pence(self, text: str) -> int:
        expected = "a price in pounds and whole pence, such as 4.25"
        pence = self.number(text.replace("£", "", 1), expected) * 100
        if pence != pence.to_integral_value():
            raise CellError(expected)
        return int(pence)

    def number(self, text: str, expected: str = "a number") -> Decimal:
        text = re.sub(r"^([+-]?)\s+|(?<=\d)\s(?=\d{3}\b)", r"\1", text.strip().replace("\N{MINUS SIGN}", "-"))
        if grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", text):
            # 1,800 and 1.800 are each a thousand times more in one country than in another.
            if self._decimal_mark is None and (grouped[1] == "," or self.table.delimiter == ";"):
                raise CellError(f"{expected}, with no separator of thousands: this could be read in two ways")
            if grouped[1] != (self._decimal_mark or "."):
                text = text.replace(grouped[1], "")
        elif grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}(?:([.,])\d{3})+(?!\1)[.,]\d+", text):
            text = text.replace(grouped[1], "")
        if not re.fullmatch(
            r"[+-]?(\d{1,9}([.,]\d{0,30})?|[.,]\d{1,30})([eE](-\d\d?|\+?0?\d))?", text, re.ASCII
        ):
            raise CellError(expected)
        return _DOUBLE_PRECISION.create_decimal(text.replace(",", "."))

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the table's other numbers plainly use, if they agree."""
        marks = {
            found[1]
            for column in self.table.columns.values()
            for text in set(column)
            if (found := re.fullmatch(r"[-£ ]*\d+([.,])\d\d?[ £]*", text))
        }
        return marks.pop() if len(marks) == 1 else None

    def _read(
        self, column: str, parse: Callable[[str], Value | None], paragraph: str | None
    ) -> list[Value | None]:
        texts = self.table.columns[column]
        values: dict[str, Value | None] = {}
        refused: dict[str, str] = {}
        for text in set(texts):
            try:
                values[text] = parse(text)
            except CellError as error:
                refused[text] = str(error)
        if refused:
            self.faults += [
                Fault(refused[text], row, column, text, paragraph)
                for row, text in zip(self.table.rows, texts, strict=True)
                if text in refused
            ]
        return list(map(values.get, texts))
