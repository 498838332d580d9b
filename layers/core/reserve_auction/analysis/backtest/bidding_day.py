"""What a strategy sees: the day that it bids for, and the results published before that day's gate closed."""

import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path

import pandas as pd

from reserve_auction.analysis.backtest.day_folders import DayTerms
from reserve_auction.formats import portal
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.folders import Folder, open_unpacked
from reserve_auction.formats.orders.file_names import BUY, BY_UNIT, SELL, SUMMARY, find_plainly_named
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.reports.published_tables import published_tables
from reserve_auction.formats.tabular.frames import read_frame
from reserve_auction.market.calendar import windows_of
from reserve_auction.market.faults import Refusal
from reserve_auction.market.rulebook import Rulebook

_COLUMNS = {
    SELL: portal.SELL_COLUMNS,
    BUY: portal.BUY_COLUMNS,
    SUMMARY: portal.SUMMARY_COLUMNS,
    BY_UNIT: portal.BY_UNIT_COLUMNS,
}
_ISO_TIME = re.compile(rb"\d{4}-\d\d-\d\d[T ]\d\d:")


@dataclass(frozen=True)
class PastDay:
    """A day as it was published. Each use of a table reads it again, with the portal's columns and UTC."""

    service_day: date
    _read: Callable[[str], pd.DataFrame] = field(repr=False)

    @property
    def sell_orders(self) -> pd.DataFrame:
        return self._read(SELL)

    @property
    def buy_orders(self) -> pd.DataFrame:
        return self._read(BUY)

    @property
    def results_summary(self) -> pd.DataFrame:
        return self._read(SUMMARY)

    @property
    def results_by_unit(self) -> pd.DataFrame:
        return self._read(BY_UNIT)


@dataclass(frozen=True)
class BiddingDay:
    """The day for which a strategy returns sell orders. Times are in UTC."""

    service_day: date
    gate_closes: datetime
    windows: pd.DataFrame = field(repr=False)
    """auctionProduct, serviceType, deliveryStart and deliveryEnd, for each window of each product."""
    links: pd.DataFrame = field(repr=False)
    """auctionProduct, deliveryStart and deliveryEnd, for each span that the operator has linked."""
    history: tuple[PastDay, ...] = field(repr=False)
    """The days that were published before the gate closed, oldest first."""


def bidding_day(terms: DayTerms, folders: Mapping[date, Path]) -> BiddingDay:
    day, rulebook, links = terms
    closes = rulebook.timetable.closes.on(day)
    windows = [
        (product, rulebook.products[product].name, *window) for product, window in rulebook.markets(day)
    ]
    return BiddingDay(
        day,
        closes,
        _timed(windows, ["auctionProduct", "serviceType"]),
        _timed([(link.product, *link.span) for link in links], ["auctionProduct"]),
        tuple(
            PastDay(past, partial(read_day_table, past, folder, rulebook))
            for past, folder in folders.items()
            if past < day and rulebook.timetable.report.on(past) <= closes
        ),
    )


def _timed(rows: Sequence[tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*columns, "deliveryStart", "deliveryEnd"])
    return frame.assign(
        deliveryStart=pd.to_datetime(frame["deliveryStart"], utc=True),
        deliveryEnd=pd.to_datetime(frame["deliveryEnd"], utc=True),
    )


def read_day_table(day: date, folder: Path, rulebook: Rulebook, kind: str) -> pd.DataFrame:
    """Reads only the day's own rows, since a download can hold later days too."""
    try:
        files = Folder(folder)
        if (frame := _read_plain_csv(files, kind)) is None:
            with collected_warnings():
                frame = read_frame(published_tables(read_result(files, day), files)[f"{kind}.csv"])
    except Refusal as refusal:
        raise Refusal(replace(f, file=str(folder / (f.file or ""))) for f in refusal.faults) from None
    (whole_day,) = windows_of(day, rulebook.day_starts, 24 * 60)
    own = frame[frame["deliveryStart"].between(*whole_day, inclusive="left")]
    return own.reindex(columns=_COLUMNS[kind]).reset_index(drop=True)


def _read_plain_csv(files: Folder, kind: str) -> pd.DataFrame | None:
    """Reads a table by itself, which is many times quicker, if it is named and spelt as the portal's are."""
    name = find_plainly_named(files, kind) or ""
    if name.casefold().endswith((".csv", ".csv.gz")):
        with suppress(ValueError, EOFError, OSError, zlib.error), open_unpacked(files, name) as stream:
            if _ISO_TIME.search(data := stream.read()):
                frame = read_frame(data)
                # The archives of some months lack the last two columns.
                return frame if set(_COLUMNS[kind][:-2]) <= set(frame.columns) else None
    return None
