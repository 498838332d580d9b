"""Splits a unit's dispatch into changes of level, each of which has its own response time (9.4(a))."""

from typing import NamedTuple

import numpy as np

from reserve_auction.settlement.rules.dispatch import Dispatch
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Flags, Levels, Seconds


class LevelChange(NamedTuple):
    """A step or a ramp, and the time for which its level then stands. Times are seconds of the horizon."""

    start: int
    arrives: int
    """When the instructed ramp ends. For a step, its start."""
    stop: int
    """When the next change starts, or the unit is no longer called."""
    from_mw: float
    to_mw: float
    lowest_mw: float
    highest_mw: float
    is_peak: bool
    """Whether it rises, and the next move is down."""


def level_changes(dispatch: Dispatch) -> list[LevelChange]:
    """Returns the changes in order of time. A notification that slopes under a level acceptance is none."""
    level, slope, ramping = dispatch.signed_mw, dispatch.slope_mw, dispatch.ramping
    called, excused = dispatch.expected_mw > HALF_A_WATT, dispatch.excused
    near = np.flatnonzero(called[1:] | called[:-1]) + 1
    before = near - 1
    steps = np.abs(level[near] - level[before] - slope[before]) > HALF_A_WATT
    turns = (slope[near] * slope[before] < 0) | (
        (np.abs(slope[near] - slope[before]) > HALF_A_WATT)
        & (dispatch.call_index[near] != dispatch.call_index[before])
    )
    starts = near[steps | (ramping[near] & (turns | ~ramping[before])) | (excused[before] & ~excused[near])]
    following = np.r_[starts[1:], len(level)]
    arrivals = np.minimum(_next_without(ramping, starts), following)
    stops = np.minimum(_next_without(called, starts), following)

    from_mw, first_mw = _level_reached(dispatch, starts), dispatch.level_mw[starts]
    to_mw = np.where(arrivals > starts, _level_reached(dispatch, arrivals), first_mw)
    # A ramp through the baseline can reach it part of the way into a second.
    to_mw[~called.take(arrivals, mode="clip") & (to_mw < -slope[arrivals - 1])] = 0
    # A unit may have ignored the call before, and so may start from its baseline.
    least_from_mw = np.where(excused[starts - 1], 0, from_mw)
    falls_next = (stops < following) | np.r_[(to_mw < from_mw)[1:], True]
    columns = (
        *(starts, arrivals, stops, from_mw, to_mw),
        np.minimum.reduce([least_from_mw, first_mw, to_mw]),
        np.maximum.reduce([from_mw, first_mw, to_mw]),
        (to_mw > least_from_mw) & falls_next[: len(starts)],
    )
    return [LevelChange(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def baseline_steps(baseline_mw: Levels, seconds: Seconds) -> Seconds:
    """Returns those of `seconds` at which the baseline moves further than in the second on either side."""
    before, at, after = (
        np.abs(baseline_mw.take(seconds + by, mode="clip") - baseline_mw.take(seconds + by - 1, mode="clip"))
        for by in (-1, 0, 1)
    )
    return seconds[at > np.fmax(before, after) + HALF_A_WATT]


def _next_without(flags: Flags, seconds: Seconds) -> Seconds:
    """Returns the first second without the flag, at or after each of `seconds`."""
    ends = np.r_[np.flatnonzero(flags[:-1] & ~flags[1:]) + 1, len(flags)]
    return np.where(flags[seconds], ends[ends.searchsorted(seconds, "right")], seconds)


def _level_reached(dispatch: Dispatch, seconds: Seconds) -> Levels:
    """Returns the level just before each of `seconds` begins."""
    reached = dispatch.signed_mw[seconds - 1] + dispatch.slope_mw[seconds - 1]
    return np.where((dispatch.expected_mw[seconds - 1] > HALF_A_WATT) & (reached > HALF_A_WATT), reached, 0)
