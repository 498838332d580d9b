"""Reads the XML of one sheet as rows, with what is hidden, struck through, merged or a formula."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from reserve_auction.formats.tabular.xlsx.parts import Attributes, StringReader, XmlReader, damaged, is_set
from reserve_auction.formats.tabular.xlsx.styles import CellStyle, iso_date_text, number_text

_PLAIN = CellStyle()
_MIN_VISIBLE_HEIGHT_POINTS = 2
_MIN_VISIBLE_WIDTH_CHARACTERS = 0.5
_MAX_ROW_NUMBER = 999_999_999
_MAX_LETTERED_COLUMNS = 26 + 26**2 + 26**3


class CellAddress(NamedTuple):
    row: int
    """Counted from 1, as a spreadsheet numbers it."""
    column: int
    """Counted from 0, as a position in a row."""

    def __str__(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


class CellRange(NamedTuple):
    first: CellAddress
    last: CellAddress

    def __str__(self) -> str:
        return f"{self.first}:{self.last}"

    def spans(self, column: int) -> bool:
        return self.first.column <= column <= self.last.column


class Formula(NamedTuple):
    text: str
    written_at: CellAddress
    """The cell whose references `text` has. Other cells can share it, with the references moved."""
    result: float | str | None
    """The saved result, or None if the file holds none."""
    fills: CellRange | None = None
    """The cells of an array formula. Only the first holds it."""


@dataclass(slots=True)
class SheetRow:
    """One row of a sheet. Each field that concerns cells is keyed by their column."""

    number: int
    is_hidden: bool = False
    cells: dict[int, str] = field(default_factory=dict)
    """The text of each cell that is not blank."""
    numbers: dict[int, str] = field(default_factory=dict)
    """Each number as it is stored, whatever its format shows."""
    formulas: dict[int, Formula] = field(default_factory=dict)
    struck: list[int] = field(default_factory=list)


class SheetReader(XmlReader):
    TEXT_ELEMENTS = ("v", "t", "f")

    def __init__(self, strings: StringReader, styles: dict[str, CellStyle], epoch: datetime) -> None:
        super().__init__()
        self.rows: list[SheetRow] = []
        """The rows read so far that hold a value or a formula. The caller empties it."""
        self.hidden_columns: list[tuple[int, int]] = []
        """The first and last column of each hidden run."""
        self.merged_down: list[CellRange] = []
        self._strings = strings
        self._styles = styles
        self._epoch = epoch
        self._shared: dict[str, Formula] = {}
        self._row = SheetRow(0)
        self._column = -1
        self._in_row = self._in_cell = False
        self._cell: Attributes = {}
        self._formula: Attributes | None = None
        self._formula_text = ""
        self._has_value = False

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            if self._in_cell or not self._in_row:
                raise damaged("a sheet has a cell with no place of its own")
            self._cell, self._formula, self._has_value, self._in_cell = attributes, None, False, True
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_position(letters) if letters else self._column + 1
        elif name == "v" or name == "t":
            self._has_value = True
        elif name == "f":
            self._formula = attributes
        elif name == "row":
            self._start_row(attributes)
        elif name == "strike" and is_set(attributes, "val", "1"):
            self._row.struck.append(self._column)
        elif name == "col" and _is_hidden(attributes, "width", _MIN_VISIBLE_WIDTH_CHARACTERS):
            self.hidden_columns.append((int(attributes["min"]) - 1, int(attributes["max"]) - 1))
        elif name == "mergeCell" and (area := _area(attributes["ref"])) and area.first.row < area.last.row:
            self.merged_down.append(area)

    def end(self, name: str) -> None:
        if name == "c":
            self._in_cell = False
            self._end_cell(self.take_text())
        elif name == "f":
            self._formula_text = self.take_text()
        elif name == "row":
            self._in_row = False
            if self._row.cells or self._row.formulas:
                self.rows.append(self._row)

    def _start_row(self, attributes: Attributes) -> None:
        if self._in_row:
            raise damaged("a sheet has a row inside another")
        number = int(attributes.get("r", self._row.number + 1))
        if not self._row.number < number <= _MAX_ROW_NUMBER:
            raise damaged("a sheet's rows are out of order or out of range")
        self._row = SheetRow(number, _is_hidden(attributes, "ht", _MIN_VISIBLE_HEIGHT_POINTS))
        self._column, self._in_row = -1, True

    def _end_cell(self, stored: str) -> None:
        row, column = self._row, self._column
        if not stored and self._formula is None:
            return
        if column in row.cells or column >= _MAX_LETTERED_COLUMNS:
            raise damaged("a sheet has a cell with no place of its own")
        if stored and (text := self._cell_text(stored)):
            row.cells[column] = text
        if self._formula is not None:
            row.formulas[column] = self._formula_of(self._formula, stored)

    def _cell_text(self, stored: str) -> str:
        kind = self._cell.get("t", "n")
        style = self._styles.get(self._cell.get("s", "0"), _PLAIN)
        if style.is_struck or (kind == "s" and int(stored) in self._strings.struck):
            self._row.struck.append(self._column)
        if kind == "n":
            self._row.numbers[self._column] = stored
            return number_text(stored, style.shows, self._epoch)
        if kind == "s":
            return self._strings.strings[int(stored)]
        if kind == "b":
            return "false" if stored in ("0", "false") else "true"
        return iso_date_text(stored, style.shows) if kind == "d" else stored

    def _formula_of(self, attributes: Attributes, stored: str) -> Formula:
        result: float | str | None = None
        if stored or (self._has_value and self._cell.get("t") in ("str", "inlineStr")):
            result = value_at(self._row, self._column)
        fills = _area(attributes.get("ref", "")) if attributes.get("t") in ("array", "dataTable") else None
        formula = Formula(self._formula_text, CellAddress(self._row.number, self._column), result, fills)
        if attributes.get("t") == "shared":
            return self._shared.setdefault(attributes.get("si", ""), formula)._replace(result=result)
        return formula


def value_at(row: SheetRow, column: int) -> float | str:
    """Returns a cell as a formula sees it: a number, or text, which is empty for a blank."""
    try:
        return float(row.numbers[column])
    except (KeyError, ValueError):
        return row.cells.get(column, "")


@lru_cache(maxsize=1024)
def column_position(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise damaged("a sheet has a cell with no place of its own")
    return sum((ord(letter) - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters))) - 1


def column_letters(position: int) -> str:
    rest, last = divmod(position, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def _area(reference: str) -> CellRange | None:
    corners = re.findall(r"([A-Z]{1,3})\$?([0-9]{1,9})", reference)
    addresses = [CellAddress(int(row), column_position(letters)) for letters, row in corners]
    return CellRange(addresses[0], addresses[-1]) if addresses else None


def _is_hidden(attributes: Attributes, size: str, min_visible: float) -> bool:
    """Tells whether a row or column is too small to see, or is `hidden`, as filters and groups make it."""
    return is_set(attributes, "hidden") or float(attributes.get(size) or min_visible) < min_visible
