"""Reads the table on a sheet, and names what its author may not see there or may expect to be read."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.cells import is_prose
from reserve_auction.formats.tabular.headings import column_positions, count_required, is_nearly_a_header
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row
from reserve_auction.formats.tabular.table_limits import (
    MAX_COLUMNS,
    MAX_NOTES,
    MIN_COLUMNS_TO_TELL_A_NOTE,
    UnreadableError,
    too_many_rows,
)
from reserve_auction.formats.tabular.xlsx.formula_results import FormulaCheck
from reserve_auction.formats.tabular.xlsx.sheet_rows import CellAddress, CellRange, SheetRow, column_letters
from reserve_auction.formats.tabular.xlsx.workbooks import Workbook
from reserve_auction.market.faults import Fault, FileWarning, Refusal

_DELETE = "Delete any row that is not meant"


class SheetTable:
    """The table under `header`. `titles` are the rows above it, which may state a zone or date order."""

    def __init__(
        self,
        workbook: Workbook,
        sheet: str,
        titles: Sequence[SheetRow],
        header: SheetRow,
        layout: Layout,
        file: InputFile,
    ) -> None:
        self._workbook = workbook
        self._sheet = sheet
        self._titles = titles
        self._header = header
        self._layout = layout
        self._file = file
        header_columns = list(header.cells)
        positions = column_positions(list(header.cells.values()), layout)
        self._columns = dict(sorted((header_columns[at], column) for column, at in positions.items()))
        """The columns that are read, by position."""
        self._row_numbers: list[int] = []
        self._hidden: list[int] = []
        self._struck: list[int] = []
        self._notes: list[SheetRow] = []
        self._words: set[str] = set()
        """The words in the table's first row, such as its unit and product."""
        self._second_table: CellAddress | None = None

    def rows(self) -> Iterator[Row]:
        """Yields the rows from the titles down. After the last, it warns or raises `Refusal`."""
        if (last := max(self._columns, default=0)) >= MAX_COLUMNS:
            raise UnreadableError(
                f"a table within a sheet's first {MAX_COLUMNS} columns",
                f"the heading {self._columns[last]} is in column {column_letters(last)}",
            )
        yield from map(_as_list, (*self._titles, self._header))
        reader = self._workbook.reader()
        formulas = FormulaCheck(self._workbook, self._sheet, self._header.number, self._columns)
        for row in self._workbook.rows(self._sheet, reader):
            formulas.add_row(row)
            yield from map(_as_list, self._rows_to_yield(row))
        self._refuse_merged(reader.merged_down)
        formulas.finish(self._file.name)
        self._warn_of_rows(self._hidden, "hidden or filtered out, but still read", _DELETE)
        self._warn_of_rows(self._struck, "struck through, but still read", _DELETE)
        notes = [note.number for note in self._notes]
        self._warn_of_rows(
            notes, "taken for a note under the table, and not read", "Nothing that it says is applied"
        )
        self._warn_of_columns(reader.hidden_columns)
        if address := self._second_table:
            cause = (
                f"there seems to be a second table at {address}, which is not read. Put its rows in the first"
            )
            self._warn(cause, address.row)

    def _rows_to_yield(self, row: SheetRow) -> list[SheetRow]:
        """Returns the rows that are due. Notes are held back, and become rows if the table goes on."""
        is_below = row.number > self._header.number
        if not is_below or self._columns.keys().isdisjoint(row.cells):
            self._look_for_second_table(row)
            return [row] if is_below and not self._second_table else []
        if self._is_like_a_note(row):
            self._notes.append(row)
            return []
        rows, self._notes = [*self._notes, row], []
        for each in rows:
            self._record_row(each)
        self._look_for_second_table(row)
        return rows

    def _is_like_a_note(self, row: SheetRow) -> bool:
        """Tells whether a row is a few words in one cell after a blank row, which is never valid."""
        if (
            len(row.cells) > 1
            or len(self._layout.required) < MIN_COLUMNS_TO_TELL_A_NOTE
            or not self._row_numbers
        ):
            return False
        (text,) = row.cells.values()
        is_apart = bool(self._notes) or row.number > self._row_numbers[-1] + 1
        return is_apart and is_prose(text) and len(self._notes) < MAX_NOTES

    def _record_row(self, row: SheetRow) -> None:
        if not self._row_numbers:
            self._words = {
                text for column, text in row.cells.items() if column in self._columns and text[0].isalpha()
            }
        if len(self._row_numbers) == self._file.max_rows:
            raise too_many_rows(self._file.max_rows)
        self._row_numbers.append(row.number)
        if row.is_hidden:
            self._hidden.append(row.number)
        if not self._columns.keys().isdisjoint(row.struck):
            self._struck.append(row.number)

    def _look_for_second_table(self, row: SheetRow) -> None:
        """Records a second table, known by its own header, or by a row like ours under no headings."""
        is_header = row.number == self._header.number
        if self._second_table or (not is_header and row.cells.keys() <= self._header.cells.keys()):
            return
        beside = {column: text for column, text in row.cells.items() if column not in self._columns}
        unheaded = [text for column, text in beside.items() if column not in self._header.cells]
        is_like_a_row = len(unheaded) >= len(self._layout.required) and not self._words.isdisjoint(unheaded)
        if is_like_a_row or (
            is_nearly_a_header(len(beside), self._layout)
            and is_nearly_a_header(count_required([list(beside.values())], self._layout), self._layout)
        ):
            self._second_table = CellAddress(row.number, min(beside))

    def _refuse_merged(self, areas: Sequence[CellRange]) -> None:
        """Refuses cells merged down the table. They show a value on rows that do not hold it."""
        for area in areas:
            below = bisect_right(self._row_numbers, area.first.row)
            covers_a_row = below < len(self._row_numbers) and self._row_numbers[below] <= area.last.row
            if covers_a_row and (column := next(filter(area.spans, self._columns), None)) is not None:
                expected = "a value in each row's own cell: unmerge them, and fill each one"
                cause = f"the cells {area} are merged"
                raise Refusal(
                    [
                        Fault(
                            expected, area.first.row, self._columns[column], file=self._file.name, cause=cause
                        )
                    ]
                )

    def _warn_of_rows(self, numbers: Sequence[int], state: str, advice: str) -> None:
        if numbers:
            which = f"this row and {len(numbers) - 1:,} more are" if numbers[1:] else "this row is"
            self._warn(f"{which} {state}. {advice}", numbers[0])

    def _warn_of_columns(self, runs: Sequence[tuple[int, int]]) -> None:
        hidden = [
            name for at, name in self._columns.items() if any(first <= at <= last for first, last in runs)
        ]
        if hidden:
            which = f"the columns {', '.join(hidden)} are" if hidden[1:] else "this column is"
            self._warn(f"{which} hidden, but still read. Unhide and check what is there", column=hidden[0])

    def _warn(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        warn(FileWarning(cause, self._file.name, self._sheet, row, column))


def _as_list(row: SheetRow) -> Row:
    """Returns the row with its blanks, less any cell that is too far away to belong to the table."""
    cells = [""] * min(max(row.cells, default=-1) + 1, MAX_COLUMNS)
    for column, text in row.cells.items():
        if column < MAX_COLUMNS:
            cells[column] = text
    return row.number, cells
