"""A service day with a margin on each side, second by second. NaN is a second for which nothing is known."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from reserve_auction.market.calendar import Window
from reserve_auction.settlement.rules.evidence import Segment
from reserve_auction.settlement.rules.terms import Terms

Levels = NDArray[np.float64]
Flags = NDArray[np.bool_]
Seconds = NDArray[np.int64]

MARGIN = timedelta(hours=2)
"""Longer than any recovery period before a day, and any crossover and ceasing after it."""
PERIOD_SECONDS = 1800
HALF_A_WATT = 5e-7
"""In MW. Levels are compared to the watt, so that a float's last digit never decides a boundary."""
_SECOND = timedelta(seconds=1)


@dataclass(frozen=True, slots=True)
class Horizon:
    span: Window
    length: int

    @classmethod
    def of(cls, service_day: date, terms: Terms) -> "Horizon":
        day = terms.span_of(service_day)
        span = Window(day.start - MARGIN, day.end + MARGIN)
        return cls(span, (span.end - span.start) // _SECOND)

    def second(self, instant: datetime) -> int:
        """Returns the instant's index, which may lie outside the horizon."""
        return (instant - self.span.start) // _SECOND

    def instant(self, second: int) -> datetime:
        return self.span.start + int(second) * _SECOND

    def seconds(self, start: datetime, end: datetime) -> slice:
        """Returns the part of a period that is within the horizon."""
        first, last = self.second(start), self.second(end)
        if not 0 <= first <= last <= self.length:
            first = min(max(first, 0), self.length)
            last = min(max(last, first), self.length)
        return slice(first, last)

    def unknown(self) -> Levels:
        return np.full(self.length, np.nan)

    def profile(self, segments: Iterable[Segment], offset: float = 0) -> Levels:
        """Returns the level `offset` into each second. A later segment overwrites an earlier one."""
        levels = self.unknown()
        for segment in segments:
            self.draw(levels, segment, self.seconds(segment.start, segment.end), offset)
        return levels

    def draw(self, levels: Levels, segment: Segment, part: slice, offset: float = 0) -> None:
        """Writes a segment's levels into `part` of `levels`."""
        if segment.from_mw == segment.to_mw:
            levels[part] = segment.from_mw
        elif part.start < part.stop:
            start, end = self.second(segment.start), self.second(segment.end)
            share = (np.arange(part.start, part.stop) + offset - start) / (end - start)
            levels[part] = segment.from_mw + (segment.to_mw - segment.from_mw) * share


def first_of(flags: Flags) -> int | None:
    """Returns the index of the first true flag, or None."""
    index = int(flags.argmax()) if len(flags) else None
    return index if index is not None and flags[index] else None


def stretches(flags: Flags) -> list[slice]:
    """Returns each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def overlap(one: slice, other: slice) -> slice:
    start = max(one.start, other.start)
    return slice(start, max(start, min(one.stop, other.stop)))


def joules(levels_mw: Levels) -> int:
    """Returns the energy of levels that last a second each. Seconds that are unknown add nothing."""
    return round(float(np.nansum(levels_mw)) * 1e6)


def seconds_above_zero(levels_mw: Levels) -> int:
    return int((levels_mw > HALF_A_WATT).sum())
