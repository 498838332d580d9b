"""Reads any table that the product takes in, from the bytes of a CSV, gzipped CSV, XLSX or JSON file."""

import codecs
import csv
import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import chain, islice

from python_calamine import CalamineError, CalamineWorkbook

from reserve_auction.market.faults import Fault, Refusal

TABLE_SUFFIXES = (".csv", ".csv.gz", ".xlsx", ".json")
_ROWS_SEARCHED_FOR_HEADER = 20
_DELIMITERS = ",;\t|"


@dataclass(frozen=True, slots=True)
class InputFile:
    name: str
    """For messages only: the format is told from the content."""
    data: bytes
    max_bytes: int = 2 * 1024**3
    """The most that it may hold once unpacked."""


@dataclass(frozen=True, slots=True)
class Layout:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Table:
    rows: list[int]
    """The number of each row in its file."""
    columns: dict[str, list[str]]
    """Trimmed text for every column of the layout. One that the file lacks is blank."""
    faults: list[Fault]
    """Of rows that could not be split into columns, and are left out."""
    delimiter: str | None = None


class _UnreadableError(Exception):
    """Carries what was expected instead."""


def read_table(file: InputFile, layout: Layout) -> Table:
    """Raises `Refusal` if the file is no table, or lacks a required column."""
    try:
        data = _unpacked(file)
        if data.startswith(b"PK\x03\x04"):
            return _table(_sheet_rows(data, layout, file.max_bytes), layout, file.name)
        text = _decoded(data)
        if re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', text):
            return _table(_json_rows(text, layout), layout, file.name, first_row=0)
        delimiter = max(_DELIMITERS, key=lambda candidate: _best_match(_csv_head(text, candidate), layout))
        return _table(_csv_rows(text, delimiter), layout, file.name, delimiter=delimiter)
    except _UnreadableError as error:
        raise Refusal([Fault(str(error), file=file.name)]) from None


def _unpacked(file: InputFile) -> bytes:
    data = file.data
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(data)) as stream:
                pieces = iter(lambda: stream.read(2**20), b"")
                data = b"".join(islice(pieces, file.max_bytes // 2**20 + 1))
        except (OSError, EOFError, zlib.error):
            raise _UnreadableError("a whole gzip file, but this one is damaged or cut short") from None
    _check_size(len(data), file.max_bytes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise _UnreadableError("CSV, XLSX or JSON, but this is an old or password-protected Excel file")
    return data


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise _UnreadableError(f"a file of at most {max_bytes:,} bytes once unpacked")


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.removesuffix("\x1a")
    raise _UnreadableError("CSV, XLSX or JSON, with text in UTF-8, UTF-16 or Windows-1252")


def _csv_head(text: str, delimiter: str) -> list[list[str]]:
    lines = text[:65536].splitlines()[:_ROWS_SEARCHED_FOR_HEADER]
    return [line.replace('"', "").split(delimiter) for line in lines]


def _csv_rows(text: str, delimiter: str) -> Iterator[Sequence[str]]:
    lines = (line.group() for line in re.finditer(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        raise _UnreadableError(
            f"CSV with its quotes paired, but at line {reader.line_num}: {error}"
        ) from None


def _sheet_rows(data: bytes, layout: Layout, max_bytes: int) -> list[list[str]]:
    """The rows of the one sheet that has the layout's columns."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), max_bytes)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: [
                [cell_text(cell) for cell in row]
                for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in workbook.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        raise _UnreadableError(
            "an XLSX workbook, but this is a damaged one or another kind of zip file"
        ) from None
    matches = {name: _best_match(rows[:_ROWS_SEARCHED_FOR_HEADER], layout) for name, rows in sheets.items()}
    if len(whole := [name for name, match in matches.items() if match == len(layout.required)]) > 1:
        raise _UnreadableError(f"the table on one sheet, but {' and '.join(whole)} each have its columns")
    return sheets[max(matches, key=matches.__getitem__)] if sheets else []


def _json_rows(text: str, layout: Layout) -> Iterator[Sequence[str]]:
    """A header, then a row for each object of a list, which may be wrapped as CKAN or Elexon wrap theirs."""
    try:
        records = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_json_object)
    except json.JSONDecodeError as error:
        raise _UnreadableError(f"valid JSON, but at line {error.lineno}: {error.msg}") from None
    except RecursionError:
        raise _UnreadableError("a list of objects, but this JSON is nested far deeper") from None
    for wrapper in ("result", "records", "data"):
        if isinstance(records, dict) and wrapper in records:
            records = records[wrapper]
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise _UnreadableError("a JSON list with an object for each row")
    header = list(dict.fromkeys(key for record in records for key in record)) if records else layout.required
    yield header
    for record in records:
        yield [cell_text(record.get(key)) for key in header]


def _json_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(members := dict(pairs)) < len(pairs):
        raise _UnreadableError("each key once in a JSON object")
    return members


def cell_text(cell: object) -> str:
    """A typed cell as the text that a person would see in it."""
    if isinstance(cell, float):
        # Spreadsheets show 15 digits, and hide the binary noise of their arithmetic beyond that.
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).replace(microsecond=0).isoformat()
    if isinstance(cell, date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()


def _best_match(rows: Iterable[Sequence[str]], layout: Layout) -> int:
    required = set(map(_folded, layout.required))
    return max((len(required.intersection(map(_folded, row))) for row in rows), default=0)


def _table(
    cells: Iterable[Sequence[str]],
    layout: Layout,
    name: str,
    first_row: int = 1,
    delimiter: str | None = None,
) -> Table:
    numbered = enumerate(cells, first_row)
    head = list(islice(numbered, _ROWS_SEARCHED_FOR_HEADER))
    if not any(cell.strip() for _, row in head for cell in row):
        raise _UnreadableError(
            f"a header with the columns {', '.join(layout.required)}, but the file is empty"
        )
    at = max(range(len(head)), key=lambda index: _best_match([head[index][1]], layout))
    header_row, header = head[at]
    positions = _positions(header, layout, header_row, name)

    rows: list[int] = []
    faults: list[Fault] = []
    columns: dict[str, list[str]] = {column: [] for column in positions}
    wanted = [(columns[column].append, position) for column, position in positions.items()]
    texts: dict[str, str] = {}  # Cells repeat a great deal. Holding each text once keeps a large file small.
    for number, row in chain(head[at + 1 :], numbered):
        if not "".join(row).strip():
            continue
        if len(row) > len(header) and "".join(row[len(header) :]).strip():
            expected = (
                f"at most {len(header)} cells, as in the header: put quotes round a cell that holds a comma"
            )
            faults.append(Fault(expected, number, value=f"{len(row)} cells"))
            continue
        rows.append(number)
        for append, position in wanted:
            text = row[position].strip() if position < len(row) else ""
            append(texts.setdefault(text, text))
    blank = [""] * len(rows)
    return Table(rows, dict.fromkeys(layout.optional, blank) | columns, faults, delimiter)


def _positions(header: Sequence[str], layout: Layout, row: int, name: str) -> dict[str, int]:
    known = {_folded(column): column for column in (*layout.required, *layout.optional)}
    positions: dict[str, int] = {}
    faults = []
    for position, heading in enumerate(header):
        if (column := known.get(_folded(heading))) and positions.setdefault(column, position) != position:
            faults.append(Fault("each column once, but this one is repeated", row or None, column, file=name))
    faults += [
        Fault(f"a column named {column}", row or None, file=name)
        for column in layout.required
        if column not in positions
    ]
    if faults:
        raise Refusal(faults)
    return positions
