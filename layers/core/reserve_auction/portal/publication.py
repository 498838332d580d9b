"""Publishes a Daily Auction Report, or a revision of one (12.1)."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import NamedTuple

from reserve_auction.aws.buckets import Bucket
from reserve_auction.formats.reports.manifest import MANIFEST, Manifest, checksum, describe_files
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.portal import storage_keys
from reserve_auction.portal.catalogue import CatalogueDay, month_of, read_catalogue
from reserve_auction.portal.catalogue_updates import add_to_catalogue
from reserve_auction.portal.errors import PublicationError
from reserve_auction.portal.front_page import refresh_front_page
from reserve_auction.portal.pages.day import day_pages
from reserve_auction.portal.pages.figures import DayFigures
from reserve_auction.portal.pages.front import Version, archive_page
from reserve_auction.portal.parquet import check_parquet_version, parquet_files


class Published(NamedTuple):
    at: datetime
    """When the manifest was first written."""
    first_time: bool
    """Whether this call wrote it."""


def publish(
    reports: Bucket,
    audited_files: Mapping[str, bytes],
    now: datetime,
    revision: int = 1,
    reason: str | None = None,
    once_public: Callable[[Published], object] = lambda _: None,
) -> Published:
    """Publishes a report. It writes only what is missing, so it can be repeated or run beside another.

    The files, Parquet and pages come first, and then the manifest, which is the moment of publication.
    `once_public` is called at that point, so that the contracts wait for nothing else. The catalogue follows,
    and with it the API and `latest`. Last come the archive, the copy for Athena and the front page.

    Raises `PublicationError` if other files already have this day and revision.
    """
    if revision < 1 or (revision > 1) != bool(reason and reason.strip()):
        raise PublicationError("A revision needs a reason, and the first version has none")
    day = DayFigures(audited_files)
    rulebook = Rulebook.model_validate(day.record["rulebook"])
    market, service_day = rulebook.name, day.headline.service_day
    earlier = [_version(_manifest(reports, market, service_day, number)) for number in range(1, revision)]

    folder = storage_keys.report_folder(market, service_day, revision)
    if _store(reports, folder, audited_files) != dict(audited_files):
        raise PublicationError(f"{folder} holds another result: publish this one as the next revision")
    parquet = _store(reports, folder, parquet_files(audited_files))
    for name, data in parquet.items():
        check_parquet_version(folder + name, data)
    files = {**audited_files, **parquet}
    day.files = files
    files = files | _store(reports, folder, day_pages(day, revision, reason))
    title = f"Daily Auction Report {market}/{service_day}"
    described = describe_files(files, title, service_day, now, revision, reason)
    first_time = reports.put_once(folder + MANIFEST, described.to_json())

    manifest = _manifest(reports, market, service_day, revision)
    published = Published(manifest.created, first_time)
    once_public(published)
    add_to_catalogue(reports, market, files, day.headline, [*earlier, _version(manifest)])
    _refresh_archive_and_athena(reports, market, service_day, files)
    refresh_front_page(reports, rulebook, now)
    return published


def _store(reports: Bucket, folder: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Stores the files, and returns them as stored: one from an earlier release's attempt may differ."""
    return {
        name: data if reports.put_once(folder + name, data) else reports.read(folder + name)
        for name, data in files.items()
    }


def _manifest(reports: Bucket, market: str, service_day: date, revision: int) -> Manifest:
    if (stored := reports.find(storage_keys.report_folder(market, service_day, revision) + MANIFEST)) is None:
        raise PublicationError(f"Version {revision} of the report for {service_day} must be published first")
    return Manifest.from_json(stored)


def _version(manifest: Manifest) -> Version:
    return Version(revision=manifest.revision, published=manifest.created, reason=manifest.reason)


def _refresh_archive_and_athena(
    reports: Bucket, market: str, service_day: date, files: Mapping[str, bytes]
) -> None:
    """Brings the month's archive page and the day's Parquet for Athena up to date with the catalogue.

    They are overwritten, so it checks afterwards: it may have replaced another publication's newer ones.
    """
    month = month_of(service_day)
    parquet_by_hash = {checksum(data): data for name, data in files.items() if name.endswith(".parquet")}
    written: list[CatalogueDay] = []
    while (days := read_catalogue(reports, market).days_in([month])) != written:
        day = next(day for day in days if day.headline.service_day == service_day)
        for name, table in day.tables.items():
            parquet = parquet_by_hash.get(table.parquet_hash) or reports.read(f"{table.folder}{name}.parquet")
            reports.replace(storage_keys.partition(market, name, service_day), parquet)
        page = archive_page([each.listed(market) for each in days], "../../")
        reports.replace(storage_keys.archive_page(market, month), page)
        written = days
