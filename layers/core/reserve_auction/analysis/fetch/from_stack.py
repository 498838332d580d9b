"""Fetches days from a stack's portal, which has each day's own files, with their checksums."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Set
from datetime import date
from functools import partial
from http import HTTPStatus
from pathlib import Path

from pydantic import ValidationError

from reserve_auction.analysis.fetch.ckan import Package
from reserve_auction.analysis.fetch.day_folders import TABLE_FILES, DayFolders
from reserve_auction.analysis.fetch.progress import Progress, byte_reporter
from reserve_auction.analysis.fetch.statuses import DayStatus, Status
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.manifest import MANIFEST, Manifest
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.http_client import HttpClient, HttpError, TemporaryError
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.portal.resources import package_of


def is_a_stacks(package: Package) -> bool:
    """A stack's package has NESO's names, but an id that follows from its rulebook's name."""
    return package.id == package_of(load_rulebook().model_copy(update={"name": _market(package)})).id


def _market(package: Package) -> str:
    return package.name.removesuffix("-auction-results")


class StackFetch:
    def __init__(self, client: HttpClient, package: Package, folders: DayFolders, progress: Progress) -> None:
        self._client, self._folders, self._progress = client, folders, progress
        self._reports = f"reports/{_market(package)}"
        # Four tables alone are read under NESO's rulebook. The record names any other.
        self._names = TABLE_FILES if _market(package) == load_rulebook().name else (*TABLE_FILES, RECORD_FILE)

    def days(self, days: Set[date]) -> Iterator[DayStatus]:
        """Yields each day's status as soon as it is settled. Raises `HttpError` if the portal is down."""
        latest = self._manifest("latest")
        for day in sorted(days):
            if latest and day <= latest.service_day and (manifest := self._manifest(str(day))):
                yield self._fetch(day, manifest)
            else:
                yield DayStatus(day, Status.NOT_PUBLISHED)

    def _manifest(self, day: str) -> Manifest | None:
        path = f"/{self._reports}/{day}/{MANIFEST}"
        try:
            return Manifest.from_json(
                json.dumps(self._client.get_json(path)).encode(), f"The report of {day}"
            )
        except ValidationError:
            raise HttpError(f"{self._client.base_url}{path} gave no list of a report's files") from None
        except NewerFormatError as error:
            raise Refusal([Fault("a release as new as the portal's", cause=str(error).rstrip("."))]) from None
        except HttpError as error:
            if error.status == HTTPStatus.NOT_FOUND:
                return None
            raise

    def _fetch(self, day: date, manifest: Manifest) -> DayStatus:
        checksums = {entry.path: entry.hash for entry in manifest.resources}
        if missing := [name for name in self._names if name not in checksums]:
            return DayStatus(day, Status.PARTLY_PUBLISHED, f"its report has no {missing[0]}")
        folder = self._folders.work_folder(self._client.base_url, day)
        folder.mkdir(parents=True, exist_ok=True)
        for name in self._names:
            # A revision's files never change, so one that is published meanwhile is not mixed in.
            address = f"{self._reports}/{day}/revisions/{manifest.revision}/{name}"
            report = byte_reporter(f"{name} of {day}", self._progress)
            check = partial(_check, folder / name, checksums[name])
            self._client.download(address, folder / name, check, report=report)
        note = self._folders.add(day, {name: folder / name for name in self._names})
        shutil.rmtree(folder)
        return DayStatus(day, Status.FETCHED, note)


def _check(path: Path, checksum: str, _is_length_stated: bool) -> None:
    with path.open("rb") as file:
        if f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}" != checksum:
            raise TemporaryError("gave a file that does not match its checksum")
