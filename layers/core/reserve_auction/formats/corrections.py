"""What a revision of a report may correct (12.1): how a unit is described, and nothing of a contract."""

import io
from collections.abc import Mapping

import pandas as pd

from reserve_auction.formats import portal
from reserve_auction.formats.cells import guard_text

_BY_UNIT = "results_by_unit.csv"


def corrected(files: Mapping[str, bytes], corrections: Mapping[str, Mapping[str, str]]) -> dict[str, bytes]:
    """A result's files with the `corrections`, which are by unit and column."""
    table = pd.read_csv(io.BytesIO(files[_BY_UNIT]), dtype=str, keep_default_na=False)
    for unit, cells in corrections.items():
        for column, text in cells.items():
            table.loc[table["auctionUnit"] == guard_text(unit), column] = guard_text(text)
    return {**files, _BY_UNIT: portal.to_csv(table)}
