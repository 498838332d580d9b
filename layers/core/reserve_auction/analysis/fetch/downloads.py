"""One of NESO's resources on disk: its download, and then the days that were split from it."""

import shutil
from collections.abc import Mapping, Set
from contextlib import suppress
from datetime import date
from pathlib import Path

from reserve_auction.analysis.fetch.ckan import count_rows
from reserve_auction.analysis.fetch.day_folders import DayFolders
from reserve_auction.analysis.fetch.progress import Progress, byte_reporter
from reserve_auction.analysis.fetch.resources import Resource, Scope
from reserve_auction.analysis.fetch.splitting import DamagedError, NoTableError, split_by_day, totals_of
from reserve_auction.formats.orders.file_names import SUMMARY
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.http_client import HttpClient, RateLimit, TemporaryError

_MAX_DAMAGED_DOWNLOADS = 3
"""Fewer than the client's tries, since each may be hundreds of megabytes."""

Summaries = Mapping[date, Path | None]
"""The days that are wanted, each with its results summary once that is on disk."""


class Download:
    """Make one only while the folder of days is locked, since it removes work that is out of date."""

    def __init__(self, resource: Resource, client: HttpClient, folders: DayFolders) -> None:
        self.resource, self._client = resource, client
        listed = resource.listed
        # An archive that is uploaded again is new work. A dump's `last_modified` does not follow its rows.
        self._version = ascii(
            (listed.last_modified, listed.size) if resource.scope is Scope.ARCHIVE else None
        )
        self._folder = folders.work_folder(client.base_url, listed.id)
        self._listing, self._stamp = self._folder / "days.txt", self._folder / "version.txt"
        if not self._stamp.exists() or self._stamp.read_bytes() != self._version.encode():
            shutil.rmtree(self._folder, ignore_errors=True)
        self.was_moved = False
        self._damaged = 0
        self._short_size: int | None = None
        self._ends_early = False

    def file_of(self, day: date) -> Path:
        return self._folder / f"{day}.csv"

    def is_known_whole(self, day: date) -> bool:
        """Tells whether the day's rows are from a download whose length or count of rows was confirmed."""
        return self._mark_of(day).exists()

    def days_ready(self, days: Set[date]) -> set[date]:
        return {day for day in days if self.file_of(day).exists()}

    def fetch(self, days: Summaries, datastore_rate: RateLimit, progress: Progress) -> None:
        """Splits out those of the days that the resource holds. Raises `HttpError` or `DamagedError`."""
        wanted = {day: summary for day, summary in days.items() if not self.file_of(day).exists()}
        if not wanted:
            return
        if not self._stamp.exists():
            self._folder.mkdir(parents=True, exist_ok=True)
            self._stamp.write_text(self._version)
        path, name = self._folder / "download", self.resource.name

        def split(is_length_stated: bool) -> None:
            progress(f"{name}, splitting into days")
            try:
                self._split(path, wanted, is_length_stated, datastore_rate)
            except DamagedError as error:
                self._damaged += not isinstance(error, NoTableError)
                if self._damaged < _MAX_DAMAGED_DOWNLOADS:
                    raise TemporaryError(f"gave {error}") from None
                self._remove_download()
                raise

        progress(name)
        rate = datastore_rate if self.resource.is_dump else None
        url = self.resource.listed.url or ""
        self._client.download(url, path, split, report=byte_reporter(name, progress), rate=rate)
        self._remove_download()
        if self._ends_early:
            raise DamagedError(f"a file that seems to be cut short, at {self._short_size:,} bytes")

    def newest_day(self) -> date | None:
        """Returns the last day that the resource held when it was last read."""
        with suppress(FileNotFoundError, ValueError):
            return max(map(date.fromisoformat, self._listing.read_text().split()), default=None)
        return None

    def forget(self, day: date) -> None:
        """Removes a day's rows, so that the next run that needs them asks for them again."""
        self._mark_of(day).unlink(missing_ok=True)
        self.file_of(day).unlink(missing_ok=True)

    def remove_if_spent(self) -> None:
        """Removes the work folder, unless it has rows or a download that another run can use."""
        if not any(self._folder.glob("*.csv")) and not any(self._folder.glob("download*")):
            shutil.rmtree(self._folder, ignore_errors=True)

    def _mark_of(self, day: date) -> Path:
        return self._folder / f"{day}.whole"

    def _remove_download(self) -> None:
        (self._folder / "download").unlink()
        shutil.rmtree(self._folder / "splitting", ignore_errors=True)

    def _split(self, path: Path, days: Summaries, is_length_stated: bool, datastore_rate: RateLimit) -> None:
        """No day's file takes its place until the whole download is known to be sound."""
        staging = self._folder / "splitting"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        contents = split_by_day(path, self.resource.table, days, staging, load_rulebook())
        if self.resource.is_dump:
            is_whole = self._check_dump(path, contents.rows, datastore_rate)
        else:
            lacks_rows = not is_length_stated and self._lacks_rows(staging, days)
            is_whole = self._check_upload(path.stat().st_size, lacks_rows) and is_length_stated
            last = max(contents.days, default=date.min)
            self._ends_early = (
                lacks_rows
                and self.resource.scope is Scope.ARCHIVE
                and any(summary and day > last for day, summary in days.items())
            )
            if self._ends_early:  # Its last day may have lost only rejected rows, which no total shows.
                (staging / self.file_of(last).name).unlink(missing_ok=True)
        for day in contents.days.intersection(days) if is_whole else ():
            (staging / self._mark_of(day).name).touch()
        (staging / self._listing.name).write_text("".join(f"{day}\n" for day in sorted(contents.days)))
        for file in sorted(staging.iterdir()):
            file.replace(self._folder / file.name)

    def _check_dump(self, path: Path, rows: int, rate: RateLimit) -> bool:
        """Returns whether the datastore confirms the rows. A dump that fails can end like any other."""
        with path.open("rb") as file:
            file.seek(-1, 2)
            if rows and file.read() != b"\n":
                raise DamagedError("a table that stops in the middle of its last row")
        total = count_rows(self._client, self.resource.listed.id, rate)
        if total is not None and rows < total:
            raise DamagedError(f"only {rows:,} of its {total:,} rows")
        return total is not None

    def _check_upload(self, size: int, lacks_rows: bool) -> bool:
        """Returns whether the file seems whole. One that does not is refused, unless it came just so before.

        CKAN's `size` can be out of date.
        """
        listed = self.resource.listed.size if self.resource.scope is Scope.ARCHIVE else None
        seems_short = lacks_rows or size < (listed or 0)
        if seems_short and size != self._short_size:
            self._short_size = size
            raise DamagedError(f"a file that seems to be cut short, at {size:,} bytes")
        return not seems_short

    def _lacks_rows(self, staging: Path, summaries: Summaries) -> bool:
        """Tells whether an archive lacks a day, or a day has less than the MW of its results summary."""
        for day, summary in summaries.items():
            if not (file := staging / self.file_of(day).name).exists():
                if self.resource.scope is Scope.ARCHIVE:
                    return True
            elif summary and totals_of(file, self.resource.table).is_short_of(totals_of(summary, SUMMARY)):
                return True
        return False
