"""Corrects how a report describes a unit, which is all that a revision may change (12.1)."""

from collections.abc import Mapping

from reserve_auction.formats import portal
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES
from reserve_auction.formats.tabular.cells import guard_text

_BY_UNIT = "results_by_unit.csv"


def apply_corrections(
    files: Mapping[str, bytes], corrections: Mapping[str, Mapping[str, str]]
) -> dict[str, bytes]:
    """Returns a result's files with the `corrections` applied. They are keyed by unit and column."""
    described = (name for name in (_BY_UNIT, FUEL_TYPES) if name in files)
    return {**files, **{name: _corrected(files[name], corrections) for name in described}}


def _corrected(data: bytes, corrections: Mapping[str, Mapping[str, str]]) -> bytes:
    table = portal.from_csv(data)
    for unit, cells in corrections.items():
        for column in cells.keys() & set(table.columns):
            table.loc[table["auctionUnit"] == guard_text(unit), column] = guard_text(cells[column])
    return portal.to_csv(table)
