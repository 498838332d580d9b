"""Matches a file's headings to the columns that are wanted, whatever their case, spaces and punctuation."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

from reserve_auction.formats.tabular.layouts import Layout, Row
from reserve_auction.formats.tabular.table_limits import UnreadableError
from reserve_auction.market.faults import Fault, Refusal

ROWS_SEARCHED_FOR_HEADER = 20
_LONGEST_HEADING = 200


def folded(heading: str) -> str:
    return _folded(heading) if len(heading) <= _LONGEST_HEADING else ""


@lru_cache(maxsize=4096)
def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()


def best_match(rows: Iterable[Sequence[str]], columns: Iterable[str]) -> int:
    """The most of the `columns` that any one row names."""
    wanted = set(map(folded, columns))
    return max((len(wanted.intersection(map(folded, set(row)))) for row in rows), default=0)


def positions_in(
    header: Sequence[str], required: Sequence[str], optional: Sequence[str], row: int | None, file: str
) -> dict[str, int]:
    """Raises `Refusal` if a column is repeated, or a required one is missing."""
    known = {folded(column): column for column in (*required, *optional)}
    positions: dict[str, int] = {}
    faults = []
    for position, heading in enumerate(header):
        if (column := known.get(folded(heading))) and positions.setdefault(column, position) != position:
            faults.append(Fault("each column once, but this one is repeated", row, column, file=file))
    faults += [
        Fault(f"a column named {column}", row, file=file) for column in required if column not in positions
    ]
    if faults:
        raise Refusal(dict.fromkeys(faults))
    return positions


def unread(headings: Iterable[str], columns: Iterable[str]) -> tuple[str, ...]:
    known = {"", *map(folded, columns)}
    return tuple(dict.fromkeys(heading.strip() for heading in headings if folded(heading) not in known))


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
    return best_match(rows, layout.required)
