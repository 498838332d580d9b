"""Finds a table's header, and matches its headings to the columns that are wanted.

Case, spaces and punctuation do not matter. A heading may go on to name its unit or its time zone.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import islice
from math import ceil
from typing import NamedTuple

from reserve_auction.formats.tabular.layouts import DAY_AND_NUMBER, InputFile, Layout, Row
from reserve_auction.formats.tabular.qualifiers import parse_time_format, power_of_ten
from reserve_auction.formats.tabular.table_limits import MAX_COLUMNS, UnreadableError
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

ROWS_SEARCHED_FOR_HEADER = 20
_MAX_HEADING_LENGTH = 200
MIN_MISSPELLING_SIMILARITY = 0.85
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_DECORATION = re.compile(
    r"\b(optional|required)\b|[()\[\]{}*?#\"']|:(?!\w)|^[\W_]+$(?<![£$€%])", re.IGNORECASE
)


class Heading(NamedTuple):
    """What a heading means."""

    column: str
    rank: int = 0
    """Of two headings for one column, the one with the lower rank is read."""
    power_of_ten: int = 0
    """The power of ten that converts its numbers to the column's measure."""
    time_format: TimeFormat = UNSTATED


def normalise_heading(heading: str) -> str:
    """Returns only the letters and digits of a heading, in lower case. One that is too long gives ""."""
    return _folded(heading) if len(heading) <= _MAX_HEADING_LENGTH else ""


@lru_cache(maxsize=4096)
def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()


def parse_heading(text: str, layout: Layout) -> Heading | None:
    """Returns what a heading means, or None unless it names a column and all that follows is understood."""
    letters = normalise_heading(text)
    for name, column in _names(layout) if letters else ():
        if letters.startswith(name) and (heading := _with_qualifier(text, name, column, layout)):
            return heading
    return None


@lru_cache(maxsize=256)
def _names(layout: Layout) -> list[tuple[str, str]]:
    """Returns each normalised name with its column, the longest first."""
    columns = layout.all_columns
    names = {
        normalise_heading(name): column
        for name, column in (*layout.aliases, *zip(columns, columns, strict=True))
    }
    return sorted(names.items(), key=lambda pair: -len(pair[0]))


def _with_qualifier(text: str, name: str, column: str, layout: Layout) -> Heading | None:
    """Reads the unit or time format that follows the column's `name` in a heading, if there is any."""
    end = next(end for end in range(len(text) + 1) if len(normalise_heading(text[:end])) >= len(name))
    rest = " ".join(_DECORATION.sub(" ", text[end:].strip()).split()).lstrip("-_/,: ")
    rank = 0 if name == normalise_heading(column) else 3
    measure = dict(layout.measures).get(column)
    if not rest or (not normalise_heading(rest) and not measure):
        return Heading(column, rank, (measure and power_of_ten(name, measure)) or 0)
    if measure and (power := power_of_ten(rest, measure)) is not None:
        return Heading(column, rank + 1 + bool(power), power)
    if column in layout.dated_columns and (stated := parse_time_format(rest)):
        return Heading(column, rank + 1 + (stated.zone != "utc"), 0, stated)
    return None


def column_positions(header: Sequence[str], layout: Layout) -> dict[str, int]:
    """Returns the position in the header of each column that will be read."""
    found = [
        (each.rank, position, each.column)
        for position, text in enumerate(header)
        if (each := parse_heading(text, layout))
    ]
    return {column: position for _, position, column in sorted(found, reverse=True)}


def check_header(header: Sequence[str], layout: Layout, row: int | None, file: str) -> None:
    """Raises `Refusal` if a column is repeated, or a required one is missing."""
    positions = column_positions(header, layout)
    provided = columns_named(header, layout)
    meanings = [parse_heading(text, layout) for text in header]
    faults = [
        Fault("each column once, but this one is repeated", row, each.column, file=file)
        for position, each in enumerate(meanings)
        if each and position != positions[each.column] and (read := meanings[positions[each.column]])
        if read.rank == each.rank
    ]
    unknown = [text for text, each in zip(header[:MAX_COLUMNS], meanings, strict=False) if not each]
    for column in (column for column in layout.required if column not in provided):
        expected = f"a column named {column}"
        if measure := dict(layout.measures).get(column):
            expected += f", in {measure}"
        elif layout.period and column == layout.period[0]:
            expected += "".join(f", or {day} and {number}" for day, number in DAY_AND_NUMBER)
        near = next((text.strip() for text in unknown if _is_near(text, column, is_absent=True)), None)
        cause = near and f'the heading "{near}" is not understood'
        faults.append(Fault(expected, row, file=file, cause=cause))
    if faults:
        raise Refusal(dict.fromkeys(faults))


def columns_named(headings: Iterable[str], layout: Layout) -> set[str]:
    """Returns the columns that the headings provide, by name or by a day and a number."""
    found = set(column_positions(list(set(headings)), layout))
    if layout.period and any(found.issuperset(pair) for pair in DAY_AND_NUMBER):
        found.update(layout.period)
    return found


def unread_headings(header: Sequence[str], layout: Layout) -> tuple[str, ...]:
    """Returns the headings of the columns that will not be read."""
    read = set(column_positions(header, layout).values())
    texts = (
        text.strip()
        for position, text in enumerate(header)
        if position not in read and normalise_heading(text)
    )
    return tuple(dict.fromkeys(texts))


def near_miss_warnings(
    header: Sequence[str], layout: Layout, row: int | None, file: InputFile
) -> Iterator[FileWarning]:
    """Yields a warning for each heading that is not read, and may be meant for a column that is."""
    positions = column_positions(header, layout)
    ignored = set(map(normalise_heading, layout.ignored))
    for text in unread_headings(header, layout)[:MAX_COLUMNS]:
        if normalise_heading(text) in ignored:
            continue
        if meaning := parse_heading(text, layout):
            cause = f'this column is not read, since "{header[positions[meaning.column]].strip()}" is'
            yield FileWarning(cause, file.name, row=row, column=text)
        elif meant := _closest_column(text, layout, positions):
            cure = f"Remove it, or put it in place of {meant}" if meant in positions else "Rename it if so"
            cause = f"this column is not read, but may be meant for {meant}. {cure}"
            yield FileWarning(cause, file.name, row=row, column=text)


def _closest_column(text: str, layout: Layout, present: Iterable[str]) -> str | None:
    """Returns the column that an unknown heading most resembles, if it resembles any."""
    found = set(present)
    near = [
        column
        for column in layout.all_columns
        if _is_near(text, column, is_absent=column not in found and column in layout.columns)
        and (column in layout.columns or _similarity(text, column) >= MIN_MISSPELLING_SIMILARITY)
    ]
    return max(near, key=lambda column: _similarity(text, column), default=None)


def _is_near(text: str, column: str, *, is_absent: bool) -> bool:
    """Tells whether a heading is the column misspelt, extended or, if the file lacks it, shortened."""
    if not normalise_heading(text):
        return False
    words, own = ([word.casefold() for word in _WORD.findall(each)] for each in (text, column))
    if words[: len(own)] == own or _similarity(text, column) >= MIN_MISSPELLING_SIMILARITY:
        return True
    significant = [word for word in words if len(word) > 2 and word not in ("label", "name", "number")]
    return (
        is_absent
        and bool(significant)
        and all(any(_share_a_stem(word, it) for it in own) for word in significant)
    )


def _share_a_stem(word: str, other: str) -> bool:
    return other.startswith(word) or (len(word) > 3 and word[:4] == other[:4])


def _similarity(text: str, column: str) -> float:
    return SequenceMatcher(None, normalise_heading(text), normalise_heading(column)).ratio()


def top_rows(rows: Iterator[Row]) -> list[Row]:
    """Returns the first rows that hold anything. One of them should be the header."""
    return list(islice((row for row in rows if holds_text(row[1])), ROWS_SEARCHED_FOR_HEADER))


def holds_text(cells: Iterable[str]) -> bool:
    return any(map(str.strip, filter(None, cells)))


def header_index(top: Sequence[Row], layout: Layout) -> int:
    """Returns the index of the row that has the most required columns."""
    if not top:
        raise UnreadableError(
            f"a header with the columns {', '.join(layout.required)}, but the file is empty"
        )
    return max(range(len(top)), key=lambda index: count_required([top[index][1]], layout))


def count_required(rows: Iterable[Sequence[str]], layout: Layout) -> int:
    """Returns the most of the layout's required columns that any one row provides."""
    return max((len(columns_named(row, layout).intersection(layout.required)) for row in rows), default=0)


def is_nearly_a_header(columns_found: int, layout: Layout) -> bool:
    """Tells whether a row with this many of the required columns is likely to be meant as the header."""
    required = len(layout.required)
    return columns_found >= min(required, max(2, ceil(required * 2 / 3)))
