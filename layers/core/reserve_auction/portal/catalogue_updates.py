"""Enters a published report in the catalogue, which gives its rows their `_id`."""

from collections.abc import Mapping, Sequence

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.retries import back_off
from reserve_auction.formats.reports.dictionary import TABLES
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.portal import storage_keys
from reserve_auction.portal.catalogue import (
    Catalogue,
    CatalogueDay,
    CatalogueMonth,
    CatalogueRoot,
    MonthEntry,
    StoredTable,
    extent_of,
    month_of,
)
from reserve_auction.portal.errors import PublicationError
from reserve_auction.portal.pages.figures import Headline
from reserve_auction.portal.pages.front import Version

_ATTEMPTS = 12


def add_to_catalogue(
    reports: Bucket,
    market: str,
    files: Mapping[str, bytes],
    headline: Headline,
    versions: Sequence[Version],
) -> None:
    """Lists the last of `versions`, whose `files` these are, unless it or a later revision is listed."""
    for attempt in range(_ATTEMPTS):
        seen = reports.find_tagged(storage_keys.catalogue(market))
        catalogue = Catalogue(reports, seen.data if seen else None)
        before = catalogue.on(headline.service_day)
        if before and before.revision >= versions[-1].revision:
            return
        folder = storage_keys.report_folder(market, headline.service_day, versions[-1].revision)
        tables = {
            name: _unchanged_table(before, name, files)
            or _store_table(reports, market, folder, name, files, catalogue.root.next_ids.get(name, 1))
            for name in TABLES
        }
        root = store_day(
            reports,
            market,
            catalogue,
            CatalogueDay(headline=headline, versions=tuple(versions), tables=tables),
        )
        if reports.swap(storage_keys.catalogue(market), root.to_json(), seen):
            return
        back_off(attempt)
    raise PublicationError(f"The catalogue kept changing while {headline.service_day} was being entered")


def _with_row_ids(csv: bytes, first_id: int) -> bytes:
    """Returns the rows below the header, each prefixed with its `_id`. No cell holds a line break."""
    return b"".join(b"%d,%s\n" % row for row in enumerate(csv.split(b"\n")[1:-1], first_id))


def _unchanged_table(
    before: CatalogueDay | None, name: str, files: Mapping[str, bytes]
) -> StoredTable | None:
    """Returns the listed table if a revision leaves it alone, so that it keeps its ids."""
    if before and before.tables[name].csv_hash == checksum(files[f"{name}.csv"]):
        return before.tables[name]
    return None


def _store_table(
    reports: Bucket, market: str, folder: str, name: str, files: Mapping[str, bytes], first_id: int
) -> StoredTable:
    csv, parquet = files[f"{name}.csv"], files[f"{name}.parquet"]
    rows, csv_hash = _with_row_ids(csv, first_id), checksum(csv)
    reports.put_once(storage_keys.numbered_rows(market, name, first_id, csv_hash), rows)
    return StoredTable(
        folder=folder,
        rows=rows.count(b"\n"),
        first_id=first_id,
        csv_hash=csv_hash,
        csv_bytes=len(csv),
        parquet_hash=checksum(parquet),
        parquet_bytes=len(parquet),
        numbered_bytes=len(rows),
    )


def store_day(reports: Bucket, market: str, catalogue: Catalogue, day: CatalogueDay) -> CatalogueRoot:
    """Stores the day's month, and returns the root that points to it."""
    root, month = catalogue.root, month_of(day.headline.service_day)
    by_date = {each.headline.service_day: each for each in (*catalogue.days_in([month]), day)}
    days = tuple(by_date[service_day] for service_day in sorted(by_date))
    document = CatalogueMonth(days=days).to_json()
    key = storage_keys.catalogue_month(market, month, checksum(document))
    reports.put_once(key, document)
    months = root.months | {month: MonthEntry(key=key, days=len(days), extent=extent_of(days))}
    published = day.versions[-1].published
    return CatalogueRoot(
        months=dict(sorted(months.items())),
        next_ids={
            name: max(root.next_ids.get(name, 1), t.first_id + t.rows) for name, t in day.tables.items()
        },
        created=root.created or published,
        modified=max(root.modified or published, published),
    )
