"""Finds the sheet of a workbook that holds the table, and names the others that might have been meant."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.headings import (
    ROWS_SEARCHED_FOR_HEADER,
    count_required,
    is_nearly_a_header,
)
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Row
from reserve_auction.formats.tabular.table_limits import UnreadableError, too_many_rows
from reserve_auction.formats.tabular.xlsx.sheet_rows import SheetRow
from reserve_auction.formats.tabular.xlsx.sheet_tables import SheetTable
from reserve_auction.formats.tabular.xlsx.workbooks import Workbook
from reserve_auction.market.faults import FileWarning

_ROWS_SEARCHED = 100
"""How far down a header is sought. It is further than in CSV, since notes can begin well above it."""
_CELLS_SEARCHED = 2**15
"""Bounds the search, so that a very wide sheet of workings takes little time."""
_MAX_SHEETS_NAMED = 10
_EXAMPLE = re.compile(r"(?<![a-z])(example|sample|specimen|demo|dummy)s?(?![a-z])")
_TEMPLATE = re.compile(r"(?<![a-z])templates?(?![a-z])")


class _SheetRank(IntEnum):
    """Of two sheets with the table's columns, the one with the lower rank is read."""

    ORDINARY = 0
    TEMPLATE = 1
    EXAMPLE = 2
    HIDDEN = 3


class _CandidateSheet(NamedTuple):
    name: str
    rank: _SheetRank
    columns_found: int
    """How many of the required columns its likeliest header has."""
    header_at: int
    """That header's index among the rows that hold anything."""
    has_rows: bool
    """Whether anything is under that header."""
    has_some_table: bool
    """Whether it has rows as wide as the table's, under whatever headings."""

    @property
    def drawback(self) -> str:
        """Why a sheet of one of the last two ranks may not be the one that was meant."""
        return "hidden" if self.rank is _SheetRank.HIDDEN else "named as an example"


def table_sheet(workbook: Workbook, layout: Layout, file: InputFile) -> tuple[str, Iterator[Row]]:
    """Returns the name of the sheet that has the layout's columns, and its rows from the titles down."""
    sheets = [sheet for sheet, _ in _candidates(workbook, [layout])]
    candidates = [sheet for sheet in sheets if is_nearly_a_header(sheet.columns_found, layout)]
    if candidates:
        chosen = min(candidates, key=_preference)
        if chosen.columns_found == len(layout.required):
            _refuse_if_ambiguous(chosen, sheets)
        _warn_of_choice(chosen, candidates, file)
    else:
        chosen = max(sheets, key=lambda sheet: (sheet.rank != _SheetRank.HIDDEN, sheet.columns_found))
    top = _top_rows(workbook, chosen.name)[: chosen.header_at + 1]
    if not top:
        return chosen.name, iter(())
    if workbook.has_more_rows(chosen.name, file.max_rows + len(top)):
        raise too_many_rows(file.max_rows)
    *titles, header = top[-ROWS_SEARCHED_FOR_HEADER:]
    return chosen.name, SheetTable(workbook, chosen.name, titles, header, layout, file).rows()


def likeliest_top_rows(workbook: Workbook, layouts: Sequence[Layout]) -> list[list[str]]:
    """Returns the header and first rows of the sheet most like any layout, so that no other misleads.

    With no layouts, it gives the first rows of every sheet.
    """
    if not layouts:
        return [list(row.cells.values()) for sheet in workbook.sheets for row in _top_rows(workbook, sheet)]

    def unlikeliness(sheet: _CandidateSheet, layout: Layout) -> tuple[bool, int, float]:
        rank = sheet.rank if sheet.columns_found > 1 else len(_SheetRank)
        is_near = is_nearly_a_header(sheet.columns_found, layout)
        return not is_near, rank, -(sheet.columns_found**2) / max(len(layout.required), 1)

    sheet, _ = min(_candidates(workbook, layouts), key=lambda pair: unlikeliness(*pair))
    top = _top_rows(workbook, sheet.name)[sheet.header_at :][:ROWS_SEARCHED_FOR_HEADER]
    return [[text for column, text in row.cells.items() if column in top[0].cells] for row in top]


def _top_rows(workbook: Workbook, sheet: str) -> list[SheetRow]:
    top: list[SheetRow] = []
    cells = 0
    for row in workbook.rows(sheet):
        top += [row] if row.cells else []
        cells += len(row.cells) + len(row.formulas)
        if len(top) == _ROWS_SEARCHED or cells > _CELLS_SEARCHED:
            break
    return top


def _candidates(workbook: Workbook, layouts: Sequence[Layout]) -> Iterator[tuple[_CandidateSheet, Layout]]:
    if not workbook.sheets:
        raise UnreadableError("a workbook with a sheet of cells", "this workbook has none")
    for name in workbook.sheets:
        top = _top_rows(workbook, name)
        yield from ((_candidate(workbook, name, top, layout), layout) for layout in layouts)


def _candidate(workbook: Workbook, name: str, top: Sequence[SheetRow], layout: Layout) -> _CandidateSheet:
    found, at = 0, 0
    for index, row in enumerate(top):
        words = [text for column, text in row.cells.items() if column not in row.numbers]
        if len(words) > found and (count := count_required([words], layout)) > found:
            found, at = count, index
        if found == len(layout.required):
            break
    has_rows = any(not row.cells.keys().isdisjoint(top[at].cells) for row in top[at + 1 :])
    wide = [row for row in top if len(row.cells) >= len(layout.required)]
    return _CandidateSheet(name, _rank(workbook, name), found, at, has_rows, len(wide) > 1)


def _rank(workbook: Workbook, name: str) -> _SheetRank:
    if name in workbook.hidden_sheets:
        return _SheetRank.HIDDEN
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    if _EXAMPLE.search(words):
        return _SheetRank.EXAMPLE
    return _SheetRank.TEMPLATE if _TEMPLATE.search(words) else _SheetRank.ORDINARY


def _preference(sheet: _CandidateSheet) -> tuple[int, bool, int]:
    return sheet.rank, not sheet.has_rows, -sheet.columns_found


def _refuse_if_ambiguous(chosen: _CandidateSheet, sheets: Sequence[_CandidateSheet]) -> None:
    for other in (sheet for sheet in sheets if sheet is not chosen):
        if chosen.has_rows and _preference(other) == _preference(chosen):
            raise UnreadableError(
                "the table on one sheet: delete the other, or put its rows in the first",
                f'the sheets "{chosen.name:.40}" and "{other.name:.40}" both have the table\'s columns',
            )
        if chosen.rank >= _SheetRank.EXAMPLE and other.rank < chosen.rank and other.has_some_table:
            raise UnreadableError(
                "the table on a visible sheet of its own: mend the headings of the one, or "
                f"{'unhide' if chosen.rank is _SheetRank.HIDDEN else 'rename'} the other",
                f'the sheet "{other.name:.40}" lacks the table\'s columns, '
                f'and the sheet "{chosen.name:.40}", which has them, is {chosen.drawback}',
            )


def _warn_of_choice(chosen: _CandidateSheet, candidates: Sequence[_CandidateSheet], file: InputFile) -> None:
    if chosen.rank >= _SheetRank.EXAMPLE:
        cause = f"this sheet is {chosen.drawback}, but is read, for want of another. Check that it is meant"
        warn(FileWarning(cause, file.name, chosen.name))
    if unread := [sheet for sheet in candidates if sheet is not chosen and sheet.has_rows]:
        names = [
            f'"{sheet.name:.40}"' + (" (hidden)" if sheet.rank is _SheetRank.HIDDEN else "")
            for sheet in unread[:_MAX_SHEETS_NAMED]
        ]
        more = f" and {len(unread) - len(names):,} more" if len(unread) > len(names) else ""
        which = f"the sheets {', '.join(names)}{more} are" if unread[1:] else f"the sheet {names[0]} is"
        cause = (
            f'{which} not read, despite having all or most of the table\'s columns. Only "{chosen.name:.40}" '
            "is read, so put there any rows that are meant"
        )
        warn(FileWarning(cause, file.name, unread[0].name))
