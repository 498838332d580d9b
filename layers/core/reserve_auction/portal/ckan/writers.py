"""Rows as CSV, TSV, JSON or XML, laid out as in CKAN's dumps."""

import csv
import json
from collections.abc import Iterable, Sequence
from typing import TextIO
from xml.sax.saxutils import escape

from reserve_auction.formats.reports.dictionary import Column, ColumnType
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.portal.http import CSV
from reserve_auction.portal.sql.engine import Row

FORMATS = {
    "csv": CSV,
    "tsv": "text/tab-separated-values; charset=utf-8",
    "json": "application/json; charset=utf-8",
    "xml": "text/xml; charset=utf-8",
}
_FORMATTERS = {
    ColumnType.TEXT: guard_text,
    ColumnType.PRICE: "{:.2f}".format,
    ColumnType.RATIO: "{:.8f}".format,
}


def describe(column: Column) -> dict[str, object]:
    if column.name == "_id":
        return {"id": "_id", "type": "int"}
    info = {"label": column.name, "notes": column.meaning, "unit": column.unit or ""}
    return {"id": column.name, "type": column.kind.ckan, "info": info}


def write_delimited(file: TextIO, suffix: str, columns: Sequence[Column], rows: Iterable[Row]) -> None:
    """Writes rows with no header, formatted as in the published files, so text is safe in a spreadsheet."""
    formatters = [_FORMATTERS.get(column.kind, str) for column in columns]
    csv.writer(file, delimiter=_delimiter(suffix), lineterminator="\n").writerows(
        ["" if cell is None else formatter(cell) for formatter, cell in zip(formatters, row, strict=True)]
        for row in rows
    )


def write_dump(file: TextIO, suffix: str, columns: Sequence[Column], rows: Iterable[Row]) -> None:
    if suffix == "json":
        file.write(f'{{\n  "fields": {json.dumps(list(map(describe, columns)))},\n  "records": [')
        file.writelines(f"{',' if index else ''}\n    {json.dumps(row)}" for index, row in enumerate(rows))
        file.write("\n]}\n")
    elif suffix == "xml":
        file.write('<data xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">\n')
        file.writelines(_xml_row(columns, row) for row in rows)
        file.write("</data>\n")
    else:
        file.write(_delimiter(suffix).join(column.name for column in columns) + "\n")
        write_delimited(file, suffix, columns, rows)


def _delimiter(suffix: str) -> str:
    return "\t" if suffix == "tsv" else ","


def _xml_row(columns: Sequence[Column], row: Row) -> str:
    cells = {column.name: cell for column, cell in zip(columns, row, strict=True)}
    row_id = f' _id="{cells.pop("_id")}"' if "_id" in cells else ""
    elements = (
        f'<{name} xsi:nil="true"/>' if cell is None else f"<{name}>{escape(str(cell))}</{name}>"
        for name, cell in cells.items()
    )
    return f"<row{row_id}>{''.join(elements)}</row>\n"
