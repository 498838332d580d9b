"""Tells whether an order file carries an outcome, as those of a published day do."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.tabular.cells import is_blank
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Refusal

TRADE_COLUMNS = ("acceptanceRatio", "executedQuantity", "clearingPrice")


def with_outcome_columns(layout: Layout, present: Collection[str]) -> Layout:
    """Adds the outcome columns to a layout if the file has them, so that it is parsed only once."""
    if not all(column in present for column in TRADE_COLUMNS):
        return layout
    added = (column for column in OUTCOME_COLUMNS if column in present and column not in layout.columns)
    return replace(layout, optional=(*layout.optional, *added))


def published_rows(table: Table) -> set[int]:
    """Returns the rows that have an outcome. A row that someone has added to a download has none."""
    if not has_outcome_columns(table):
        return set()
    statuses = table.column_or_blanks("status")
    cells = list(zip(statuses, *map(table.columns.__getitem__, TRADE_COLUMNS), strict=True))
    stated = {own for own in set(cells) if own[0].upper() == "EXCLUDED" or not all(map(is_blank, own[1:]))}
    return {row for row, own in zip(table.rows, cells, strict=True) if own in stated}


def has_outcome_columns(table: Table) -> bool:
    return all(column in table.columns for column in TRADE_COLUMNS)


def shows_trades(table: Table) -> bool:
    """Tells whether a row of orders, of contracts or of a summary has executed or cleared MW above 0."""
    cells = {*table.columns.get("executedQuantity", ()), *table.columns.get("clearedVolume", ())}
    return any(text.strip("0.,").replace(".", "").isdigit() for text in cells)


def carries_outcome(file: InputFile) -> bool:
    """Tells whether a file not yet read has an outcome. No flag may change the times of one that has."""
    with suppress(Refusal), collected_warnings():
        return bool(published_rows(read_table(file, Layout(TRADE_COLUMNS))))
    return False
