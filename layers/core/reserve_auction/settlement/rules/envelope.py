"""The limits within which a unit must deliver, second by second (9.4, 10.8)."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from reserve_auction.settlement.rules.dispatch import Dispatch
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Levels, Seconds
from reserve_auction.settlement.rules.lag import MEMORY_SECONDS, lag_allowance
from reserve_auction.settlement.rules.level_changes import LevelChange, baseline_steps, level_changes
from reserve_auction.settlement.rules.terms import Reserve, Terms

_MAX_BASELINE_STEP_SECONDS = 60
"""A unit sets its own baseline, so a step in it gets the response time only up to this."""


class UnitTimings(NamedTuple):
    """A unit's own notice, minimum activation and time to full delivery, in seconds."""

    notice: int
    activation: int
    full_delivery: int | None = None


class Background(NamedTuple):
    """What else a unit's output follows during a call, in MW with export positive."""

    baseline_mw: Levels
    other_services_mw: Levels | None
    other_calls_mw: Levels | None
    """A non-BM unit's instructions in other reserve services."""


class Activation(NamedTuple):
    """One unbroken time away from the baseline. Its times are seconds of the horizon."""

    part: slice
    due: int
    """When the unit must first be at its level or, if it has none to hold, the start."""
    cease: int
    """When it may leave its last level."""
    last_mw: float


class Envelope:
    """The least and most MW at each second, from the baseline in the product's direction. NaN is no limit.

    The limits are 95% of the lowest and 120% of the highest level at which the unit may be: the one asked,
    or either end of a change that is still in its response time. They also admit a faithful unit's lag.
    A reading counts until the next, so each array gives what applied when the reading was taken.
    """

    def __init__(
        self,
        dispatch: Dispatch,
        background: Background,
        read_at: Seconds,
        timings: Callable[[int], UnitTimings],
        reserve: Reserve,
        terms: Terms,
    ) -> None:
        self._dispatch, self._background, self._read_at = dispatch, background, read_at
        self._timings, self._reserve, self._terms = timings, reserve, terms
        self._lowest_mw, self._highest_mw = dispatch.level_mw.copy(), dispatch.level_mw.copy()
        self._owed_mw = dispatch.level_mw.copy()
        self.at_response = np.zeros(len(read_at), bool)

        changes = level_changes(dispatch)
        self._dues = self._allow_response_times(changes)
        self.activations = list(self._activations(changes))
        seconds = self._seconds_near_calls()
        self.below_mw, self.above_mw = np.zeros((2, len(read_at)))
        """How far from the level asked a faithful unit can read."""
        self.least_mw, self.most_mw = np.full((2, len(read_at)), np.nan)
        self._draw(seconds)
        self.asked_mw: Levels = dispatch.level_mw[read_at]
        self.owed_mw: Levels = self._owed_mw[read_at]
        """What is asked, less any rise that a unit which is already delivering still has time to make."""

    def lag_above_mw(self, second: int) -> float:
        """Returns how far above what is due a faithful unit can read at any one second."""
        seconds = np.arange(max(second - MEMORY_SECONDS, 0), second + 1)
        return float(lag_allowance(self._parts(), seconds).above_mw[-1])

    def _parts(self) -> list[Levels]:
        others = (self._dispatch.sign * part for part in self._background if part is not None)
        return [self._dispatch.signed_mw, *others]

    def _allow_response_times(self, changes: list[LevelChange]) -> list[int]:
        """Lets the unit be at either end of each change until it is due. Returns when levels fall due."""
        dues: list[int] = []
        cutoff = len(self._read_at)
        for change in reversed(changes):
            allowed_until = change.start + self._response_seconds(change)
            due = max(allowed_until, change.arrives)
            if (last := self._last_chance(change, due)) is not None:
                due = cutoff = last
            if change.to_mw and due < change.stop:
                dues.append(due)
                read = int(self._read_at.searchsorted(due))
                self.at_response[read : min(read + 1, change.stop)] = True
            part = slice(change.start, min(due, cutoff))
            np.minimum(self._lowest_mw[part], change.lowest_mw, out=self._lowest_mw[part])
            np.maximum(self._highest_mw[part], change.highest_mw, out=self._highest_mw[part])
            if change.lowest_mw:
                part = slice(change.start, min(allowed_until, part.stop))
                np.minimum(self._owed_mw[part], change.lowest_mw, out=self._owed_mw[part])
        return sorted(dues)

    def _last_chance(self, change: LevelChange, due: int) -> int | None:
        """Returns the last reading of a level that must be met, though it has none once it is due.

        That is a peak, or a level that stands for the whole response time. A ramp that turns straight back
        counts only if it has had that time, or if it is the whole call.
        """
        if not change.to_mw or not change.start <= (last := int(self._read_at[change.stop - 1])) < due:
            return None
        had_its_time = due <= change.stop
        if change.arrives < change.stop:
            return last if change.is_peak or had_its_time else None
        return last if change.is_peak and (had_its_time or not change.from_mw) else None

    def _response_seconds(self, change: LevelChange) -> int:
        """Returns the Response Time that is left when a change starts."""
        reserve, call = self._reserve, self._dispatch.call_index[change.start]
        issued = self._dispatch.calls[call].issued if call >= 0 else None
        warned = 0 if issued is None else max(change.start - issued, 0)
        limits = []
        if reserve.max_full_delivery_minutes is not None:
            used = min(warned, self._timings(change.start).notice) if reserve.response_includes_notice else 0
            limits.append(reserve.max_full_delivery_minutes * 60 - used)
        if reserve.min_ramp_mw_per_minute:
            notice = max((reserve.max_notice_minutes or 0) * 60 - warned, 0)
            ramp = (change.highest_mw - change.lowest_mw) / reserve.min_ramp_mw_per_minute * 60
            limits.append(notice + ramp)
        return max(round(min(limits, default=0)), 0)

    def _activations(self, changes: list[LevelChange]) -> Iterator[Activation]:
        starts, level = [change.start for change in changes], self._dispatch.level_mw
        for part in self._dispatch.activations:
            own = changes[bisect_left(starts, part.start) : bisect_left(starts, part.stop)]
            cease = own[-1].start if own and not own[-1].to_mw and own[-1].start > part.start else part.stop
            due = self._next_due(part.start)
            yield Activation(part, due if due < cease else part.start, cease, float(level[cease - 1]))

    def _next_due(self, second: int) -> int:
        place = bisect_left(self._dues, second)
        return self._dues[place] if place < len(self._dues) else len(self._read_at)

    def _seconds_near_calls(self) -> Seconds:
        """Returns the seconds of each activation, and those before it whose moves can still be felt."""
        near = np.zeros(len(self._read_at), bool)
        lead = max(MEMORY_SECONDS, _MAX_BASELINE_STEP_SECONDS)
        for part in self._dispatch.activations:
            near[max(part.start - lead, 0) : part.stop] = True
        return np.flatnonzero(near)

    def _draw(self, seconds: Seconds) -> None:
        dispatch = self._dispatch
        self.below_mw[seconds], self.above_mw[seconds] = lag_allowance(self._parts(), seconds)
        short_mw, over_mw = self._allow_baseline_steps(seconds)
        limited = (dispatch.expected_mw > HALF_A_WATT) & ~dispatch.excused
        seconds = seconds[limited[seconds] & limited[self._read_at[seconds]]]
        read = self._read_at[seconds]
        asked, lowest = dispatch.level_mw[read], self._lowest_mw[read]
        below, above = self.below_mw[read], self.above_mw[read]
        least = np.minimum(lowest * self._terms.least_percent / 100 - short_mw[read], asked - below)
        most = np.maximum(
            self._highest_mw[read] * self._terms.most_percent / 100 + over_mw[read], asked + above
        )
        is_owed = lowest > max(dispatch.min_mw - HALF_A_WATT, 0)
        self.least_mw[seconds], self.most_mw[seconds] = np.where(is_owed, least, np.nan), most
        self.below_mw[seconds], self.above_mw[seconds] = below, above

    def _allow_baseline_steps(self, seconds: Seconds) -> tuple[Levels, Levels]:
        """Returns the MW that the unit may be short and over while its output follows a baseline's step."""
        baseline, signed = self._background.baseline_mw, self._dispatch.signed_mw
        short_mw, over_mw = np.zeros((2, len(baseline)))
        allowed = self._reserve.max_full_delivery_minutes
        length = min(round((1 if allowed is None else allowed) * 60), _MAX_BASELINE_STEP_SECONDS)
        for second in baseline_steps(baseline, seconds).tolist():
            step = self._dispatch.sign * (baseline[second] - baseline[second - 1])
            # An acceptance that states the same output across the step leaves the unit nothing to follow.
            output_step = min(max(step + signed[second] - signed[second - 1], min(step, 0)), max(step, 0))
            part = slice(second, min(second + length, self._next_due(second + 1)))
            short_mw[part] += max(output_step, 0)
            over_mw[part] += max(-output_step, 0)
            self._owed_mw[part] -= max(output_step, 0)
        return short_mw, over_mw
