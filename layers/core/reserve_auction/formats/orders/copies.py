"""Compares two files' rows for one auction. NESO's scopes repeat an auction, in other spellings."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal, InvalidOperation

from reserve_auction.formats.tabular.cells import CellError, is_blank, parse_instant
from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.market.faults import Fault

_PLACES = 6
"""NESO's ratios have passed through single precision, and its files spell the noise in different ways."""


def disagreement(one: Table, other: Table) -> Fault | None:
    """A fault at the first row that only one of them has. The order of rows does not matter."""
    columns = sorted(one.columns.keys() & other.columns.keys())
    first, second = _row_hashes(one, columns), _row_hashes(other, columns)
    for table, own, rival, theirs in ((other, second, one, first), (one, first, other, second)):
        if extra := Counter(own) - Counter(theirs):
            row = next(row for row, cells in zip(table.rows, own, strict=True) if cells in extra)
            cause = f"this file and {rival.file} both hold the auction, but disagree: only this has this row"
            expected = "one copy of an auction, or copies that agree. Move one out of the folder"
            return Fault(expected, row, file=table.file, cause=cause)
    return None


def _row_hashes(table: Table, columns: list[str]) -> list[int]:
    meanings = []
    for cells in map(table.columns.__getitem__, columns):
        known = {text: _meaning(text) for text in set(cells)}
        meanings.append(map(known.__getitem__, cells))
    return list(map(hash, zip(*meanings, strict=True)))


def _meaning(text: str) -> str:
    if text.isdigit():
        return text
    if is_blank(text):
        return ""
    with suppress(InvalidOperation):
        return f"{round(Decimal(text), _PLACES).normalize() + 0:f}"
    with suppress(CellError):
        return parse_instant(text).isoformat()
    return text.casefold()
