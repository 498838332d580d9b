"""Performance metering (20.7, 20.8): which reading stands in each second."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from reserve_auction.market.calendar import portal_time
from reserve_auction.settlement.horizon import Flags, Horizon, Levels, Seconds, first_of
from reserve_auction.settlement.lines import Code, Failure

READING = np.dtype([("millisecond", "<i4"), ("received", "<i4"), ("mw", "<f8")])
"""Both times count from the start of the horizon, and `received` is in seconds."""
AT_THE_DEADLINE = np.iinfo(np.int32).min
"""The `received` of a reading that has none."""
Readings = NDArray[np.void]


@dataclass(frozen=True, slots=True)
class Metering:
    horizon: Horizon
    latest_mw: Levels
    """The latest reading at each second, however old. NaN where that reading is void."""
    read_at: Seconds
    """When it was taken. Before the first reading, long ago."""
    late: Flags
    deadline: datetime

    def standing_mw(self, interval_seconds: int) -> Levels:
        age = np.arange(self.horizon.length) - self.read_at
        return np.where(age < interval_seconds, self.latest_mw, np.nan)

    def failures(self, part: slice, standing_mw: Levels, interval_seconds: int) -> Iterator[Failure]:
        missing = np.isnan(standing_mw[part])
        if (index := first_of(missing)) is None:
            return
        second = part.start + index
        paragraph, cause = "20.7", "with no reading"
        if second - self.read_at[second] < interval_seconds:
            cause = "with readings that are repeated or out of order"
        elif self.late[second : second + interval_seconds].any():
            paragraph, cause = "20.7, 20.8", f"received after {portal_time(self.deadline)}"
        measured, limit = f"{missing.sum()} s {cause}", f"a reading every {interval_seconds} s"
        yield Failure(Code.DATA, paragraph, self.horizon.instant(second), "metering", measured, limit)


def read_meter(files: Sequence[Readings], horizon: Horizon, deadline: datetime) -> Metering:
    """A later submission replaces an earlier one, instant by instant. One after the deadline is ignored."""
    readings = np.concatenate([np.empty(0, READING), *map(with_void_marked, files)])
    times, levels = readings["millisecond"].astype(np.int64), readings["mw"]
    last = horizon.second(deadline)
    received = np.where(readings["received"] == AT_THE_DEADLINE, last, readings["received"])
    late = np.zeros(horizon.length, bool)
    if (is_late := received > last).any():
        late[times[is_late] // 1000] = True
        times, levels, received = times[~is_late], levels[~is_late], received[~is_late]
    if (np.diff(times) <= 0).any():
        times, levels = _last_received(times, levels, received)
    seconds, levels = _one_a_second(times, levels)
    inside = seconds < horizon.length
    read_at = np.full(horizon.length, -horizon.length)
    read_at[seconds[inside]] = seconds[inside]
    read_at = np.maximum.accumulate(read_at)
    taken = horizon.unknown()
    taken[seconds[inside]] = levels[inside]
    return Metering(horizon, taken[np.maximum(read_at, 0)], read_at, late, deadline)


def with_void_marked(file: Readings) -> Readings:
    """One file's readings, with NaN for each that repeats an instant or comes after a later one."""
    backward = np.diff(file["millisecond"]) <= 0
    if not backward.any():
        return file
    marked = file.copy()
    marked["mw"][1:][backward & (np.diff(file["received"]) == 0)] = np.nan
    order = np.lexsort((file["received"], file["millisecond"]))
    repeated = (np.diff(file["millisecond"][order]) == 0) & (np.diff(file["received"][order]) == 0)
    marked["mw"][order[1:][repeated]] = np.nan
    return marked


def _last_received(times: Seconds, levels: Levels, received: NDArray[np.int32]) -> tuple[Seconds, Levels]:
    """Files that were received together and disagree about an instant leave it void."""
    order = np.lexsort((received, times))
    times, levels, received = times[order], levels[order], received[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(times) != 0) | (np.diff(received) != 0)])
    lowest, highest = np.minimum.reduceat(levels, starts), np.maximum.reduceat(levels, starts)
    times, levels = times[starts], np.where(lowest == highest, lowest, np.nan)
    last = np.r_[np.diff(times) != 0, True]
    return times[last], levels[last]


def _one_a_second(milliseconds: Seconds, levels: Levels) -> tuple[Seconds, Levels]:
    """Faster metering is averaged over the readings that are nearest to each second."""
    seconds = (milliseconds + 500) // 1000
    if (steps := np.diff(seconds)).all():
        return seconds, levels
    starts = np.flatnonzero(np.r_[True, steps != 0])
    return seconds[starts], np.add.reduceat(levels, starts) / np.diff(starts, append=len(seconds))
