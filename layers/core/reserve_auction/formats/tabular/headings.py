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
from reserve_auction.formats.tabular.qualifiers import power_of_ten, time_format_in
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
    """Of two headings for one column, that with the lower rank is read."""
    power_of_ten: int = 0
    """What turns its numbers into the column's measure."""
    time_format: TimeFormat = UNSTATED


def folded(heading: str) -> str:
    return _folded(heading) if len(heading) <= _MAX_HEADING_LENGTH else ""


@lru_cache(maxsize=4096)
def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()


def meaning_of(text: str, layout: Layout) -> Heading | None:
    """None unless the text names a column of the layout, and whatever follows the name is understood."""
    letters = folded(text)
    for name, column in _names(layout) if letters else ():
        if letters.startswith(name) and (heading := _qualified(text, name, column, layout)):
            return heading
    return None


@lru_cache(maxsize=256)
def _names(layout: Layout) -> list[tuple[str, str]]:
    """Each folded name with its column, the longest first."""
    columns = layout.all_columns
    names = {folded(name): column for name, column in (*layout.aliases, *zip(columns, columns, strict=True))}
    return sorted(names.items(), key=lambda pair: -len(pair[0]))


def _qualified(text: str, name: str, column: str, layout: Layout) -> Heading | None:
    end = next(end for end in range(len(text) + 1) if len(folded(text[:end])) >= len(name))
    rest = " ".join(_DECORATION.sub(" ", text[end:].strip()).split()).lstrip("-_/,: ")
    rank = 0 if name == folded(column) else 3
    measure = dict(layout.measures).get(column)
    if not rest or (not folded(rest) and not measure):
        return Heading(column, rank, (measure and power_of_ten(name, measure)) or 0)
    if measure and (power := power_of_ten(rest, measure)) is not None:
        return Heading(column, rank + 1 + bool(power), power)
    if column in layout.dated_columns and (stated := time_format_in(rest)):
        return Heading(column, rank + 1 + (stated.zone != "utc"), 0, stated)
    return None


def column_positions(header: Sequence[str], layout: Layout) -> dict[str, int]:
    """Where each column that will be read is."""
    found = [
        (each.rank, place, each.column)
        for place, text in enumerate(header)
        if (each := meaning_of(text, layout))
    ]
    return {column: place for _, place, column in sorted(found, reverse=True)}


def check_header(header: Sequence[str], layout: Layout, row: int | None, file: str) -> None:
    """Raises `Refusal` if a column is repeated, or a required one is missing."""
    positions = column_positions(header, layout)
    provided = columns_named(header, layout)
    meanings = [meaning_of(text, layout) for text in header]
    faults = [
        Fault("each column once, but this one is repeated", row, each.column, file=file)
        for place, each in enumerate(meanings)
        if each and place != positions[each.column] and (read := meanings[positions[each.column]])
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
    """The columns that the headings provide, by name or by a day and a number."""
    found = set(column_positions(list(set(headings)), layout))
    if layout.period and any(found.issuperset(pair) for pair in DAY_AND_NUMBER):
        found.update(layout.period)
    return found


def unread(header: Sequence[str], layout: Layout) -> tuple[str, ...]:
    read = set(column_positions(header, layout).values())
    texts = (text.strip() for place, text in enumerate(header) if place not in read and folded(text))
    return tuple(dict.fromkeys(texts))


def near_misses(
    header: Sequence[str], layout: Layout, row: int | None, file: InputFile
) -> Iterator[FileWarning]:
    """A warning for each heading that is not read, and may have been meant for a column that is."""
    positions = column_positions(header, layout)
    ignored = set(map(folded, layout.ignored))
    for text in unread(header, layout)[:MAX_COLUMNS]:
        if folded(text) in ignored:
            continue
        if meaning := meaning_of(text, layout):
            cause = f'this column is not read, since "{header[positions[meaning.column]].strip()}" is'
            yield FileWarning(cause, file.name, row=row, column=text)
        elif meant := column_meant(text, layout, positions):
            cure = f"Remove it, or put it in place of {meant}" if meant in positions else "Rename it if so"
            cause = f"this column is not read, but may be meant for {meant}. {cure}"
            yield FileWarning(cause, file.name, row=row, column=text)


def column_meant(text: str, layout: Layout, present: Iterable[str]) -> str | None:
    """The column that an unknown heading most resembles, if it resembles any."""
    found = set(present)
    near = [
        column
        for column in layout.all_columns
        if _is_near(text, column, is_absent=column not in found and column in layout.columns)
        and (column in layout.columns or _likeness(text, column) >= MIN_MISSPELLING_SIMILARITY)
    ]
    return max(near, key=lambda column: _likeness(text, column), default=None)


def _is_near(text: str, column: str, *, is_absent: bool) -> bool:
    """Misspelt, or with more after it. For a column that the file lacks, also shortened, as to "loop"."""
    if not folded(text):
        return False
    words, own = ([word.casefold() for word in _WORD.findall(each)] for each in (text, column))
    if words[: len(own)] == own or _likeness(text, column) >= MIN_MISSPELLING_SIMILARITY:
        return True
    telling = [word for word in words if len(word) > 2 and word not in ("label", "name", "number")]
    return is_absent and bool(telling) and all(any(_share_a_stem(word, it) for it in own) for word in telling)


def _share_a_stem(word: str, other: str) -> bool:
    return other.startswith(word) or (len(word) > 3 and word[:4] == other[:4])


def _likeness(text: str, column: str) -> float:
    return SequenceMatcher(None, folded(text), folded(column)).ratio()


def top_rows(rows: Iterator[Row]) -> list[Row]:
    """The first rows that hold anything. One of them should be the header."""
    return list(islice((row for row in rows if holds_text(row[1])), ROWS_SEARCHED_FOR_HEADER))


def holds_text(cells: Iterable[str]) -> bool:
    return any(map(str.strip, filter(None, cells)))


def header_index(top: Sequence[Row], layout: Layout) -> int:
    if not top:
        raise UnreadableError(
            f"a header with the columns {', '.join(layout.required)}, but the file is empty"
        )
    return max(range(len(top)), key=lambda index: required_among([top[index][1]], layout))


def required_among(rows: Iterable[Sequence[str]], layout: Layout) -> int:
    """The most of the layout's required columns that any one row provides."""
    return max((len(columns_named(row, layout).intersection(layout.required)) for row in rows), default=0)


def is_nearly_a_header(columns_found: int, layout: Layout) -> bool:
    """Whether a row with this many of the required columns is likely to be meant as the table's header."""
    required = len(layout.required)
    return columns_found >= min(required, max(2, ceil(required * 2 / 3)))
