"""Changes a table after it has been split into columns: rewrites cells, refuses rows, or warns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import compress, islice

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.cells import MAX_FAULTS_PER_COLUMN, CellError
from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.market.faults import Fault, FileWarning


def warn_of(table: Table, cause: str, row: int | None = None, column: str | None = None) -> None:
    """Issues a warning that names the table's file and sheet."""
    warn(FileWarning(cause, table.file, table.sheet, row, column))


def rewrite_column(table: Table, column: str, rewrite: Callable[..., str], *others: str) -> Table:
    """Rewrites each cell of a column. A row for which `rewrite` raises `CellError` is refused.

    `rewrite` is given the cell, and then the row's cells in the `others` columns.
    """
    cells = list(zip(*(table.columns[name] for name in (column, *others)), strict=True))
    texts: dict[tuple[str, ...], str] = {}
    refused: dict[tuple[str, ...], str] = {}
    for cell in set(cells):
        try:
            texts[cell] = rewrite(*cell)
        except CellError as error:
            texts[cell], refused[cell] = cell[0], str(error)
    changed = replace(table, columns=table.columns | {column: list(map(texts.__getitem__, cells))})
    if not refused:
        return changed
    faults = (
        Fault(refused[cell], row, column, cell[0])
        for row, cell in zip(table.rows, cells, strict=True)
        if cell in refused
    )
    return refuse_rows(changed, [cell in refused for cell in cells], faults)


def refuse_rows(table: Table, is_refused: Sequence[bool], faults: Iterable[Fault]) -> Table:
    """Returns the table without the refused rows, and with the faults that say why."""
    kept = keep_rows(table, [not each for each in is_refused])
    return replace(kept, faults=[*table.faults, *islice(faults, MAX_FAULTS_PER_COLUMN)])


def keep_rows(table: Table, keep: Sequence[bool]) -> Table:
    if all(keep):
        return table
    columns = {name: list(compress(cells, keep)) for name, cells in table.columns.items()}
    return replace(table, rows=list(compress(table.rows, keep)), columns=columns)
