"""The result of a backtest, as the Python API gives it."""

from contextlib import suppress
from datetime import date
from os import PathLike
from pathlib import Path

import pandas as pd

from reserve_auction.analysis.backtest import tables
from reserve_auction.analysis.backtest.findings import Findings
from reserve_auction.analysis.backtest.page import backtest_page
from reserve_auction.formats.folders import write_folder
from reserve_auction.formats.wording import counted
from reserve_auction.market.money import format_pounds
from reserve_auction.web.rendering import INDEX

_OF_WHAT_IFS = ("revenue", "units", "contracts")
_OF_DAYS_AFRESH = ("prices", "reasons")
_WRITTEN = ".backtest-files"


class Backtest:
    """The tables of a backtest. Get one from `backtest`. Amounts are pounds, prices £/MW/h, and times UTC.

    With new orders there are three revenues. `actualRevenue` is what the published contracts pay.
    `baselineRevenue` is what the published orders earn in our clearing, and `revenue` what the new orders
    earn in it. `effect` is `revenue` less `baselineRevenue`.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        days = findings.days
        self._tables = tables.what_if_tables(days, findings.mw) if findings.mw else tables.afresh_tables(days)
        self._tables["notes"] = tables.notes_table(findings.notes)
        self.left_out: list[date] = findings.left_out
        """The days of the span that are missing or failed. They count in no total or average."""

    def __repr__(self) -> str:
        found = self._findings
        span = f"{counted(len(found.days), 'day')} from {found.span[0]} to {found.span[-1]}"
        lacking = f", {len(self.left_out):,} left out" if self.left_out else ""
        if not found.mw:
            return f"<Backtest of {span}{lacking}, cleared afresh>"
        earned = tables.revenues_of(found.days)
        revenue, effect = format_pounds(earned.new), format_pounds(earned.effect)
        return f"<Backtest of {span}{lacking}: revenue {revenue}, effect {effect}>"

    @property
    def days(self) -> pd.DataFrame:
        """A row for each day that was cleared: welfare and cost, and the revenues or the agreement."""
        return self._table("days")

    @property
    def revenue(self) -> pd.DataFrame:
        """With new orders: the revenues by day, unit and product."""
        return self._table("revenue")

    @property
    def units(self) -> pd.DataFrame:
        """With new orders: each unit's MW, and its revenues in all and in £/MW/year."""
        return self._table("units")

    @property
    def contracts(self) -> pd.DataFrame:
        """With new orders: the MW and price of the units' contracts, actual, at the baseline and new."""
        return self._table("contracts")

    @property
    def prices(self) -> pd.DataFrame:
        """With no new orders: our price and volume, and the published ones, in each market with a bid."""
        return self._table("prices")

    @property
    def reasons(self) -> pd.DataFrame:
        """With no new orders: the rows of orders, counted by their published reason code and by ours."""
        return self._table("reasons")

    @property
    def notes(self) -> pd.DataFrame:
        """serviceDay, kind and note, for each day left out, order dropped, failed audit and the like."""
        return self._table("notes")

    def write(self, folder: str | PathLike[str]) -> None:
        """Writes the tables as CSV files, and the page `index.html`."""
        path = Path(folder)
        files = {f"{name}.csv": tables.as_csv(table) for name, table in self._tables.items()}
        files[INDEX] = backtest_page(self._findings, list(files))
        earlier = set()
        with suppress(OSError, ValueError):
            earlier = set((path / _WRITTEN).read_text().split())
        write_folder(path, files | {_WRITTEN: "\n".join(files).encode()})
        # The tables of the other kind of backtest must not be taken for this one's.
        for name in earlier & {f"{name}.csv" for name in (*_OF_WHAT_IFS, *_OF_DAYS_AFRESH)} - files.keys():
            (path / name).unlink(missing_ok=True)

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            needs = "`orders` or a `strategy`" if name in _OF_WHAT_IFS else "no `orders` or `strategy`"
            raise AttributeError(f"only a backtest with {needs} has `{name}`")
        return self._tables[name].copy()
