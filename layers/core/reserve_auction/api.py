"""The Python API: what the offline commands do, with DataFrames in and out. See docs/python.md."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property
from operator import index
from os import PathLike
from pathlib import Path

import pandas as pd

from reserve_auction.analysis import revenue
from reserve_auction.analysis.audited import AuditedResult, audited
from reserve_auction.analysis.backtest.bidding_day import BiddingDay, PastDay
from reserve_auction.analysis.backtest.result import Backtest
from reserve_auction.analysis.backtest.run import backtest
from reserve_auction.analysis.explain import explanation
from reserve_auction.analysis.explain.earnings import underpayments_of
from reserve_auction.analysis.explain.explanation import Explanation
from reserve_auction.analysis.explain.unit import UnitExplanation, explain_unit
from reserve_auction.analysis.fetch import NESO_PORTAL
from reserve_auction.analysis.fetch import days as fetching
from reserve_auction.analysis.replay import replay as replaying
from reserve_auction.analysis.replay.changes import Changes, Cleared
from reserve_auction.analysis.replay.replacement import changed_book
from reserve_auction.analysis.replay.what_if import WhatIfWriter, changes_between, stored_baseline
from reserve_auction.analysis.sweep.sweep import sweep_unit
from reserve_auction.analysis.sweep.tables import sweep_table
from reserve_auction.audit import verdict
from reserve_auction.clearing.runner import auction
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.file_warnings import InputWarning
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.packages import check_no_download, write_package
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.reports.published_tables import published_tables
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.reports.underpayments import write_underpayments
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.service_days import as_service_day
from reserve_auction.formats.tabular.frames import frame_to_csv, read_frame
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.departures import Departure, departures_as_json
from reserve_auction.market.faults import FailedAudit, Fault, Refusal
from reserve_auction.market.gaps import describe_gap_share, gap_share
from reserve_auction.market.money import format_pounds
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import time_format_named
from reserve_auction.portal.pages.day import with_pages

__all__ = [
    "AuditReport",
    "Backtest",
    "BiddingDay",
    "Changes",
    "Explanation",
    "FailedAudit",
    "InputWarning",
    "PastDay",
    "Refusal",
    "Result",
    "UnitExplanation",
    "audit",
    "backtest",
    "clear",
    "fetch_days",
    "read",
]

_PROVIDER = "registeredAuctionParticipant"


class Result:
    """A day that we have cleared and audited, or one as it was published. Get one from `clear` or `read`.

    The tables have the columns of NESO's portal, with times in UTC. Amounts are pounds. A published day
    has only its four tables, so its `bound`, `gap`, `gap_share` and `seed` are None.
    """

    def __init__(self, result: AuditedResult) -> None:
        if not result.has_record:
            result = replace(result, files=published_tables(result.stated, result.files))
        self._result = result
        outcome, is_ours = result.outcome, result.has_record
        self.service_day: date = result.book.service_day
        self.welfare: Decimal = outcome.welfare
        self.bound: Decimal | None = outcome.bound if is_ours else None
        self.gap: Decimal | None = outcome.gap if is_ours else None
        self.cost: Decimal = outcome.cost
        self.gap_share: Decimal | None = gap_share(outcome.gap, outcome.cost) if is_ours else None
        self.status: str = outcome.status.value
        self.seed: int | None = outcome.seed if is_ours else None

    def __repr__(self) -> str:
        welfare = format_pounds(self.welfare)
        if self.gap is None:
            audit = "fails" if self._result.breaches else "passes"
            return f"<Result for {self.service_day}, as published: welfare {welfare}, {audit} our audit>"
        gap, share = format_pounds(self.gap), describe_gap_share(self.gap, self.cost)
        return f"<Result for {self.service_day}: welfare {welfare}, gap {gap} ({share})>"

    @property
    def sell_orders(self) -> pd.DataFrame:
        return read_frame(self._result.files["sell_orders.csv"])

    @property
    def buy_orders(self) -> pd.DataFrame:
        return read_frame(self._result.files["buy_orders.csv"])

    @property
    def results_summary(self) -> pd.DataFrame:
        return read_frame(self._result.files["results_summary.csv"])

    @property
    def results_by_unit(self) -> pd.DataFrame:
        return read_frame(self._result.files["results_by_unit.csv"])

    @property
    def revenue_by_unit(self) -> pd.DataFrame:
        """auctionUnit, registeredAuctionParticipant, revenue and MWh (contracted MW times hours).

        The largest revenue comes first. A unit that offered and won nothing has a row of zeros.
        """
        table = _revenue(revenue.by_unit(self._result), "auctionUnit")
        table.insert(1, _PROVIDER, table["auctionUnit"].map(revenue.providers_of_units(self._result)))
        return table

    @property
    def revenue_by_provider(self) -> pd.DataFrame:
        """registeredAuctionParticipant, revenue and MWh, as in `revenue_by_unit`."""
        return _revenue(revenue.by_provider(self._result), _PROVIDER)

    @property
    def breaches(self) -> pd.DataFrame:
        """paragraph and message, for each place where a published day fails our audit. Ours have none."""
        return _breaches(self._result.breaches)

    @property
    def departures(self) -> pd.DataFrame:
        """Where the orders of a published day break the rules. Each was cleared as given, or `left_out`."""
        return _departures(self._result.book.departures)

    @property
    def paid_under_ask(self) -> pd.DataFrame:
        """Each child, basket, looped family and run that makes a loss once its MW are rounded."""
        table = read_frame(write_underpayments(underpayments_of(self._result)))
        return table.astype({"basketIDs": "str", "orderIDs": "str"})

    def write(self, folder: str | PathLike[str]) -> None:
        """Writes the result's files, as `reserve-auction clear` does. A published day gets no record."""
        check_no_download(Path(folder))
        write_package(Path(folder), with_pages(self._result.files, datetime.now(UTC), self._result.stated))

    def replay(self) -> "Result":
        """Clears the book again with the recorded seed and work. Warns if versions or files differ."""
        for change in replaying.version_changes(self._result.files):
            warnings.warn(change, stacklevel=2)
        again = replaying.replay(self._result.files, RunLimits(math.inf))
        if again.differing:
            warnings.warn(f"The replay differs in {', '.join(again.differing)}.", stacklevel=2)
        return Result(again.result)

    def with_orders(
        self,
        sell_orders: pd.DataFrame,
        *,
        time_limit: float = 30,
        timezone: str | None = None,
        date_order: str | None = None,
    ) -> "Result":
        """Clears the day again, with `sell_orders` in place of all that their units offered."""
        return self.what_if(sell_orders, time_limit=time_limit, timezone=timezone, date_order=date_order)

    def what_if(
        self,
        sell_orders: pd.DataFrame | None = None,
        *,
        withdraw: str | Iterable[str] = (),
        buy_orders: pd.DataFrame | None = None,
        time_limit: float = 30,
        timezone: str | None = None,
        date_order: str | None = None,
    ) -> "Result":
        """As `with_orders`, but can also `withdraw` units, or replace all the operator's `buy_orders`."""
        limits, time_format = RunLimits(time_limit), time_format_named(timezone, date_order)
        sell, buy = (
            None if table is None else InputFile(name, frame_to_csv(table, name), time_format=time_format)
            for name, table in (("sell_orders", sell_orders), ("buy_orders", buy_orders))
        )
        book = changed_book(
            self._result, sell, [withdraw] if isinstance(withdraw, str) else list(withdraw), buy
        )
        found = self._what_ifs.clear(book, limits)
        result = Result(found.result)
        result._baseline = found.baseline
        return result

    def changes_from(self, before: "Result") -> Changes:
        """Returns the contracts, revenue, prices, cost and welfare that differ from those of `before`.

        A what-if of `before` is compared with its baseline, so a longer search never counts as an effect.
        """
        if before._result.outcome.prices_pence.keys() != self._result.outcome.prices_pence.keys():
            raise Refusal([Fault(f"two results with the same markets, those of {self.service_day}")])
        return changes_between(before._result, self._result, self._baseline)

    def sweep(
        self, unit: str, shifts: Iterable[float] | None = None, *, time_limit: float = 30
    ) -> pd.DataFrame:
        """Returns the table of `reserve-auction sweep`. Each shift, in £/MW/h, has the `time_limit`."""
        return sweep_table(sweep_unit(self._result, unit, shifts, RunLimits(time_limit)))

    def explain_unit(self, unit: str, *, time_limit: float = 30) -> UnitExplanation:
        """Tells what the unit won and why, and at what prices its best rejected baskets would have."""
        return explain_unit(self._result, unit, RunLimits(time_limit))

    def explain(self, basket_id: int | str, *, time_limit: float = 30) -> Explanation:
        """Explains why the basket won, lost or was curtailed. Only a rejection can need a search."""
        return explanation.explain_basket(self._result, str(basket_id), RunLimits(time_limit))

    def explain_price(self, product: str, start: datetime | str) -> Explanation:
        """Explains which orders set the price of the window that holds `start`.

        With no offset, that is UTC.
        """
        return explanation.explain_price(self._result, product, str(start))

    @cached_property
    def _what_ifs(self) -> WhatIfWriter:
        return WhatIfWriter(self._result)

    @cached_property
    def _baseline(self) -> Cleared | None:
        return stored_baseline(self._result)


@dataclass(frozen=True)
class AuditReport:
    breaches: pd.DataFrame
    """paragraph and message, for each breach of a rule."""
    unsupported: pd.DataFrame
    """paragraph, title and reason, for each check that the tables cannot support."""
    departures: pd.DataFrame = field(default_factory=lambda: _departures(()))
    """The few orders that break the rules on orders. They are no breach."""

    @property
    def passed(self) -> bool:
        return self.breaches.empty


def clear(
    sell_orders: pd.DataFrame,
    buy_orders: pd.DataFrame,
    linked_windows: pd.DataFrame | None = None,
    *,
    time_limit: float = 60,
    seed: int | None = None,
    rules: str | PathLike[str] = "eac",
    day: date | None = None,
    auction_id: int | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
) -> Result:
    """Clears one day. `time_limit` bounds the search, in seconds.

    `day` or `auction_id` picks one auction from tables of many. A day may also be a string or a Timestamp.
    A results summary can serve as the links.
    `timezone` ("utc" or "london") and `date_order` ("day-first" or "month-first") say how to read times.
    Raises `Refusal`, which lists every fault, if the orders are not valid. Its rows count the header as 1.
    """
    limits, rulebook = RunLimits(time_limit), load_rulebook(str(rules))
    time_format = time_format_named(timezone, date_order)
    is_summary = isinstance(linked_windows, pd.DataFrame) and "clearedVolume" in linked_windows.columns
    links = {"results_summary" if is_summary else "linked_windows": linked_windows}
    files = _files(sell_orders=sell_orders, buy_orders=buy_orders, **links)
    book = read_book(files, rulebook, _day(day, rulebook), _label(auction_id), time_format)
    return Result(
        audited(
            write_result(
                book, auction.clear(book, rulebook, limits, None if seed is None else index(seed)), rulebook
            )
        )
    )


def read(
    folder: str | PathLike[str], *, day: date | str | None = None, rules: str | PathLike[str] | None = None
) -> Result:
    """Opens a result folder, or a published day's four tables. `day` picks one from tables of many.

    `rules` is for tables alone, and is "eac" by default. Raises `Refusal` if the folder is no result, and
    `FailedAudit` if one of ours breaks a rule. A published day that does so opens, with its `breaches`.
    """
    files = Folder(Path(folder))
    rulebook = None if rules is None else load_rulebook(str(rules))
    service_day = _day(day, rulebook or load_rulebook())
    held = dict(files) if RECORD_FILE in files else files  # Archives are streamed.
    return Result(audited(held, service_day=service_day, rulebook=rulebook))


def fetch_days(
    first: date | str, last: date | str | None = None, *, out: str | PathLike[str], portal: str = NESO_PORTAL
) -> pd.DataFrame:
    """Downloads each day's four tables into `out`. Returns serviceDay, status, folder and note."""
    return fetching.fetch_days(first, last, out=Path(out), portal=portal).to_frame()


def audit(
    sell_orders: pd.DataFrame,
    buy_orders: pd.DataFrame,
    results_summary: pd.DataFrame,
    results_by_unit: pd.DataFrame | None = None,
    *,
    day: date | None = None,
    rules: str | PathLike[str] = "eac",
    auction_id: int | None = None,
) -> AuditReport:
    """Checks published tables, such as NESO's, against every rule that they can support."""
    files = _files(
        sell_orders=sell_orders,
        buy_orders=buy_orders,
        results_summary=results_summary,
        results_by_unit=results_by_unit,
    )
    rulebook = load_rulebook(str(rules))
    found = verdict.audit(read_result(files, _day(day, rulebook), _label(auction_id), rulebook))
    return AuditReport(
        _breaches(found.breaches),
        pd.DataFrame(
            [(check.paragraph, check.title, check.note) for check in found.unsupported],
            columns=["paragraph", "title", "reason"],
        ),
        _departures(found.departures),
    )


def _breaches(breaches: Iterable[verdict.Breach]) -> pd.DataFrame:
    return pd.DataFrame(
        [(each.paragraph, each.message) for each in breaches], columns=["paragraph", "message"]
    )


def _revenue(earnings: Mapping[str, revenue.Earnings], column: str) -> pd.DataFrame:
    ordered = sorted(earnings.items(), key=lambda pair: (-pair[1].revenue, pair[0]))
    rows = [(name, float(earned.revenue), float(earned.mwh)) for name, earned in ordered]
    return pd.DataFrame(rows, columns=[column, "revenue", "MWh"])


def _day(day: date | str | None, rulebook: Rulebook) -> date | None:
    return None if day is None else as_service_day(day, rulebook)


def _departures(departures: Iterable[Departure]) -> pd.DataFrame:
    columns = ["file", "row", "column", "value", "paragraph", "left_out", "message"]
    return pd.DataFrame(departures_as_json(departures), columns=columns)


def _label(auction_id: int | None) -> str | None:
    return None if auction_id is None else str(auction_id)


def _files(**tables: pd.DataFrame | None) -> Mapping[str, bytes]:
    return {f"{stem}.csv": frame_to_csv(table, stem) for stem, table in tables.items() if table is not None}
