"""Shows how a search is going."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from reserve_auction.clearing.runner.limits import RunLimits, SearchProgress
from reserve_auction.cli.terminal import working

_REPORT_INTERVAL_S = 2.0


@contextmanager
def showing_progress(text: str, limits: RunLimits) -> Iterator[RunLimits]:
    """Yields the same limits, with a callback that shows the search's progress every few seconds."""
    with working(text) as report:
        shown_s = 0.0

        def show(progress: SearchProgress) -> None:
            nonlocal shown_s
            if progress.seconds - shown_s >= _REPORT_INTERVAL_S:
                shown_s = progress.seconds
                gap = max(progress.bound - progress.welfare, 0)
                report(f"{progress.seconds:.0f} s, welfare £{progress.welfare:,.2f}, gap £{gap:,.2f}")

        yield replace(limits, on_progress=show)
