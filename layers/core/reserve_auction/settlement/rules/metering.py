"""Performance metering (20.7, 20.8): which reading counts in each second."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reserve_auction.market.calendar import portal_time
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Flags, Horizon, Levels, Seconds, first_of
from reserve_auction.settlement.rules.lines import Code, Failure

READING = np.dtype([("millisecond", "<i4"), ("received", "<i4"), ("mw", "<f8")])
"""Both times count from the start of the horizon, and `received` is in seconds."""
AT_THE_DEADLINE = np.iinfo(np.int32).min
"""The `received` of a reading that has none."""
Readings = NDArray[np.void]
Milliseconds = NDArray[np.int64]

_MIN_TOLERANCE_MS, _TOLERANCE_SHARE = 500, 0.1
"""A reading may be late by less than this, or than this share of the interval if that is more."""
_GAPS_IN_A_RATE = 10
"""So many gaps in a row share one tolerance, so that a meter that is simply too slow still fails."""
_EARLY_SHARE = 0.4
"""A reading counts for the next second if it is early by less than this share of the gap (at most 1 s)."""


class ReadingsBySecond(NamedTuple):
    """The reading that counts in each second, for a service's metering interval."""

    mw: Levels
    """NaN in a gap, and where the reading is void."""
    read_at: Seconds
    """The second of that reading. Where `mw` is NaN, the second itself."""
    in_gap: Flags
    interval_seconds: int


@dataclass(frozen=True, slots=True)
class Metering:
    horizon: Horizon
    times: Milliseconds
    """Each instant that was read in time, in order."""
    levels: Levels
    """NaN where readings disagree."""
    late: Flags
    deadline: datetime

    def by_second(self, interval_seconds: int) -> ReadingsBySecond:
        """Holds each reading until the next, unless more time elapsed than the interval allows."""
        length, every = self.horizon.length, np.arange(self.horizon.length + 1)
        seconds = _seconds_of(self.times)
        taken_at, taken_mw = _one_a_second(seconds, self.levels)
        read_at, mw = np.full(length + 1, -length), np.full(length + 1, np.nan)
        read_at[taken_at], mw[taken_at] = taken_at, taken_mw
        read_at = np.maximum.accumulate(read_at)
        mw, in_gap = mw[np.maximum(read_at, 0)], every - read_at >= interval_seconds

        jittered, missed = _long_gaps(self.times, interval_seconds * 1000)
        if jittered.size:
            in_gap &= ~np.isin(read_at, seconds[jittered])
        # A run that begins at 12:00:00.9 has a reading in the second of 12:00:00.
        early = np.flatnonzero(seconds * 1000 > self.times)
        before = seconds[early[in_gap[seconds[early] - 1]]] - 1
        mw[before], read_at[before], in_gap[before] = mw[before + 1], before, False
        # Rounding to seconds must not hide a reading that is missing.
        in_gap[np.minimum(seconds[missed] + interval_seconds, seconds[missed + 1])] = True

        mw[in_gap] = np.nan
        read_at = np.where(np.isnan(mw), every, read_at)
        return ReadingsBySecond(mw[:length], read_at[:length], in_gap[:length], interval_seconds)

    def failures(self, part: slice, readings: ReadingsBySecond) -> Iterator[Failure]:
        missing = np.isnan(readings.mw[part])
        if (index := first_of(missing)) is None:
            return
        second = part.start + index
        paragraph, cause = "20.7", "with no reading"
        if not readings.in_gap[second]:
            cause = "with readings that disagree"
        elif self.late[second : second + readings.interval_seconds].any():
            paragraph, cause = "20.7, 20.8", f"received after {portal_time(self.deadline)}"
        measured, limit = f"{missing.sum()} s {cause}", f"a reading every {readings.interval_seconds} s"
        yield Failure(Code.DATA, paragraph, self.horizon.instant(second), "metering", measured, limit)


def read_meter(files: Sequence[Readings], horizon: Horizon, deadline: datetime) -> Metering:
    """Merges a unit's readings, leaving out those that came after the deadline."""
    readings = np.concatenate([np.empty(0, READING), *files])
    times, levels = readings["millisecond"].astype(np.int64), readings["mw"]
    last = horizon.second(deadline)
    received = np.where(readings["received"] == AT_THE_DEADLINE, last, readings["received"])
    late = np.zeros(horizon.length, bool)
    if (is_late := received > last).any():
        late[times[is_late] // 1000] = True
        times, levels, received = times[~is_late], levels[~is_late], received[~is_late]
    return Metering(horizon, *last_received(times, levels, received), late, deadline)


def last_received(
    times: Milliseconds, levels: Levels, received: NDArray[np.int32]
) -> tuple[Milliseconds, Levels]:
    """Puts readings in order of time, with one for each instant: the last that was received.

    Readings that were received together and disagree about an instant leave it void, which is NaN.
    """
    if (np.diff(times) > 0).all():
        return times, levels
    order = np.lexsort((received, times))
    times, levels, received = times[order], levels[order], received[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(times) != 0) | (np.diff(received) != 0)])
    lowest, highest = np.minimum.reduceat(levels, starts), np.maximum.reduceat(levels, starts)
    times, levels = times[starts], np.where(highest - lowest < HALF_A_WATT, lowest, np.nan)
    last = np.r_[np.diff(times) != 0, True]
    return times[last], levels[last]


def _seconds_of(times: Milliseconds) -> Seconds:
    """Gives each reading the second that it falls in, or the next if it is only a little early for that."""
    seconds = times // 1000
    if not (into := times - seconds * 1000).any():
        return seconds
    to_next = np.minimum(np.diff(times, append=times[-1] + 1000), 1000)
    moved: Seconds = seconds + (1000 - into < _EARLY_SHARE * to_next)
    return moved


def _one_a_second(seconds: Seconds, levels: Levels) -> tuple[Seconds, Levels]:
    """Averages faster metering over each second."""
    if (steps := np.diff(seconds)).all():
        return seconds, levels
    starts = np.flatnonzero(np.r_[True, steps != 0])
    return seconds[starts], np.add.reduceat(levels, starts) / np.diff(starts, append=len(seconds))


def _long_gaps(times: Milliseconds, interval_ms: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Finds the readings whose next is late by mere jitter, and those whose next is missing."""
    over = np.diff(times) - interval_ms
    long = np.flatnonzero(over > 0)
    if not long.size:
        return long, long
    tolerance = max(_MIN_TOLERANCE_MS, _TOLERANCE_SHARE * interval_ms)
    slipped = np.r_[0, np.where(over < tolerance, over, 0).cumsum()]
    first = np.maximum(long - _GAPS_IN_A_RATE // 2, 0)
    nearby = slipped[np.minimum(first + _GAPS_IN_A_RATE, len(over))] - slipped[first]
    is_jitter = (over[long] < tolerance) & (nearby < tolerance)
    return long[is_jitter], long[~is_jitter]
