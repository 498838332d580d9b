"""Turns the text of a table's cells into values. Nothing is repaired: a cell is exact, or it is a fault."""

import re
import struct
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import islice
from typing import TypeVar

from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.formats.tabular.times import parse_written_time
from reserve_auction.market.faults import Fault

Value = TypeVar("Value")

MAX_FAULTS_PER_COLUMN = 10_000

_MAX_TEXT_LENGTH = 200
_FORMULA = re.compile(r"'*[=+\-@]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!|#+)")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,9}(\.[0-9]{1,2})?")
_PROSE = re.compile(r"[^\W\d][.,;]?\s[^\W\d]|[^\W\d]:")
_FLOAT_LABEL = re.compile(r"([0-9]+)[.,]0")
_SHORTENED_NUMBER = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+")
_NO_VALUE = frozenset(
    {"", "null", "nan", "none", "n/a", "n.a.", "na", "<na>", "nat", "(blank)", "(none)", "\\n"}
)
_DASH_OR_NIL = re.compile("'?[-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}_]{1,3}|nil")
"""In a column of amounts, these are how accountants write 0."""
_DIGITS_OF_A_FLOAT = 15
_MAX_DECIMALS_KEPT = 10
_MIN_NOISY_DECIMALS = 12


class CellError(ValueError):
    """A cell that cannot be read. Its message says what was expected instead."""


def is_blank(text: str, *, is_amount: bool = False) -> bool:
    """Tells whether a cell is empty, or holds a placeholder for nothing, such as a dash, NULL or NaN."""
    word = text.casefold()
    return word in _NO_VALUE or (not is_amount and bool(_DASH_OR_NIL.fullmatch(word)))


def distinct(cells: Sequence[str]) -> set[str]:
    """Returns `set(cells)`, and quickly if they are all alike, as in a column that a file lacks."""
    if cells and cells[0] is cells[len(cells) // 2] is cells[-1] and cells == [cells[0]] * len(cells):
        return {cells[0]}
    return set(cells)


def is_prose(text: str) -> bool:
    """Tells whether a cell reads like a note: two words in a row, or a word and a colon."""
    return bool(_PROSE.search(text))


def guard_text(text: str) -> str:
    """Puts an apostrophe before users' text if a spreadsheet would take it for a formula."""
    return f"'{text}" if not text.isalnum() and _FORMULA.match(text) else text


def parse_text(text: str) -> str:
    """Parses a line of text, undoing `guard_text`. Spaces and accents get one coding, so names match."""
    if not text.isascii() and len(text) <= 2 * _MAX_TEXT_LENGTH:
        text = unicodedata.normalize("NFC", text.replace("\xa0", " "))
    if not text.isprintable() or len(text) > _MAX_TEXT_LENGTH:
        raise CellError(f"one line of at most {_MAX_TEXT_LENGTH} printable characters")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise CellError("a value, not a spreadsheet's error or a formula that has not been calculated")
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def parse_label(text: str) -> str:
    """Parses an id. 7.0 is read as 7, since tools hold a column of ids with gaps in it as floats."""
    if text.isascii() and text.isdigit() and len(text) <= _MAX_TEXT_LENGTH:
        return text  # As nearly all are.
    if _SHORTENED_NUMBER.fullmatch(text):
        raise CellError("an id with all its digits, but a spreadsheet has shortened this one")
    return whole[1] if (whole := _FLOAT_LABEL.fullmatch(text)) else parse_text(text)


def parse_service_day(text: str) -> date:
    """Parses a date. A time of day is refused: 23:00 begins the service day of the next date."""
    expected = "a service day such as 2026-11-01 or, day first, 01/11/2026, with no time of day"
    try:
        midnight = parse_instant(text)
    except CellError:
        raise CellError(expected) from None
    if midnight.hour or midnight.minute or midnight.second:
        raise CellError(expected)
    return midnight.date()


def parse_flag(text: str) -> bool:
    if text.casefold() in ("true", "t", "yes", "y", "1"):
        return True
    if text.casefold() in ("false", "f", "no", "n", "0"):
        return False
    raise CellError("true or false")


@lru_cache(maxsize=4096)  # The same times recur from column to column, and from file to file.
def parse_instant(text: str) -> datetime:
    """Parses a time in ISO 8601, day first, or as an Excel serial number. With no offset it is UTC.

    It is kept to the nearest second, since a spreadsheet's 07:30 can be a microsecond short.
    """
    if (written := parse_written_time(text)) is None:
        if text.upper().endswith("BST") and parse_written_time(text[:-3]):
            raise CellError("GMT or no zone, since British Summer Time is not in force then")
        raise CellError("a date and time such as 2026-11-01T07:30:00 or, day first, 01/11/2026 07:30")
    return (written.instant + timedelta(milliseconds=500)).replace(microsecond=0)


def _without_float_noise(number: Decimal) -> Decimal:
    """Rounds off the error of a binary float, as in 46.739999999999995. People write fewer digits."""
    _, digits, exponent = number.as_tuple()
    if len(digits) < _DIGITS_OF_A_FLOAT and -int(exponent) < _MIN_NOISY_DECIMALS:
        return number
    # A 32-bit float that has been widened, as 46.7400016784668 has, is good for six digits.
    short = Decimal(f"{number:.6g}")
    (widened,) = struct.unpack("f", struct.pack("f", short))
    if abs(Decimal(widened) - number) <= abs(number).scaleb(-14):
        return short
    return round(number, min(_MAX_DECIMALS_KEPT, _DIGITS_OF_A_FLOAT - 1 - number.adjusted()))


class Cells:
    """Reads a table a column at a time. A cell that cannot be read gives None and adds to `faults`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.faults: list[Fault] = []
        self._notes_reported: set[int | None] = set()
        self._add_faults(table.faults)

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
        """Parses a column in which a blank, or a placeholder for one, gives None."""
        is_amount = column in self.table.numbers
        return self._read(
            column, lambda text: None if is_blank(text, is_amount=is_amount) else parse(text), paragraph
        )

    def labels(self, column: str, paragraph: str, *, is_required: bool = False) -> Sequence[str | None]:
        """Parses a column of ids. If all are digits, as they nearly always are, they stand as they are."""
        texts = self.table.columns[column]
        are_digits = all(texts) and (joined := "".join(texts)).isascii() and joined.encode().isdigit()
        if are_digits and max(map(len, texts), default=0) <= _MAX_TEXT_LENGTH:
            return texts
        return (self.required if is_required else self.optional)(column, parse_label, paragraph)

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
        if _PLAIN_NUMBER.fullmatch(text):
            return Decimal(text)
        text = re.sub(r"^\((.*)\)$", r"-\1", text.strip())  # Accountants put a negative in brackets.
        text = re.sub(r"^([+-]?)\s+|(?<=\d)\s(?=\d{3}\b)", r"\1", text.strip().replace("\N{MINUS SIGN}", "-"))
        if grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", text):
            # 1,800 and 1.800 are each a thousand times more in one country than in another.
            if self._decimal_mark is None and (grouped[1] == "," or self.table.delimiter not in (",", None)):
                raise CellError(f"{expected}, with no separator of thousands: this could be read in two ways")
            if grouped[1] != (self._decimal_mark or "."):
                text = text.replace(grouped[1], "")
        elif grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}(?:([.,])\d{3})+(?!\1)[.,]\d+", text):
            text = text.replace(grouped[1], "")
        if not re.fullmatch(
            r"[+-]?(\d{1,9}([.,]\d{0,30})?|[.,]\d{1,30})([eE](-\d\d?|\+?0?\d))?", text, re.ASCII
        ):
            if text.endswith("%"):
                raise CellError(f"{expected}, but this is a percentage")
            is_too_long = re.match(r"[+-]?\d{10}", text)
            raise CellError(f"{expected}, of at most 9 digits before any point" if is_too_long else expected)
        return _without_float_noise(Decimal(text.replace(",", ".")))

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark that the table's other numbers plainly use, if they agree."""
        marks = {
            found[1]
            for column in self.table.numbers or self.table.columns
            for text in set(self.table.columns[column])
            if (found := re.fullmatch(r"[-+£ ]*\d+([.,])\d\d?[ £]*", text))
        }
        if self.table.delimiter is None:
            marks.discard(",")  # A workbook's or JSON's own numbers have a point, whatever its text has.
        return marks.pop() if len(marks) == 1 else None

    def _read(
        self, column: str, parse: Callable[[str], Value | None], paragraph: str | None
    ) -> list[Value | None]:
        texts = self.table.columns[column]
        values: dict[str, Value | None] = {}
        refused: dict[str, str] = {}
        for text in distinct(texts):
            try:
                values[text] = parse(text)
            except CellError as error:
                refused[text] = str(error)
        if refused:
            bad_cells = (cell for cell in zip(self.table.rows, texts, strict=True) if cell[1] in refused)
            self._add_faults(
                Fault(refused[text], row, column, text, paragraph)
                for row, text in islice(bad_cells, MAX_FAULTS_PER_COLUMN)
            )
            if unlisted := next(bad_cells, None):
                cause = f"from here on {1 + sum(1 for _ in bad_cells):,} more cells cannot be read"
                self.faults.append(Fault("those above to be mended first", unlisted[0], column, cause=cause))
        if len(values) == 1 and not refused:
            return [*values.values()] * len(texts)
        return list(map(values.get, texts))

    def _add_faults(self, faults: Iterable[Fault]) -> None:
        """Adds the faults. A row that looks like a note gets only one, which says so."""
        for fault in faults:
            if fault.row not in self.table.note_rows:
                self.faults.append(fault)
            elif fault.row not in self._notes_reported:
                self._notes_reported.add(fault.row)
                expected = "a whole row: fill it in or, if it is a note, delete it or put it above the header"
                cause = "this row has only one cell of text, so it looks like a note"
                self.faults.append(replace(fault, expected=expected, paragraph=None, cause=cause))
