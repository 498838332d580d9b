"""Fetches days from NESO's portal, where each table of a day is in a file of many days.

The tables are taken from the smallest to the largest, so a day that lacks one costs no larger download. Each
table of a day comes from one resource alone, so the rows that two scopes share are never doubled.
"""

from collections import defaultdict
from collections.abc import Iterator, Set
from datetime import date
from http import HTTPStatus

from reserve_auction.analysis.fetch.ckan import Package, show_package
from reserve_auction.analysis.fetch.day_folders import DayFolders
from reserve_auction.analysis.fetch.downloads import Download
from reserve_auction.analysis.fetch.progress import Progress
from reserve_auction.analysis.fetch.resources import PACKAGE, Scope, recognise, resources_of
from reserve_auction.analysis.fetch.splitting import DamagedError, totals_of
from reserve_auction.analysis.fetch.statuses import DayStatus, Status
from reserve_auction.formats.orders.file_names import BUY, BY_UNIT, SELL, SUMMARY
from reserve_auction.formats.reports.dictionary import TABLES
from reserve_auction.http_client import HttpClient, HttpError, RateLimit
from reserve_auction.market.faults import Fault, Refusal

CREDIT = "Supported by National Energy SO Open Data, under the NESO Open Data Licence."
_DATASTORE_INTERVAL_S = 30
"""NESO asks for at most two datastore requests a minute."""
_SMALLEST_FIRST = (SUMMARY, BUY, BY_UNIT, SELL)
_NAMES_SHOWN = 3


class NesoFetch:
    def __init__(self, client: HttpClient, package: Package, folders: DayFolders, progress: Progress) -> None:
        self._client, self._folders, self._progress = client, folders, progress
        self._rate = RateLimit(0 if client.is_loopback else _DATASTORE_INTERVAL_S, progress)
        self._downloads = [Download(resource, client, folders) for resource in resources_of(package)]
        self._sources: dict[date, dict[str, Download]] = defaultdict(dict)
        self._failures: dict[tuple[date, str], str] = {}
        unknown = [f'"{each.name}"' for each in package.resources if not recognise(each)][:_NAMES_SHOWN]
        self._unknown = f"resources with unknown names were not read: {', '.join(unknown)}" if unknown else ""
        for name, table in TABLES.items():
            if not any(each.resource.table == name for each in self._downloads):
                expected = f'a resource in {PACKAGE} with a name like "NESO Response-Reserve {table.title}"'
                raise Refusal([Fault(expected, file=client.base_url, cause=self._unknown or None)])

    def days(self, days: Set[date]) -> Iterator[DayStatus]:
        """Yields each day's status as soon as it is settled. Raises `HttpError` if the portal is down."""
        remaining = set(days)
        for table in _SMALLEST_FIRST:
            lacking = set(remaining)
            for day in self._gather(table, lacking):
                if table == SELL:
                    yield self._add(day)
            yield from (self._absence(day, table) for day in lacking)
            remaining -= lacking
        for download in self._downloads:
            newest = download.newest_day()
            if newest and newest in days and download.resource.scope is not Scope.ARCHIVE:
                download.forget(newest)  # It may have been half loaded.
            download.remove_if_spent()

    def _gather(self, table: str, lacking: set[date]) -> Iterator[date]:
        """Yields each day whose rows of the table are on disk, and takes it out of `lacking`."""
        downloads = [each for each in self._downloads if each.resource.table == table]
        archives = [each for each in downloads if each.resource.scope is Scope.ARCHIVE]
        newest = max((each.resource.first_day for each in archives), default=date.min)
        is_latest = any(self._is_latest(day) for day in lacking)
        # The daily files are small, and are not rationed.
        first = Scope.DAILY if table == SUMMARY or is_latest else Scope.CURRENT
        recent = sorted(
            (each for each in downloads if each not in archives),
            key=lambda each: each.resource.scope != first,
        )
        for download in (*archives, *recent):
            resource = download.resource
            since = resource.first_day if resource.scope is Scope.ARCHIVE else newest
            wanted = {day for day in lacking if since <= day <= resource.last_day}
            if resource.scope is not Scope.ARCHIVE:  # An interrupted run may have found some further on.
                later = recent[recent.index(download) + 1 :]
                wanted = wanted.difference(*(each.days_ready(wanted) for each in later))
            if failure := self._fetch(download, wanted):
                self._failures.update({(day, table): failure for day in wanted})
            for day in sorted(download.days_ready(wanted)):
                self._sources[day][table] = download
                lacking.remove(day)
                yield day

    def _is_latest(self, day: date) -> bool:
        summary = self._sources.get(day, {}).get(SUMMARY)
        return summary is not None and summary.resource.scope is Scope.DAILY

    def _fetch(self, download: Download, days: Set[date]) -> str | None:
        """Returns the cause of a failure that concerns only this resource."""
        sources = {day: self._sources[day].get(SUMMARY) for day in days}
        summaries = {day: source.file_of(day) if source else None for day, source in sources.items()}
        try:
            download.fetch(summaries, self._rate, self._progress)
        except DamagedError as error:
            return f"for {download.resource.name}, the portal gave {error}"
        except HttpError as error:
            if error.status is None:
                raise
            is_gone = error.status == HTTPStatus.NOT_FOUND
            return self._fetch(download, days) if is_gone and self._find_again(download) else str(error)
        return None

    def _find_again(self, download: Download) -> bool:
        """Looks for a resource's new address, since a new upload can rename it during a long run."""
        old, package = download.resource, show_package(self._client, PACKAGE)
        for new in resources_of(package) if package and not download.was_moved else ():
            if new._replace(listed=old.listed) == old and new.listed.url != old.listed.url:
                download.resource, download.was_moved = new, True
                return True
        return False

    def _absence(self, day: date, table: str) -> DayStatus:
        if failure := self._failures.get((day, table)):
            return DayStatus(day, Status.FAILED, failure)
        if table == SUMMARY:
            return DayStatus(day, Status.NOT_PUBLISHED, self._unknown)
        note = _joined(f"it has a results summary, but no {TABLES[table].title.lower()}", self._unknown)
        return DayStatus(day, Status.PARTLY_PUBLISHED, note)

    def _add(self, day: date) -> DayStatus:
        """Writes the day's folder, unless its tables show that it is still being published, or is cut."""
        sources = self._sources[day]
        totals = {table: totals_of(source.file_of(day), table) for table, source in sources.items()}
        auctions = {table: each.auction_ids for table, each in totals.items() if each.auction_ids}
        if len(set(map(frozenset, auctions.values()))) > 1:
            for source in sources.values():
                source.forget(day)
            named = ", ".join(f"{' and '.join(sorted(ids))} in {table}" for table, ids in auctions.items())
            return DayStatus(day, Status.PARTLY_PUBLISHED, f"its tables are of different auctions: {named}")
        largest = max(totals.values(), key=lambda each: each.accepted_mw)
        note = ""
        if short := [table for table, each in totals.items() if each.is_short_of(largest)]:
            named = ", ".join(f"{each.accepted_mw:,.0f} in {table}" for table, each in totals.items())
            note = f"its tables differ in the MW accepted over all windows: {named}"
            # Only the datastore's newest day can be half loaded.
            dumps = [sources[table] for table in short if sources[table].resource.is_dump]
            if any(day == dump.newest_day() for dump in dumps):
                return DayStatus(day, Status.PARTLY_PUBLISHED, note)
            # A table from a whole download stands as NESO published it.
            if cut := [
                sources[table]
                for table in short
                if not sources[table].is_known_whole(day)
                and (totals[table].is_well_short_of(largest) or day == sources[table].newest_day())
            ]:
                for source in cut:
                    source.forget(day)
                names = " and ".join(source.resource.name for source in cut)
                return DayStatus(day, Status.FAILED, f"{names} may have been cut short, since {note}")
        files = {f"{table}.csv": source.file_of(day) for table, source in sources.items()}
        note = _joined(note, self._folders.add(day, files))
        for source in sources.values():
            source.forget(day)
        return DayStatus(day, Status.FETCHED, note)


def _joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))
