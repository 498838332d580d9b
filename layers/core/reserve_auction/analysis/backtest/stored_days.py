"""Keeps each finished day in the output folder, so that a stopped run resumes."""

from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path

from pydantic import BaseModel, ValidationError

import reserve_auction
from reserve_auction.analysis.backtest.day_job import DayJob
from reserve_auction.analysis.backtest.figures import DayReport
from reserve_auction.clearing.runner.versions import versions
from reserve_auction.formats.folders import write_folder

_FOLDER = ".finished-days"


class _Stored(BaseModel):
    digest: str
    report: DayReport


def digest_of(job: DayJob) -> str:
    """Digests all that decides a day's figures.

    A strategy and its history bear on a day only through the orders that come of them, and it is asked for
    those on every run. So no change in them can be missed, even in a file that it reads for itself.
    """
    files = [(name, sha256(data).hexdigest()) for name, data in sorted(job.files.items())]
    parts = (_code_digest(), job.service_day, files, job.units, job.baskets, float(job.time_limit_s))
    return sha256(repr(parts).encode()).hexdigest()


def stored_report(out: Path, job: DayJob, digest: str) -> DayReport | None:
    """Returns the day's report, unless it is missing, damaged, or of other work."""
    with suppress(OSError, ValidationError):
        stored = _Stored.model_validate_json((out / _FOLDER / f"{job.service_day}.json").read_bytes())
        if stored.digest == digest:
            return stored.report
    return None


def store_report(out: Path, report: DayReport, digest: str) -> None:
    """Keeps a day that has figures. One that was left out is tried again."""
    if report.figures:
        data = _Stored(digest=digest, report=report).model_dump_json().encode()
        write_folder(out / _FOLDER, {f"{report.figures.service_day}.json": data})


@cache
def _code_digest() -> str:
    """Digests this release, so that a stored day needs no format version."""
    root = Path(reserve_auction.__file__).parent
    sources = sorted([*root.rglob("*.py"), *root.rglob("*.toml")], key=Path.as_posix)
    return sha256(b"".join([repr(versions()).encode(), *map(Path.read_bytes, sources)])).hexdigest()
