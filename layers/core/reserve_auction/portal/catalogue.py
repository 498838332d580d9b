"""The catalogue of published days: a small root, and a document for each month.

A month's document is named for its content and never changes. A publication writes a new one and then swaps
the root, so it touches one month however long the history is, and a reader sees all of a day or none.
"""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from typing import ClassVar

from pydantic import BaseModel

from reserve_auction.aws.buckets import Bucket
from reserve_auction.formats.records.documents import Document
from reserve_auction.portal import storage_keys
from reserve_auction.portal.pages.front import ListedDay, Version
from reserve_auction.portal.pages.headline import Headline

_READERS = 8
_MONTHS_KEPT = 600


class Extent(BaseModel, frozen=True):
    """Bounds on what a day or a month holds, by which a query passes over it."""

    start: datetime
    end: datetime
    auction_ids: tuple[int, int]
    row_ids: dict[str, tuple[int, int]]
    """By table. Like `auction_ids`, the lowest and the highest."""


class StoredTable(BaseModel, frozen=True):
    """One day's rows of one table."""

    folder: str
    rows: int
    first_id: int
    """The `_id` of its first row in the history. The others follow on."""
    csv_hash: str
    csv_bytes: int
    parquet_hash: str
    parquet_bytes: int
    numbered_bytes: int


class CatalogueDay(BaseModel, frozen=True):
    headline: Headline
    versions: tuple[Version, ...]
    tables: dict[str, StoredTable]

    @property
    def revision(self) -> int:
        return self.versions[-1].revision

    @property
    def extent(self) -> Extent:
        return Extent(
            start=self.headline.start,
            end=self.headline.end,
            auction_ids=(self.headline.auction_id, self.headline.auction_id),
            row_ids={name: (t.first_id, t.first_id + t.rows - 1) for name, t in self.tables.items()},
        )

    def listed(self, market: str) -> ListedDay:
        return ListedDay(
            self.headline, self.versions, storage_keys.day_address(market, self.headline.service_day)
        )


class CatalogueMonth(Document):
    indent: ClassVar[int | None] = None

    days: tuple[CatalogueDay, ...]
    """In order."""


class MonthEntry(BaseModel, frozen=True):
    key: str
    days: int
    extent: Extent


class Root(Document):
    indent: ClassVar[int | None] = None

    months: dict[str, MonthEntry] = {}  # noqa: RUF012
    """In order, by names such as `2026-11`."""
    next_ids: dict[str, int] = {}  # noqa: RUF012
    created: datetime | None = None
    modified: datetime | None = None


def month_of(service_day: date) -> str:
    return service_day.isoformat()[:7]


def extent_of(days: Sequence[CatalogueDay]) -> Extent:
    extents = [day.extent for day in days]
    return Extent(
        start=min(extent.start for extent in extents),
        end=max(extent.end for extent in extents),
        auction_ids=_hull(extent.auction_ids for extent in extents),
        row_ids={name: _hull(extent.row_ids[name] for extent in extents) for name in extents[0].row_ids},
    )


class Catalogue:
    """The catalogue at one moment. `known` remembers months from one request to the next."""

    def __init__(
        self, reports: Bucket, stored: bytes | None, known: dict[str, CatalogueMonth] | None = None
    ) -> None:
        self._reports = reports
        self._known = {} if known is None else known
        self.root = Root() if stored is None else Root.from_json(stored)

    def days_in(self, months: Iterable[str]) -> list[CatalogueDay]:
        wanted = [self.root.months[month].key for month in months if month in self.root.months]
        if len(self._known) > _MONTHS_KEPT:
            self._known.clear()
        if missing := [key for key in wanted if key not in self._known]:
            with ThreadPoolExecutor(_READERS) as pool:
                stored = pool.map(self._reports.read, missing)
                self._known.update(zip(missing, map(CatalogueMonth.from_json, stored), strict=True))
        return [day for key in wanted for day in self._known[key].days]

    def every_day(self) -> list[CatalogueDay]:
        return self.days_in(self.root.months)

    def on(self, service_day: date) -> CatalogueDay | None:
        days = self.days_in([month_of(service_day)])
        return next((day for day in days if day.headline.service_day == service_day), None)

    def latest(self) -> CatalogueDay | None:
        """The last service day, which need not be the last to have been published or revised."""
        return self.days_in([max(self.root.months)])[-1] if self.root.months else None


def read_catalogue(reports: Bucket, market: str, known: dict[str, CatalogueMonth] | None = None) -> Catalogue:
    return Catalogue(reports, reports.find(storage_keys.catalogue(market)), known)


def _hull(bounds: Iterable[tuple[int, int]]) -> tuple[int, int]:
    lows, highs = zip(*bounds, strict=True)
    return min(lows), max(highs)
