"""Splits delimited text into rows."""

import csv
from collections.abc import Iterable, Iterator
from typing import TextIO

from reserve_auction.formats.tabular.table_limits import MAX_ROW_CHARACTERS, UnreadableError

DOS_END_OF_FILE = "\x1a"


def csv_reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    # Strict, or two stray quotes would swallow all the rows between them.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def csv_rows(text: TextIO, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yields each row with the number that a spreadsheet would give it."""
    lines = _BoundedLines(text)
    number = 0
    earlier_widths = (0, 0)
    try:
        for number, row in enumerate(csv_reader(lines, delimiter), 1):
            if not lines.has_line_end and 1 < len(row) < earlier_widths[0] == earlier_widths[1]:
                raise UnreadableError("a whole file", f"the file stops in the middle of row {number}")
            earlier_widths = (earlier_widths[1], len(row))
            yield number, row
            lines.characters_left = MAX_ROW_CHARACTERS
    except csv.Error as error:
        raise _unreadable(str(error), number + 1) from None


def _unreadable(problem: str, row: int) -> UnreadableError:
    """Puts the `csv` module's complaint in plain words."""
    if "field limit" in problem:
        return UnreadableError(
            f"cells of at most {csv.field_size_limit():,} characters",
            f"a cell in row {row} is too long, or opens a quote that is never closed",
        )
    what = (
        "opens a quote that is never closed"
        if "end of data" in problem
        else "goes on after its closing quote"
    )
    return UnreadableError("CSV with its quotes paired", f"a cell in row {row} {what}")


class _BoundedLines:
    """Feeds lines to the CSV parser, and stops a row that is too long, however many lines it spans."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self.characters_left = MAX_ROW_CHARACTERS
        self.has_line_end = True
        """Whether the latest line had a line end."""

    def __iter__(self) -> Iterator[str]:
        while line := self._text.readline(self.characters_left + 1):
            self.characters_left -= len(line)
            if self.characters_left < 0:
                raise UnreadableError(
                    f"rows of at most {MAX_ROW_CHARACTERS:,} characters", "a row is too long"
                )
            self.has_line_end = line[-1] in "\r\n"
            yield line.removesuffix(DOS_END_OF_FILE)
