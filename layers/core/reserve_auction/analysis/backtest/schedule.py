"""Hands a backtest's days to an executor, a few at a time, so that memory does not grow with the span."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from datetime import date
from pathlib import Path
from typing import NamedTuple

from reserve_auction.analysis.backtest.day_job import DayJob, run_packed
from reserve_auction.analysis.backtest.figures import DayReport
from reserve_auction.analysis.backtest.notes import left_out
from reserve_auction.analysis.backtest.stored_days import digest_of, store_report, stored_report


class Finished(NamedTuple):
    service_day: date
    report: DayReport
    was_stored: bool


def run_jobs(
    jobs: Iterable[DayJob], executor: Executor, max_pending: int, out: Path | None
) -> Generator[Finished, None, None]:
    """Yields each day as it finishes. Only this process reads or writes `out`."""
    pending: dict[Future[str], tuple[date, str]] = {}

    def collect(timeout_s: float | None) -> Iterator[Finished]:
        for future in wait(pending, timeout_s, FIRST_COMPLETED).done:
            day, digest = pending.pop(future)
            report = _report_of(day, future)
            if out:
                store_report(out, report, digest)
            yield Finished(day, report, was_stored=False)

    try:
        for job in jobs:
            digest = digest_of(job) if out else ""
            if out and (report := stored_report(out, job, digest)):
                yield Finished(job.service_day, report, was_stored=True)
            else:
                pending[executor.submit(run_packed, job.packed())] = (job.service_day, digest)
            yield from collect(None if len(pending) >= max_pending else 0)
        while pending:
            yield from collect(None)
    finally:
        for future in pending:
            future.cancel()


def _report_of(day: date, future: Future[str]) -> DayReport:
    try:
        return DayReport.model_validate_json(future.result())
    except (BrokenExecutor, CancelledError):
        raise
    except Exception as error:  # noqa: BLE001 One day's failure is named, and must not cost the others.
        return DayReport(figures=None, notes=[left_out(day, error)])
