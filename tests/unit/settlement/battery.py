"""Simulates busy dispatch and batteries that follow it, apart from the code under test.

Times are seconds from the start of the first window. Levels are MW, export positive.
"""

import random
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

WINDOWS, WINDOW = 4, 1800
LENGTH = (WINDOWS + 1) * WINDOW
RESPONSE_SECONDS = {"QR": 60, "SR": 900, "BR": 600}
NOISE_MW = 0.05


@dataclass
class Order:
    """An acceptance, whose points are output, or an instruction, whose points are from the baseline."""

    number: int
    issued: int
    points: list
    first_version: list | None = None
    """The points as they were published before a correction."""


def draw(levels, points):
    for (start, low), (end, high) in pairwise(points):
        levels[start:end] = np.linspace(low, high, end - start, endpoint=False)


@dataclass
class BusyDay:
    """Two hours of calls: alone, back to back, overlapping, cut short, reversed and corrected."""

    seed: int
    service: str
    in_bm: bool
    baseline: list = field(default_factory=list)
    orders: list = field(default_factory=list)

    def __post_init__(self):
        self._random = random.Random(f"{self.seed} {self.service} {self.in_bm}")
        self.response = RESPONSE_SECONDS[self.service]
        self.metering_seconds = 15 if self.service == "SR" else 1
        self.first_reading = self._random.randrange(self.metering_seconds)
        self._nominate()
        self.baseline_mw = np.zeros(LENGTH)
        draw(self.baseline_mw, self.baseline)
        self.due_mw = self.baseline_mw.copy()
        self._dispatch()
        self.asked_mw = self.due_mw - self.baseline_mw

    def _nominate(self):
        pick = self._random
        moves = pick.choice([(), ("step",), ("slope",), ("step", "slope")])
        second, level = 0, pick.choice([0, 0, 20, -15])
        self.baseline = [(0, level)]
        while second < LENGTH:
            second = min(second + 60 * pick.choice([1, 2, 5, 13, 30]), LENGTH)
            move, other = pick.choice([None, *moves]), pick.randint(-25, 25)
            self.baseline.append((second, other if move == "slope" else level))
            level = other if move else level
            self.baseline.append((second, level))

    def _dispatch(self):
        pick = self._random
        start = 60 * pick.randint(1, 8)
        while start < WINDOWS * WINDOW - 60:
            points = self._points(start)
            if points[-1][0] >= LENGTH - 60:
                break
            order = Order(len(self.orders) + 1, start - 30, points)
            if pick.random() < 0.15:
                order.first_version = self._points(start)
            self.orders.append(order)
            level = np.zeros(LENGTH)
            draw(level, points)
            part = slice(start, points[-1][0])
            self.due_mw[part] = level[part] + (0 if self.in_bm else self.baseline_mw[part])
            overlapping = start + 60 * pick.randint(1, (part.stop - start) // 60)
            rest = 60 * pick.choice([1, 2, 4, self.response // 60 + 2])
            start = pick.choice([part.stop, overlapping, part.stop + rest, part.stop + rest])

    def _points(self, start):
        pick = self._random
        sign, ramp = pick.choice([1, -1]), pick.choice([0, 0, 1, 20, 60, 60, 60, 120])
        ramp = min(ramp, self.response) if pick.random() < 0.8 else ramp
        baseline = self.baseline_mw if self.in_bm else np.zeros(LENGTH)

        def at(second, mw):
            return second, round(baseline[min(second, LENGTH - 1)]) + mw

        now = self.due_mw[start] - (0 if self.in_bm else self.baseline_mw[start])
        points, second = [(start, round(now) if self.in_bm or sign * now > 0 else 0)], start
        for _ in range(pick.choice([1, 1, 1, 2, 3])):
            minutes = pick.choice([1, 1, 2, 2, 3, 5, 9, self.response // 60 + 4])
            mw, end = sign * pick.choice([3, 3, 4, 7, 10, 25, 50]), second + ramp + 60 * minutes
            points.append(at(second + ramp, mw))
            points.append(at(end, mw) if pick.random() < 0.3 else (end, points[-1][1]))
            second = end
        return [*points, at(second + ramp, 0)]

    @cached_property
    def readings(self):
        return np.arange(self.first_reading, LENGTH, self.metering_seconds)

    def noise(self):
        """Returns errors that are often at their very limit."""
        errors = np.random.default_rng(self.seed).uniform(-2 * NOISE_MW, 2 * NOISE_MW, LENGTH)
        return errors.clip(-NOISE_MW, NOISE_MW)

    def windows_with_a_level_to_meet(self):
        """Returns the (sign, window) of each reading at which 3 MW or more is plainly due.

        Either nothing has moved for the response time, or it is the last reading of a lone, level call.
        """
        found = set()
        for second in self.readings[(np.abs(self.asked_mw[self.readings]) >= 3)]:
            since = slice(max(second - self.response - 1, 0), second + 1)
            if not np.ptp(self.baseline_mw[since]) and not np.ptp(self.asked_mw[since]):
                found.add(self._window_of(second))
        for _, end in self._lone_calls(60):
            found.add(self._window_of(self.readings[self.readings < end][-1]))
        return {each for each in found if each[1] < WINDOWS}

    def windows_with_a_call_from_rest(self, late):
        """Returns the (sign, window) in which each call falls due that finds so late a unit still at rest."""
        found = set()
        for start, end in self._lone_calls(late):
            due = self.readings[self.readings >= start + self.response][:1]
            found.add(self._window_of(min([*due, self.readings[self.readings < end][-1]])))
        return {each for each in found if each[1] < WINDOWS}

    def _lone_calls(self, rest):
        """Yields the start, and the end of the hold, of each call to one level that nothing else disturbs."""
        for order in (each for each in self.orders if len(each.points) == 4):
            start, arrives, end, stop = (second for second, _ in order.points)
            before, around = slice(max(start - rest, 0), start), slice(max(start - rest, 0), stop + 1)
            others = (each.points for each in self.orders if each is not order)
            if (
                arrives - start <= self.response
                and not np.ptp(self.baseline_mw[around])
                and not self.asked_mw[before].any()
                and not any(points[0][0] <= stop and points[-1][0] >= start for points in others)
            ):
                yield start, end

    def _window_of(self, second):
        return int(np.sign(self.asked_mw[second])), int(second // WINDOW)


def delayed(levels, seconds):
    return np.interp(np.arange(LENGTH) - seconds, np.arange(LENGTH), levels)


def first_order(levels, seconds):
    """Closes the gap in tenths of a second, with a time constant of `seconds`."""
    fine = np.repeat(levels, 10)
    slopes = np.diff(levels, append=levels[-1])
    smooth = np.isclose(slopes, np.roll(slopes, 1)) | np.isclose(slopes, np.roll(slopes, -1))
    fine += np.outer(np.where(smooth, slopes, 0), (np.arange(10) + 0.5) / 10).ravel()
    weights = np.exp(-np.arange(400) / 10 / seconds)
    return levels[0] + np.convolve(np.r_[0, fine - levels[0]], weights / weights.sum())[: len(fine) : 10]


def ramp_limited(levels, seconds):
    """Moves no faster than lets it make the largest step in `seconds`."""
    most, output = np.abs(np.diff(levels)).max() / seconds, [levels[0]]
    for level in levels[:-1]:
        output.append(output[-1] + min(max(level - output[-1], -most), most))
    return np.array(output)


FAITHFUL = {
    "on time": lambda day: day.due_mw,
    "output 1 s late": lambda day: delayed(day.due_mw, 1),
    "output 2 s late": lambda day: delayed(day.due_mw, 2),
    "output 1.3 s late": lambda day: delayed(day.due_mw, 1.3),
    "call 2 s late": lambda day: day.baseline_mw + delayed(day.asked_mw, 2),
    "first-order output": lambda day: first_order(day.due_mw, 2),
    "first-order call": lambda day: day.baseline_mw + first_order(day.asked_mw, 2),
    "late, then first-order": lambda day: first_order(delayed(day.due_mw, 1), 1),
    "ramp-limited": lambda day: ramp_limited(day.due_mw, 2),
}
"""Each battery's output, before noise."""
