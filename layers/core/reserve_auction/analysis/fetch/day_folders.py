"""The folder of days. A day's folder appears whole, and unfinished work waits in a hidden one."""

import filecmp
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from reserve_auction.formats.reports.dictionary import TABLES
from reserve_auction.market.faults import Fault, Refusal

TABLE_FILES = tuple(f"{table}.csv" for table in TABLES)
_WORK = ".fetching"


class DayFolders:
    def __init__(self, path: Path) -> None:
        self._path, self._work = path, path / _WORK

    def holds(self, day: date) -> bool:
        folder = self._path / str(day)
        if os.path.lexists(folder) and not folder.is_dir():
            raise Refusal([Fault("a day's folder, but this is a file", file=str(folder))])
        return all((folder / name).is_file() and (folder / name).stat().st_size for name in TABLE_FILES)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Makes the folder, keeps other fetches out of it, and at the end removes empty work folders."""
        self._path.mkdir(parents=True, exist_ok=True)
        with _locked(self._path):
            try:
                yield
            finally:
                for folder in (*self._work.glob("*"), self._work):
                    with suppress(OSError):
                        folder.rmdir()

    def work_folder(self, *subject: object) -> Path:
        """Returns where the unfinished work on `subject` is kept. No text of a portal's becomes a path."""
        return self._work / hashlib.sha256(repr(subject).encode()).hexdigest()[:16]

    def add(self, day: date, files: Mapping[str, Path]) -> str:
        """Copies the files to the day's folder, where all appear at once. Returns a note, or nothing.

        They are copied and not moved, so that a process that is killed here has lost no download.
        """
        folder, staging = self._path / str(day), self._work / "day"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        for name, source in files.items():
            with source.open("rb") as original, (staging / name).open("wb") as copy:
                shutil.copyfileobj(original, copy)
                copy.flush()
                os.fsync(copy.fileno())
        if folder.exists():
            return _complete(folder, staging)
        staging.rename(folder)
        return ""


def _complete(folder: Path, staging: Path) -> str:
    """Completes a folder that lacks a table. Files that differ may be the user's, so they are set aside."""
    names = sorted((each.name for each in staging.iterdir()), key=TABLE_FILES.__contains__)
    note = ""
    if differing := [
        name
        for name in names
        if (folder / name).exists() and not filecmp.cmp(folder / name, staging / name, shallow=False)
    ]:
        aside = Path(tempfile.mkdtemp(prefix="replaced-", dir=folder))
        for name in differing:
            (folder / name).rename(aside / name)
        note = f"the folder's earlier {', '.join(differing)} can be found in its {aside.name}"
    for name in names:
        (staging / name).replace(folder / name)
    return note


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Holds a lock that ends with the process, however that ends. Some systems have no such lock."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refusal([Fault("a folder that no other fetch is filling", file=str(folder))]) from None
        yield
    finally:
        os.close(descriptor)
