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
from reserve_auction.portal.pages.figures import Headline
from reserve_auction.portal.pages.front import ListedDay, Version

_THREADS = 8
_MAX_CACHED_MONTHS = 600


class Extent(BaseModel, frozen=True):
    """The bounds of a day's or a month's rows, by which a query can skip it."""

    start: datetime
    end: datetime
    auction_ids: tuple[int, int]
    row_ids: dict[str, tuple[int, int]]
    """The lowest and highest `_id`, by table."""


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
    """The size of the object at `storage_keys.numbered_rows`."""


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
    """In order of date."""


class MonthEntry(BaseModel, frozen=True):
    key: str
    days: int
    extent: Extent


class CatalogueRoot(Document):
    """The one object that a publication replaces. It points to each month's current document."""

    indent: ClassVar[int | None] = None

    months: dict[str, MonthEntry] = {}  # noqa: RUF012
    """In order, under names such as `2026-11`."""
    next_ids: dict[str, int] = {}  # noqa: RUF012
    """The next unused `_id`, by table."""
    created: datetime | None = None
    modified: datetime | None = None


def month_of(service_day: date) -> str:
    return service_day.isoformat()[:7]


def extent_of(days: Sequence[CatalogueDay]) -> Extent:
    extents = [day.extent for day in days]
    return Extent(
        start=min(extent.start for extent in extents),
        end=max(extent.end for extent in extents),
        auction_ids=_overall_bounds(extent.auction_ids for extent in extents),
        row_ids={
            name: _overall_bounds(extent.row_ids[name] for extent in extents) for name in extents[0].row_ids
        },
    )


class Catalogue:
    """The catalogue at one moment. `cache` keeps months from one request to the next."""

    def __init__(
        self, reports: Bucket, stored: bytes | None, cache: dict[str, CatalogueMonth] | None = None
    ) -> None:
        self._reports = reports
        self._cache = {} if cache is None else cache
        self.root = CatalogueRoot() if stored is None else CatalogueRoot.from_json(stored)

    def days_in(self, months: Iterable[str]) -> list[CatalogueDay]:
        wanted = [self.root.months[month].key for month in months if month in self.root.months]
        if len(self._cache) > _MAX_CACHED_MONTHS:
            self._cache.clear()
        if missing := [key for key in wanted if key not in self._cache]:
            with ThreadPoolExecutor(_THREADS) as pool:
                stored = pool.map(self._reports.read, missing)
                self._cache.update(zip(missing, map(CatalogueMonth.from_json, stored), strict=True))
        return [day for key in wanted for day in self._cache[key].days]

    def every_day(self) -> list[CatalogueDay]:
        return self.days_in(self.root.months)

    def on(self, service_day: date) -> CatalogueDay | None:
        days = self.days_in([month_of(service_day)])
        return next((day for day in days if day.headline.service_day == service_day), None)

    def latest(self) -> CatalogueDay | None:
        """Returns the latest service day, which need not be the last to have been published or revised."""
        return self.days_in([max(self.root.months)])[-1] if self.root.months else None


def read_catalogue(reports: Bucket, market: str, cache: dict[str, CatalogueMonth] | None = None) -> Catalogue:
    return Catalogue(reports, reports.find(storage_keys.catalogue(market)), cache)


def _overall_bounds(bounds: Iterable[tuple[int, int]]) -> tuple[int, int]:
    lows, highs = zip(*bounds, strict=True)
    return min(lows), max(highs)
