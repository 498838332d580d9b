"""Reads any table that the product takes in, from the bytes of a CSV, gzipped CSV, XLSX or JSON file."""

from collections.abc import Sequence
from dataclasses import replace

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.cells import Cells
from reserve_auction.formats.tabular.date_checks import (
    with_bare_dates_refused,
    with_date_order_checked,
    with_whole_serials_refused,
)
from reserve_auction.formats.tabular.headings import (
    column_positions,
    holds_text,
    near_miss_warnings,
    parse_heading,
)
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row, Table
from reserve_auction.formats.tabular.measures import convert_units, warn_of_units_in_titles
from reserve_auction.formats.tabular.periods import ServiceWindows, with_periods
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.formats.tabular.splitting import split_table
from reserve_auction.formats.tabular.stated_times import with_stated_times

TABLE_SUFFIXES = (".csv", ".csv.gz", ".xlsx", ".json")


def read_table(file: InputFile, layout: Layout, windows_of: ServiceWindows | None = None) -> Table:
    """Reads the layout's columns. Raises `Refusal` if the file is no table, is too big, or lacks one.

    Numbers come in the layout's measures, and times in spellings that need no statement of zone or order.
    `windows_of` lets a file with a `period` give a service day and a window's number.
    """
    table, header, header_row, titles = split_table(file, layout)
    positions = column_positions(header, layout)
    for warning in near_miss_warnings(header, layout, header_row, file):
        warn(replace(warning, sheet=table.sheet))
    _warn_of_rows_above(table, layout, titles, positions)
    headings = {
        column: each for column, at in positions.items() if (each := parse_heading(header[at], layout))
    }
    cells = Cells(table)
    for column, measure in layout.measures:
        if column in headings:
            table = convert_units(table, cells, column, measure, headings[column].power_of_ten)
    if layout.measures and not any(heading.power_of_ten for heading in headings.values()):
        warn_of_units_in_titles(table, titles)
    for column in layout.times:
        table = with_whole_serials_refused(table, column)
    if layout.dated_columns:
        stated = {column: heading.time_format for column, heading in headings.items()}
        table = with_date_order_checked(
            with_stated_times(table, layout, titles, stated, file.time_format), layout
        )
    table = with_periods(with_bare_dates_refused(table, layout.times), layout, windows_of)
    return replace(table, columns={column: table.columns[column] for column in layout.columns})


def _warn_of_rows_above(
    table: Table, layout: Layout, titles: Sequence[Row], positions: dict[str, int]
) -> None:
    """Warns of a row of data above the header. Sorting a sheet can carry its header down among the rows."""
    required_at = [positions[column] for column in layout.required if column in positions]
    for number, row in titles:
        filled = [
            row[position].strip() for position in required_at if holds_text(row[position : position + 1])
        ]
        if len(filled) >= max(len(required_at) - 2, 2) and any(cell[0].isdigit() for cell in filled):
            cause = "this looks like a row of the table, but it is above the header, so is not read"
            warn_of(table, cause, number)
            return
