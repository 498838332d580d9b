"""The limits within which a unit must deliver, second by second (9.4, 10.8)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reserve_auction.settlement.rules.dispatch import Dispatch
from reserve_auction.settlement.rules.horizon import Levels, Seconds
from reserve_auction.settlement.rules.terms import Reserve, Terms


class UnitTimings(NamedTuple):
    """A unit's own notice, minimum activation and time to full delivery, in seconds."""

    notice: int
    activation: int
    full_delivery: int | None = None


class Activation(NamedTuple):
    """One unbroken time away from the baseline. Its times are seconds of the horizon."""

    part: slice
    due: int
    """When the unit must first be at its level."""
    cease: int
    """When it may leave its last level."""
    last_mw: float


class Envelope:
    """The least and most MW at each second, from the baseline in the product's direction. NaN is no limit.

    A reading counts until the next, so it is compared with what was instructed when it was taken.
    """

    def __init__(
        self,
        dispatch: Dispatch,
        read_at: Seconds,
        timings: Callable[[int], UnitTimings],
        reserve: Reserve,
        terms: Terms,
    ) -> None:
        self._dispatch, self._timings, self._reserve = dispatch, timings, reserve
        self._least, self._most = terms.least_percent / 100, terms.most_percent / 100
        self.asked_mw: Levels = dispatch.level_mw[read_at]
        self.least_mw, self.most_mw = np.full((2, len(read_at)), np.nan)
        self.at_response = np.zeros(len(read_at), bool)
        self.activations = [self._draw(part) for part in dispatch.activations]
        self.excused = np.array([*(call.excused for call in dispatch.calls), False])[dispatch.call_index]
        self.least_mw[self.excused] = self.most_mw[self.excused] = np.nan

    def _draw(self, activation: slice) -> Activation:
        """Sets the limits for one activation: for each level that is held, and for the ramps between."""
        level = self._dispatch.level_mw
        leaves, left_mw, dues = activation.start, 0.0, []
        for hold in self._dispatch.holds(activation):
            dues.append(due := self._due(leaves, hold))
            self._between(slice(leaves, due), left_mw, level[due])
            self._between(slice(due, hold.stop), level[due : hold.stop], level[due : hold.stop])
            self.at_response[due] = True
            leaves, left_mw = hold.stop, float(level[hold.stop - 1])
        self._between(slice(leaves, activation.stop), left_mw, 0.0)
        if not dues:
            return Activation(activation, activation.stop, activation.stop, float(level[activation].max()))
        return Activation(activation, dues[0], leaves, left_mw)

    def _due(self, leaves: int, hold: slice) -> int:
        """Returns the end of the Response Time, kept within the time that the instructed level lasts."""
        allowed = round((self._reserve.max_full_delivery_minutes or 0) * 60)
        issued = self._dispatch.calls[self._dispatch.call_index[leaves]].issued
        if self._reserve.response_includes_notice and issued is not None:
            allowed -= min(max(leaves - issued, 0), self._timings(leaves).notice)
        return int(min(max(leaves + allowed, hold.start), hold.stop - 1))

    def _between(self, part: slice, from_mw: Levels | float, to_mw: Levels | float) -> None:
        """Sets the limits on the way from one level to another, when the unit may be at either."""
        if part.start == part.stop:
            return
        asked, ends = self.asked_mw[part], (np.minimum(from_mw, to_mw), np.maximum(from_mw, to_mw))
        lowest, highest = np.minimum(ends[0], asked), np.maximum(ends[1], asked)
        if not isinstance(from_mw, np.ndarray):
            highest = np.maximum(highest, self._dispatch.level_mw[part].max())
        self.least_mw[part] = np.where(lowest > 0, self._least * lowest, np.nan)
        self.most_mw[part] = np.where(highest > 0, self._most * highest, np.nan)
