"""What a unit was told to deliver in one direction, from instructions or from bid-offer acceptances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.evidence import BmSegment, Instruction, Segment
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Flags, Horizon, Levels, Seconds, stretches

_MID_SECOND = 0.5
_MIN_ACCEPTANCE_MW = 1
"""Acceptances are in whole MW, so one that leaves a sloping notification can cross it by less than this."""


@dataclass(frozen=True, slots=True)
class Call:
    """One instruction or acceptance."""

    label: str
    part: slice
    issued: int | None
    excused: bool = False
    """The unit did not have to follow it (8.10, 10.2)."""


@dataclass(frozen=True)
class Dispatch:
    """A unit's calls in one product. Levels are MW from the baseline in its direction, or 0 with no call."""

    calls: Sequence[Call]
    """In order of issue. A later one overrides an earlier."""
    level_mw: Levels
    """The level at the start of each second."""
    expected_mw: Levels
    """The mean over each second, and so its expected volume (Schedule 4)."""
    target_mw: tuple[Levels, Levels]
    """The level as the call states it, at the start and the middle of each second."""

    @cached_property
    def call_index(self) -> Seconds:
        """For each second, the index of the call in force, or -1."""
        index = np.full(len(self.level_mw), -1)
        for number, call in enumerate(self.calls):
            index[call.part] = number
        return index

    @cached_property
    def activations(self) -> list[slice]:
        """Each unbroken time away from the baseline, which can be a series of contiguous calls."""
        return stretches(self.expected_mw > HALF_A_WATT)

    def holds(self, activation: slice) -> Iterator[slice]:
        """Yields the parts of an activation in which the unit is to hold a level, between its ramps."""
        level, target = self.level_mw[activation], self.target_mw[0][activation]
        steady = _same(level, self.expected_mw[activation]) | _same(target, self.target_mw[1][activation])
        steps = ~(_same(level[1:], level[:-1]) | _same(target[1:], target[:-1]))
        for run in stretches(steady):
            cuts = (np.flatnonzero(steps[run.start : run.stop - 1]) + run.start + 1).tolist()
            for start, stop in pairwise([run.start, *cuts, run.stop]):
                yield slice(activation.start + start, activation.start + stop)


def latest_instructions(rows: Sequence[Instruction]) -> list[Instruction]:
    """Returns the last version of each instruction, in order of start. A cancelled one was never given."""
    latest = {row.instruction_id: row for row in rows}
    return sorted((row for row in latest.values() if row.status != "cancelled"), key=lambda row: row.start)


def in_recovery(instruction: Instruction, others: Sequence[Instruction], recovery: timedelta) -> bool:
    """Whether it starts in the Recovery Period after one of `others`, which are in the same direction.

    An instruction that is accepted and carries straight on from the last has left the unit no pause.
    """
    ends = [row.end for row in others if row.status == "accepted" and row.start < instruction.start]
    if not ends or (instruction.status == "accepted" and max(ends) == instruction.start):
        return False
    return max(ends) <= instruction.start < max(ends) + recovery


def instructed(accepted: Sequence[tuple[Instruction, bool]], sign: int, horizon: Horizon) -> Dispatch:
    """Builds a non-BM unit's dispatch from one product's instructions, each with whether it is excused."""
    segments = [
        Segment(unit=row.unit, start=one.at, end=other.at, from_mw=one.mw, to_mw=other.mw)
        for row, _ in accepted
        for one, other in pairwise(row.points)
    ]
    level, expected = (np.fmax(sign * horizon.profile(segments, into), 0) for into in (0, _MID_SECOND))
    calls = [
        Call(row.instruction_id, horizon.seconds(*row.span), _second(row.issued, horizon), excused)
        for row, excused in accepted
    ]
    return Dispatch(calls, level, expected, (level, expected))


def accepted_in_bm(
    acceptances: Sequence[BmSegment], notifications: Sequence[BmSegment], sign: int, horizon: Horizon
) -> Dispatch:
    """Builds a BM unit's dispatch. An acceptance states output, so it asks for the distance from the PN."""
    rows = sorted(acceptances, key=lambda row: (row.issued or row.start, row.number))
    target = horizon.profile(rows), horizon.profile(rows, _MID_SECOND)
    level = np.fmax(sign * (target[0] - horizon.profile(notifications)), 0)
    expected = np.fmax(sign * (target[1] - horizon.profile(notifications, _MID_SECOND)), 0)
    for part in stretches(expected > 0):
        if max(level[part].max(), expected[part].max()) < _MIN_ACCEPTANCE_MW - HALF_A_WATT:
            level[part] = expected[part] = 0
    calls = [
        Call(
            str(number),
            horizon.seconds(min(row.start for row in own), max(row.end for row in own)),
            _second(own[0].issued, horizon),
        )
        for number, own in group_by(rows, lambda row: row.number).items()
    ]
    return Dispatch(calls, level, expected, target)


def _second(instant: datetime | None, horizon: Horizon) -> int | None:
    return horizon.second(instant) if instant else None


def _same(one: Levels, other: Levels) -> Flags:
    return np.abs(one - other) < 1e-9
