"""Splits a table of many auctions into a file for each service day, a block at a time, changing no cell."""

import csv
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reserve_auction.formats.orders.archives import NotPlainError, Offsets, RowBlock, row_blocks
from reserve_auction.formats.orders.selection import auction_of
from reserve_auction.formats.tabular.table_limits import MAX_ROW_CHARACTERS
from reserve_auction.market.rulebook import Rulebook

_LEAST_SHARE_OF_MW = 0.9
_DATASTORE_COLUMNS = ("_id", "_full_text")
_TELLING_COLUMNS = {
    "sell_orders": ("auctionID", "basketID", "executedQuantity"),
    "buy_orders": ("auctionID", "price", "executedQuantity"),
    "results_summary": ("auctionID", "clearedVolume"),
    "results_by_unit": ("auctionUnit", "executedQuantity"),
}
"""With `deliveryStart`, what every layout of each table has had."""


class DamagedError(Exception):
    """A download that is not a whole table. The message completes "the portal gave ..."."""


class NoTableError(DamagedError):
    """A download that is empty, or is a message."""


class Contents(NamedTuple):
    days: set[date]
    rows: int


class Totals(NamedTuple):
    auction_ids: set[str]
    accepted_mw: float
    """Summed over every window."""

    def is_short_of(self, other: "Totals") -> bool:
        return self.accepted_mw < other.accepted_mw - 0.5

    def is_well_short_of(self, other: "Totals") -> bool:
        return self.accepted_mw < _LEAST_SHARE_OF_MW * other.accepted_mw


class _Rows(NamedTuple):
    data: bytes
    edges: Offsets
    """For each row, the offset before each cell, and that of the row's end."""

    def cells(self, first: int, last: int | None = None) -> list[bytes]:
        """Returns each row's text from one column to another, quotes and all."""
        starts, ends = self.edges[:, first] + 1, self.edges[:, (first if last is None else last) + 1]
        return [self.data[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def split_by_day(
    source: Path, table: str, wanted: Collection[date], folder: Path, rulebook: Rulebook
) -> Contents:
    """Writes `YYYY-MM-DD.csv` for each wanted day that has rows, without the datastore's own columns.

    Returns what the whole file holds. Raises `DamagedError`, since a bad row may be of any day.
    """
    headings = _headings(source, table)
    kept = [place for place, heading in enumerate(headings) if heading not in _DATASTORE_COLUMNS]
    runs = [
        [place for _, place in run] for _, run in groupby(enumerate(kept), lambda pair: pair[1] - pair[0])
    ]
    day_of: dict[bytes, date] = {}
    count = 0
    for rows in _rows(source, len(headings)):
        starts = rows.cells(headings.index("deliveryStart"))
        day_of.update((start, _service_day(start, rulebook)) for start in set(starts).difference(day_of))
        places = defaultdict(list)
        for place, start in enumerate(starts):
            places[day_of[start]].append(place)
        for day in filter(wanted.__contains__, places):
            chosen = _Rows(rows.data, rows.edges[places[day]])
            lines = map(b",".join, zip(*(chosen.cells(run[0], run[-1]) for run in runs), strict=True))
            if not (path := folder / f"{day}.csv").exists():
                with path.open("w", encoding="latin-1", newline="") as header:
                    csv.writer(header, lineterminator="\n").writerow(headings[place] for place in kept)
            with path.open("ab") as file:
                file.write(b"\n".join(lines) + b"\n")
        count += len(starts)
    return Contents(set(day_of.values()), count)


def totals_of(path: Path, table: str) -> Totals:
    """Returns the figures on which a day's four tables should agree."""
    headings = _headings(path, table)
    volume = headings.index("clearedVolume" if table == "results_summary" else "executedQuantity")
    labels: set[bytes] = set()
    accepted_mw = 0.0
    for rows in _rows(path, len(headings)):
        if "auctionID" in headings:
            labels.update(rows.cells(headings.index("auctionID")))
        accepted_mw += sum(map(_number, rows.cells(volume)))
    return Totals({_text(label).removesuffix(".0") for label in labels} - {""}, accepted_mw)


def _headings(path: Path, table: str) -> list[str]:
    with path.open("rb") as file:
        line = file.readline(MAX_ROW_CHARACTERS).removeprefix(b"\xef\xbb\xbf").decode("latin-1").strip()
    if not line or line.startswith(("<", "{")):
        raise NoTableError("a web page, a message or nothing in place of a table")
    try:
        headings = next(csv.reader([line]))
    except csv.Error:
        headings = []
    if missing := [name for name in ("deliveryStart", *_TELLING_COLUMNS[table]) if name not in headings]:
        raise DamagedError(f"a table with no column {missing[0]}")
    return headings


def _rows(path: Path, columns: int) -> Iterator[_Rows]:
    with path.open("rb") as file:
        file.readline(MAX_ROW_CHARACTERS)
        before = 1
        try:
            for block in row_blocks(file):
                yield _whole_rows(block, columns, before)
                before += len(block.ends)
        except NotPlainError:
            raise DamagedError(f"a table that is cut short, or is not CSV, after row {before:,}") from None


def _whole_rows(block: RowBlock, columns: int, rows_before: int) -> _Rows:
    """Returns the block's rows but for blank ones."""
    befores = np.concatenate(([-1], block.ends[:-1]))
    ends = block.ends - (np.frombuffer(block.data, np.uint8)[block.ends - 1] == ord("\r"))
    commas = np.diff(np.searchsorted(block.commas, block.ends), prepend=0)
    is_filled = ends - befores - 1 > commas
    if len(uneven := np.flatnonzero(is_filled & (commas != columns - 1))):
        row = int(uneven[0])
        raise DamagedError(
            f"a table whose row {rows_before + row + 1:,} has {commas[row] + 1} of its {columns} cells"
        )
    inner = block.commas[np.repeat(is_filled, commas)].reshape(-1, columns - 1)
    return _Rows(block.data, np.column_stack((befores[is_filled], inner, ends[is_filled])))


def _service_day(start: bytes, rulebook: Rulebook) -> date:
    if (day := auction_of("", _text(start), rulebook).service_day) is None:
        raise DamagedError(f'a table with a row whose deliveryStart, "{_text(start)[:40]}", is no time')
    return day


def _text(cell: bytes) -> str:
    return cell.strip(b'" ').decode(errors="replace")


def _number(cell: bytes) -> float:
    try:
        return float(cell.strip(b'"'))
    except ValueError:
        return 0
