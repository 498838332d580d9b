"""Says how far a download has got."""

from collections.abc import Callable
from time import monotonic

from reserve_auction.http_client import ReportBytes

Progress = Callable[[str], None]
_INTERVAL_S = 2


def byte_reporter(name: str, progress: Progress) -> ReportBytes:
    """Returns a function that reports the megabytes received, seldom enough for a log."""
    last = monotonic()

    def report(received: int, size: int | None) -> None:
        nonlocal last
        if monotonic() - last >= _INTERVAL_S:
            last = monotonic()
            progress(f"{name}, {received / 1e6:,.1f}{f' of {size / 1e6:,.1f}' if size else ''} MB")

    return report
