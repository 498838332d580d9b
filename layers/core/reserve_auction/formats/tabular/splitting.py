"""Splits a CSV, gzipped CSV, XLSX or JSON file into its header and the text of its columns."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice

from reserve_auction.formats.tabular.cells import is_prose
from reserve_auction.formats.tabular.columns import (
    Batch,
    SplitTable,
    gather_columns,
    in_batches,
    with_columns,
)
from reserve_auction.formats.tabular.csv_blocks import csv_blocks
from reserve_auction.formats.tabular.csv_rows import csv_rows
from reserve_auction.formats.tabular.headings import (
    ROWS_SEARCHED_FOR_HEADER,
    check_header,
    column_positions,
    count_required,
    header_index,
    holds_text,
    top_rows,
    unread_headings,
)
from reserve_auction.formats.tabular.json_records import json_records, looks_like_json
from reserve_auction.formats.tabular.json_tables import json_table
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row, Table
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.formats.tabular.row_counts import csv_exceeds, json_exceeds
from reserve_auction.formats.tabular.table_limits import (
    MAX_BLANK_ROWS,
    MAX_NOTES,
    MIN_COLUMNS_TO_TELL_A_NOTE,
    UnreadableError,
    too_many_rows,
)
from reserve_auction.formats.tabular.text_files import TextFile, open_text
from reserve_auction.formats.tabular.xlsx.sheet_choice import likeliest_top_rows, table_sheet
from reserve_auction.formats.tabular.xlsx.workbooks import Workbook
from reserve_auction.market.faults import Fault, Refusal

_CHARACTERS_SEARCHED_FOR_HEADER = 2**16
_DELIMITERS = ",;\t|"
_SPLIT_NUMBER = re.compile(r"[-+£ ]*\d+,\d+[ £]*")


def split_table(file: InputFile, layout: Layout) -> SplitTable:
    """Splits a file. Raises `Refusal` if it is no table, is past a limit, or lacks a required column."""
    with _refused_if_unreadable(file):
        source = _open(file)
        if isinstance(source, Workbook):
            sheet, rows = table_sheet(source, layout, file)
            return _headed_table(rows, layout, file, sheet=sheet)
        start = source.open().read(_CHARACTERS_SEARCHED_FOR_HEADER)
        if looks_like_json(start):
            if json_exceeds(source, file.max_rows):
                raise too_many_rows(file.max_rows)
            return json_table(source, layout, file)
        if source.lines > file.max_rows + MAX_BLANK_ROWS:
            raise too_many_rows(file.max_rows)
        delimiter = _delimiter(start, layout)
        header_at = header_index(list(enumerate(_split_roughly(start, delimiter))) or [(0, [])], layout)
        if csv_exceeds(source, file.max_rows + header_at + 1):
            raise too_many_rows(file.max_rows)
        rows = file.renumbered(csv_rows(source.open(), delimiter))
        return _headed_table(rows, layout, file, delimiter, source=source)


def top_cells(file: InputFile, *layouts: Layout) -> list[str]:
    """Returns the distinct cells near the top of a file, which include its headings, to tell its kind."""
    with _refused_if_unreadable(file):
        source = _open(file)
        top: Iterable[Iterable[str]]
        if isinstance(source, Workbook):
            top = likeliest_top_rows(source, layouts)
        elif looks_like_json(start := source.open().read(_CHARACTERS_SEARCHED_FOR_HEADER)):
            top = islice(json_records(source.open()), ROWS_SEARCHED_FOR_HEADER)
        else:
            top = (row for mark in _DELIMITERS for row in _split_roughly(start, mark))
        return list({cell for row in top for cell in row})


def is_json(file: InputFile) -> bool:
    with _refused_if_unreadable(file):
        source = _open(file)
        return isinstance(source, TextFile) and looks_like_json(
            source.open().read(_CHARACTERS_SEARCHED_FOR_HEADER)
        )


@contextmanager
def _refused_if_unreadable(file: InputFile) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise Refusal([error.fault(file.name)]) from None


def _open(file: InputFile) -> Workbook | TextFile:
    if file.data.startswith(b"PK\x03\x04"):
        return Workbook(file.data, file.max_bytes)
    return open_text(file.data, file.max_bytes)


def _delimiter(start: str, layout: Layout) -> str:
    matches = {mark: count_required(_split_roughly(start, mark), layout) for mark in _DELIMITERS}
    if start.strip() and not any(matches.values()):
        raise UnreadableError(f"CSV, XLSX or JSON with the columns {', '.join(layout.required)}")
    return max(matches, key=matches.__getitem__)


def _split_roughly(text: str, delimiter: str) -> list[list[str]]:
    """Splits the first lines without regard to quotes, which is enough to find the header."""
    rows = (line.split(delimiter) for line in text.splitlines())
    return [row for _, row in top_rows(enumerate(rows))]


def _headed_table(
    rows: Iterator[Row],
    layout: Layout,
    file: InputFile,
    delimiter: str | None = None,
    sheet: str | None = None,
    source: TextFile | None = None,
) -> SplitTable:
    head = top_rows(rows)
    at = header_index(head, layout)
    header_row, header = head[at]
    check_header(header, layout, header_row, file.name)
    positions = column_positions(header, layout)
    table = Table([], {}, [], delimiter, layout.numbers, unread_headings(header, layout), file.name, sheet)

    def row_by_row(skipped: int) -> Iterator[Batch]:
        body: Iterable[Row] = islice(chain(head[at + 1 :], rows), skipped, None)
        if delimiter:
            numbers = [positions[column] for column in layout.numbers or positions if column in positions]
            may_split = numbers if delimiter == "," else []
            body = _refuse_long_rows(body, len(header), may_split, table.faults, file)
            if len(layout.required) >= MIN_COLUMNS_TO_TELL_A_NOTE:
                body = _marking_notes(body, table.note_rows)
        body = _rows_in_table(body, table, list(positions.values()), len(layout.required))
        return in_batches(body, positions)

    if source and delimiter and header_row == 1 and not file.row_in_whole and source.lines > len(head):
        batches = _block_by_block(csv_blocks(source.open(), delimiter, len(header)), positions, row_by_row)
    else:
        batches = row_by_row(0)
    return SplitTable(
        with_columns(table, layout, *gather_columns(batches, positions, file)), header, header_row, head[:at]
    )


def _block_by_block(
    blocks: Iterable[list[list[str]] | None],
    positions: dict[str, int],
    row_by_row: Callable[[int], Iterator[Batch]],
) -> Iterator[Batch]:
    """Yields the rows under a header in row 1. From the first block that needs it, they go `row_by_row`."""
    last_row = 1
    for index, block in enumerate(blocks):
        columns = block if index or not block else [column[1:] for column in block]
        if not (columns and columns[0] and _has_only_full_rows(columns, positions)):
            yield from row_by_row(last_row - 1)
            return
        yield Batch(range(last_row + 1, last_row + 1 + len(columns[0])), columns)
        last_row += len(columns[0])


def _has_only_full_rows(columns: list[list[str]], positions: dict[str, int]) -> bool:
    """Tells whether two of the columns that are read have text throughout, so no row is blank or a note."""
    full = (at for at in set(positions.values()) if all(map(str.strip, columns[at])))
    return len(list(islice(full, 2))) == 2


def _rows_in_table(rows: Iterable[Row], table: Table, positions: list[int], required: int) -> Iterator[Row]:
    """Leaves out blank rows, and those with text only beside the columns that are read."""
    first, has_warned = min(positions), False
    for number, row in rows:
        if (len(row) > first and row[first].strip()) or holds_text(
            row[at] for at in positions if at < len(row)
        ):
            yield number, row
        elif not has_warned and sum(bool(cell.strip()) for cell in row) >= max(required, 3):
            has_warned = True
            cause = "this row is not read, since all its cells are outside the table's columns"
            warn_of(table, cause, number)


def _marking_notes(rows: Iterable[Row], note_rows: set[int]) -> Iterator[Row]:
    """Yields every row, and adds to `note_rows` the number of each that is only one cell of prose."""
    for number, row in rows:
        if row.count("") == len(row) - 1 and len(note_rows) < MAX_NOTES and is_prose("".join(row)):
            note_rows.add(number)
        yield number, row


def _refuse_long_rows(
    rows: Iterable[Row], width: int, numbers: Sequence[int], faults: list[Fault], file: InputFile
) -> Iterator[Row]:
    """Leaves out each row that has more cells than the header, and adds a fault for it.

    Spare cells that are blank do no harm, unless a decimal comma may have pushed them there.
    """
    for number, row in rows:
        if len(row) > width and (
            holds_text(row[width:])
            or any(_SPLIT_NUMBER.fullmatch(f"{row[position]},{row[position + 1]}") for position in numbers)
        ):
            if len(faults) == file.max_rows:
                raise too_many_rows(file.max_rows)
            expected = f"at most {width} cells, as in the header: put quotes round a cell that holds a comma"
            faults.append(Fault(expected, number, value=f"{len(row)} cells"))
        else:
            yield number, row
