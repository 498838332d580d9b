"""Finds the sheet of a workbook that holds the table."""

from collections.abc import Iterator

from reserve_auction.formats.tabular.headings import header_index, required_among, top_rows
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row
from reserve_auction.formats.tabular.table_limits import UnreadableError
from reserve_auction.formats.tabular.workbooks import Workbook


def table_sheet(workbook: Workbook, layout: Layout, file: InputFile) -> tuple[str, Iterator[Row]]:
    """The name of the one sheet that has the layout's columns, and its rows from the top."""
    matches = {
        sheet: required_among((row for _, row in top_rows(workbook.rows(sheet))), layout)
        for sheet in workbook.sheets
    }
    if len(whole := [sheet for sheet, match in matches.items() if match == len(layout.required)]) > 1:
        raise UnreadableError(
            f"the table on one sheet, but {whole[0]:.40} and {whole[1]:.40} have its columns"
        )
    if not matches:
        raise UnreadableError("a workbook with a sheet of cells")
    sheet = max(matches, key=matches.__getitem__)
    top = top_rows(workbook.rows(sheet))
    header_row, _ = top[header_index(top, layout)]
    return sheet, workbook.rows(sheet, header_row)
