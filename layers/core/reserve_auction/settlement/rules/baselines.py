"""A non-BM unit's Operational Baseline (20.1 to 20.3)."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

import numpy as np

from reserve_auction.settlement.rules.evidence import Segment
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, Horizon, Levels, first_of, overlap
from reserve_auction.settlement.rules.lines import Code, Failure
from reserve_auction.settlement.rules.terms import Terms


def operational_baseline(segments: Iterable[Segment], horizon: Horizon, terms: Terms) -> Levels:
    """Returns the MW at each second, from what was submitted last by each period's own gate closure."""
    levels = horizon.unknown()
    for segment in sorted(segments, key=lambda row: row.received.timestamp() if row.received else np.inf):
        part = horizon.seconds(segment.start, segment.end)
        if segment.received:
            open_from = segment.received + timedelta(minutes=terms.gate_minutes) - horizon.span.start
            first_period = -(-open_from // timedelta(seconds=PERIOD_SECONDS))
            part = overlap(part, slice(first_period * PERIOD_SECONDS, horizon.length))
        horizon.draw(levels, segment, part)
    return levels


def baseline_failures(
    baseline_mw: Levels, part: slice, horizon: Horizon, code: Code, paragraph: str
) -> Iterator[Failure]:
    missing = np.isnan(baseline_mw[part])
    if (index := first_of(missing)) is not None:
        at, measured = horizon.instant(part.start + index), f"{missing.sum()} s with none by gate closure"
        yield Failure(code, paragraph, at, "baseline", measured, "the whole period")
