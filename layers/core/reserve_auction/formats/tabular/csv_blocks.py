"""Splits the regular start of a CSV file straight into columns, which is much faster than row by row.

Lines are regular if each is one whole row, as wide as the header. Nothing is refused here: the first block
that is not regular, and all after it, are left for `csv_rows`.
"""

import csv
from collections.abc import Iterator
from typing import TextIO

from reserve_auction.formats.tabular.csv_rows import DOS_END_OF_FILE, csv_reader

_BLOCK_CHARACTERS = 2**15
"""A block is this and the rest of its last line, up to as much again. So no cell or row is past its limit."""


def csv_blocks(text: TextIO, delimiter: str, width: int) -> Iterator[list[list[str]] | None]:
    """Yields the untrimmed columns of each block of lines, and ends with None if one is not regular."""
    while start := text.read(_BLOCK_CHARACTERS):
        rest = text.readline(_BLOCK_CHARACTERS)
        columns = _columns(start + rest, delimiter, width) if len(rest) < _BLOCK_CHARACTERS else None
        yield columns
        if columns is None:
            return


def _columns(block: str, delimiter: str, width: int) -> list[list[str]] | None:
    """Returns the block's columns, or None if it is not regular."""
    if "\r" in block:
        block = block.replace("\r\n", "\n")
    if "\r" in block or DOS_END_OF_FILE in block:
        return None
    block = block.removesuffix("\n")
    if '"' not in block:
        # Each line feed becomes a cell. In a regular block, they make one more column.
        spread = block.replace("\n", f"{delimiter}\n{delimiter}")
        cells, feeds = spread.split(delimiter), (len(spread) - len(block)) // 2
        is_regular = len(cells) == feeds * (width + 1) + width and cells[width :: width + 1] == ["\n"] * feeds
        return [cells[position :: width + 1] for position in range(width)] if is_regular else None
    lines = block.split("\n")
    try:
        rows = list(csv_reader(lines, delimiter))
    except csv.Error:
        return None
    is_regular = len(rows) == len(lines) and set(map(len, rows)) == {width}
    return list(map(list, zip(*rows, strict=True))) if is_regular else None
