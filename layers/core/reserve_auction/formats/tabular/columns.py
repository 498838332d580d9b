"""Turns the rows of any format into a table's columns, a batch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row, Table
from reserve_auction.formats.tabular.table_limits import too_many_rows

_CELLS_PER_BATCH = 2**14
_SAMPLE = 32


class SplitTable(NamedTuple):
    """A table as its file has it, before units and times are converted."""

    table: Table
    header: Sequence[str]
    header_row: int | None = None
    titles: Sequence[Row] = ()
    """The rows above the header."""


class Batch(NamedTuple):
    """Some rows of a table: their numbers, and their untrimmed cells by column."""

    numbers: Sequence[int]
    columns: Sequence[Sequence[str]]


def with_columns(table: Table, layout: Layout, rows: list[int], columns: dict[str, list[str]]) -> Table:
    """Returns the table with these rows and columns, and blanks for the layout's other columns."""
    blanks = dict.fromkeys(layout.all_columns, [""] * len(rows))
    return replace(table, rows=rows, columns=blanks | columns)


def gather_columns(
    batches: Iterable[Batch], positions: dict[str, int], file: InputFile
) -> tuple[list[int], dict[str, list[str]]]:
    """Returns the rows' numbers, and the trimmed cells of each column in `positions`."""
    numbers: list[int] = []
    columns: dict[str, list[str]] = {column: [] for column in positions}
    trimmed = _TrimCache()
    for batch in batches:
        numbers += batch.numbers
        if len(numbers) > file.max_rows:
            raise too_many_rows(file.max_rows)
        for column, position in positions.items():
            columns[column] += trimmed.column(batch.columns[position])
    return numbers, columns


def in_batches(rows: Iterable[Row], positions: dict[str, int]) -> Iterator[Batch]:
    """Yields the rows in batches. A row that stops short of one of the `positions` is padded."""
    width = max(positions.values()) + 1
    numbers: list[int] = []
    batch: list[list[str]] = []
    cells = 0
    for number, row in rows:
        numbers.append(number)
        batch.append(row if len(row) >= width else row + [""] * (width - len(row)))
        cells += len(batch[-1])
        if cells >= _CELLS_PER_BATCH:
            yield Batch(numbers, list(zip(*batch, strict=False)))
            numbers, batch, cells = [], [], 0
    if batch:
        yield Batch(numbers, list(zip(*batch, strict=False)))


class _TrimCache(dict[str, str]):
    """Trims each distinct text once. Cells repeat a great deal, so this keeps a large file small."""

    def column(self, cells: Sequence[str]) -> Iterable[str]:
        if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            return [self[cells[0]]] * len(cells)
        are_ids = (
            cells[0].isdigit() and len(set(cells[:_SAMPLE])) == _SAMPLE and len(set(cells)) == len(cells)
        )
        return map(str.strip if are_ids else self.__getitem__, cells)

    def __missing__(self, text: str) -> str:
        trimmed = self[text] = text.strip()
        return trimmed
