"""Reads any table that the product takes in, from the bytes of a CSV, gzipped CSV, XLSX or JSON file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice

from reserve_auction.formats.tabular.csv_rows import csv_rows
from reserve_auction.formats.tabular.headings import (
    ROWS_SEARCHED_FOR_HEADER,
    best_match,
    folded,
    header_index,
    holds_text,
    positions_in,
    top_rows,
    unread,
)
from reserve_auction.formats.tabular.json_records import json_records, looks_like_json
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row, Table
from reserve_auction.formats.tabular.sheet_choice import table_sheet
from reserve_auction.formats.tabular.table_limits import (
    MOST_BLANK_ROWS,
    MOST_COLUMNS,
    UnreadableError,
)
from reserve_auction.formats.tabular.text_files import TextFile, survey_text
from reserve_auction.formats.tabular.workbooks import Workbook
from reserve_auction.market.faults import Fault, Refusal

TABLE_SUFFIXES = (".csv", ".csv.gz", ".xlsx", ".json")
_CHARACTERS_SEARCHED_FOR_HEADER = 2**16
_DELIMITERS = ",;\t|"
_CELLS_PER_BATCH = 2**14
_SPLIT_NUMBER = re.compile(r"[-+£ ]*\d+,\d+[ £]*")


def read_table(file: InputFile, layout: Layout) -> Table:
    """Raises `Refusal` if the file is no table, is past a limit, or lacks a required column."""
    with _refused_if_unreadable(file):
        source = _source(file)
        if isinstance(source, Workbook):
            sheet, rows = table_sheet(source, layout, file)
            return replace(_headed_table(rows, layout, file), sheet=sheet)
        start = source.open().read(_CHARACTERS_SEARCHED_FOR_HEADER)
        if looks_like_json(start):
            return _json_table(source, layout, file)
        if source.lines > file.max_rows + MOST_BLANK_ROWS:
            raise _too_many_rows(file)
        delimiter = _delimiter(start, layout)
        return _headed_table(file.renumbered(csv_rows(source.open(), delimiter)), layout, file, delimiter)


def columns_among(file: InputFile, columns: Iterable[str]) -> set[str]:
    """Those of `columns` that are named near the top of the file, to tell what kind of table it is."""
    with _refused_if_unreadable(file):
        source = _source(file)
        top: Iterable[Iterable[str]]
        if isinstance(source, Workbook):
            top = (row for sheet in source.sheets for _, row in top_rows(source.rows(sheet)))
        elif looks_like_json(start := source.open().read(_CHARACTERS_SEARCHED_FOR_HEADER)):
            top = islice(json_records(source.open()), ROWS_SEARCHED_FOR_HEADER)
        else:
            top = (row for mark in _DELIMITERS for row in _split_roughly(start, mark))
        known = {folded(column): column for column in columns}
        return {known[name] for row in top for cell in row if (name := folded(cell)) in known}


@contextmanager
def _refused_if_unreadable(file: InputFile) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise Refusal([Fault(str(error), file=file.name)]) from None


def _source(file: InputFile) -> Workbook | TextFile:
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError("CSV, XLSX or JSON, but this is an old or password-protected Excel file")
    if file.data.startswith(b"PK\x03\x04"):
        return Workbook(file.data, file.max_bytes)
    return survey_text(file.data, file.max_bytes)


def _too_many_rows(file: InputFile) -> UnreadableError:
    return UnreadableError(f"a table of at most {file.max_rows:,} rows")


def _delimiter(start: str, layout: Layout) -> str:
    matches = {mark: best_match(_split_roughly(start, mark), layout.required) for mark in _DELIMITERS}
    if start.strip() and not any(matches.values()):
        raise UnreadableError(f"CSV, XLSX or JSON with the columns {', '.join(layout.required)}")
    return max(matches, key=matches.__getitem__)


def _split_roughly(text: str, delimiter: str) -> list[list[str]]:
    rows = (line.split(delimiter) for line in text.splitlines())
    return [row for _, row in top_rows(enumerate(rows))]


def _headed_table(
    rows: Iterator[Row], layout: Layout, file: InputFile, delimiter: str | None = None
) -> Table:
    head = top_rows(rows)
    at = header_index(head, layout)
    header_row, header = head[at]
    positions = positions_in(header, layout.required, layout.optional, header_row, file.name)
    body: Iterable[Row] = chain(head[at + 1 :], rows)
    faults: list[Fault] = []
    if delimiter:
        numbers = [positions[column] for column in layout.numbers or positions if column in positions]
        body = _not_overflowing(body, len(header), numbers if delimiter == "," else [], faults, file)
    numbers_of_rows, columns = _columns(body, positions, file)
    blank = [""] * len(numbers_of_rows)
    return Table(
        numbers_of_rows,
        dict.fromkeys(layout.optional, blank) | columns,
        faults,
        delimiter,
        layout.numbers,
        unread(header, layout.columns),
    )


def _not_overflowing(
    rows: Iterable[Row], width: int, numbers: Sequence[int], faults: list[Fault], file: InputFile
) -> Iterator[Row]:
    """Spare cells that are blank do no harm, unless a decimal comma may have pushed them there."""
    for number, row in rows:
        if len(row) > width and (
            holds_text(row[width:])
            or any(_SPLIT_NUMBER.fullmatch(f"{row[position]},{row[position + 1]}") for position in numbers)
        ):
            if len(faults) == file.max_rows:
                raise _too_many_rows(file)
            expected = f"at most {width} cells, as in the header: put quotes round a cell that holds a comma"
            faults.append(Fault(expected, number, value=f"{len(row)} cells"))
        else:
            yield number, row


def _json_table(source: TextFile, layout: Layout, file: InputFile) -> Table:
    keys: dict[str, int | None] = {}
    positions = {column: position for position, column in enumerate(layout.columns)}
    rows, columns = _columns(_json_rows(source, layout, keys, file), positions, file)
    if keys:
        header = list({folded(key): key for key in keys}.values())
        positions_in(header, layout.required, layout.optional, None, file.name)
    return Table(rows, columns, [], None, layout.numbers, unread(keys, layout.columns))


def _json_rows(
    source: TextFile, layout: Layout, keys: dict[str, int | None], file: InputFile
) -> Iterator[Row]:
    """Cells in the order of the layout's columns. Each key that is met is added to `keys`, with its place."""
    places = {folded(column): place for place, column in enumerate(layout.columns)}
    for number, record in enumerate(json_records(source.open()), 1):
        if number > file.max_rows:
            raise _too_many_rows(file)
        cells: dict[int, str] = {}
        for key, value in record.items():
            if key not in keys:
                if len(keys) == MOST_COLUMNS:
                    raise UnreadableError(f"at most {MOST_COLUMNS} different keys in the rows' objects")
                keys[key] = places.get(folded(key))
            if (place := keys[key]) is None or value is None:
                continue
            if place in cells or isinstance(value, dict | list):
                raise Refusal([Fault("a single value", number, layout.columns[place], file=file.name)])
            cells[place] = str(value)
        if not holds_text(cells.values()) and any(record.values()):
            raise Refusal([Fault(f"the keys {', '.join(layout.required)}", number, file=file.name)])
        yield number, [cells.get(place, "") for place in range(len(places))]


def _columns(
    rows: Iterable[Row], positions: dict[str, int], file: InputFile
) -> tuple[list[int], dict[str, list[str]]]:
    numbers: list[int] = []
    columns: dict[str, list[str]] = {column: [] for column in positions}
    trimmed = _Trimmed()
    for batch in _batches(rows, max(positions.values()) + 1, numbers):
        if len(numbers) > file.max_rows:
            raise _too_many_rows(file)
        cells = list(zip(*batch, strict=False))
        for column, position in positions.items():
            columns[column] += map(trimmed.__getitem__, cells[position])
    return numbers, columns


def _batches(rows: Iterable[Row], width: int, numbers: list[int]) -> Iterator[list[list[str]]]:
    """The rows that hold anything, at least `width` long. Their numbers are added to `numbers`."""
    batch: list[list[str]] = []
    cells = 0
    for number, row in rows:
        if holds_text(row):
            numbers.append(number)
            batch.append(row if len(row) >= width else row + [""] * (width - len(row)))
            cells += len(batch[-1])
            if cells >= _CELLS_PER_BATCH:
                yield batch
                batch, cells = [], 0
    if batch:
        yield batch


class _Trimmed(dict[str, str]):
    """Cells repeat a great deal. Holding each text once keeps a large file small."""

    def __missing__(self, text: str) -> str:
        self[text] = text.strip()
        return self[text]
