"""Splits the regular start of a CSV file straight into columns, which is much faster than row by row.

Lines are regular if each is one whole row, as wide as the header. Nothing is refused here: the first block
that is not regular, and all after it, are left for `csv_rows`.
"""

import csv
from collections.abc import Iterator
from itertools import chain, repeat
from typing import TextIO

from reserve_auction.formats.tabular.csv_rows import DOS_END_OF_FILE, csv_reader

_BLOCK_CHARACTERS = 2**15
"""A block is this and the rest of its last line, up to as much again. So no cell or row is past its limit."""


def csv_blocks(text: TextIO, delimiter: str, width: int) -> Iterator[list[list[str]] | None]:
    """Yields the untrimmed columns of each block of lines, and ends with None if one is not regular."""
    while start := text.read(_BLOCK_CHARACTERS):
        rest = text.readline(_BLOCK_CHARACTERS)
        cells = _cells(start + rest, delimiter, width) if len(rest) < _BLOCK_CHARACTERS else None
        if cells is None:
            yield None
            return
        yield [cells[position::width] for position in range(width)]


def _cells(block: str, delimiter: str, width: int) -> list[str] | None:
    """Returns the cells of all the block's rows in one list, or None if it is not regular."""
    if "\r" in block:
        block = block.replace("\r\n", "\n")
    if "\r" in block or DOS_END_OF_FILE in block:
        return None
    lines = block.removesuffix("\n").split("\n")
    if '"' not in block:
        is_regular = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
        return delimiter.join(lines).split(delimiter) if is_regular else None
    try:
        rows = list(csv_reader(lines, delimiter))
    except csv.Error:
        return None
    is_regular = len(rows) == len(lines) and set(map(len, rows)) == {width}
    return list(chain.from_iterable(rows)) if is_regular else None
