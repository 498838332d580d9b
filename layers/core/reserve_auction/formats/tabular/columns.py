"""Turns the rows of any format into a table's columns, a batch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row, Table
from reserve_auction.formats.tabular.table_limits import too_many_rows

_CELLS_PER_BATCH = 2**14


class SplitTable(NamedTuple):
    """A table as its file has it, before units and times are converted."""

    table: Table
    header: Sequence[str]
    header_row: int | None = None
    titles: Sequence[Row] = ()
    """The rows above the header."""


def with_columns(table: Table, layout: Layout, rows: list[int], columns: dict[str, list[str]]) -> Table:
    """Returns the table with these rows and columns, and blanks for the layout's other columns."""
    blanks = dict.fromkeys(layout.all_columns, [""] * len(rows))
    return replace(table, rows=rows, columns=blanks | columns)


def gather_columns(
    rows: Iterable[Row], positions: dict[str, int], file: InputFile
) -> tuple[list[int], dict[str, list[str]]]:
    """Returns the rows' numbers, and the trimmed cells of each column in `positions`."""
    numbers: list[int] = []
    columns: dict[str, list[str]] = {column: [] for column in positions}
    trimmed = _TrimCache()
    for batch in _batches(rows, max(positions.values()) + 1, numbers):
        if len(numbers) > file.max_rows:
            raise too_many_rows(file.max_rows)
        cells = list(zip(*batch, strict=False))
        for column, position in positions.items():
            columns[column] += map(trimmed.__getitem__, cells[position])
    return numbers, columns


def _batches(rows: Iterable[Row], width: int, numbers: list[int]) -> Iterator[list[list[str]]]:
    """Yields batches of rows, each row padded to `width`. Their numbers are added to `numbers`."""
    batch: list[list[str]] = []
    cells = 0
    for number, row in rows:
        numbers.append(number)
        batch.append(row if len(row) >= width else row + [""] * (width - len(row)))
        cells += len(batch[-1])
        if cells >= _CELLS_PER_BATCH:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch


class _TrimCache(dict[str, str]):
    """Trims each distinct text once. Cells repeat a great deal, so this keeps a large file small."""

    def __missing__(self, text: str) -> str:
        self[text] = text.strip()
        return self[text]
