"""What a unit was told to deliver in one direction, from instructions or from bid-offer acceptances."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from reserve_auction.settlement.rules.acceptances import standing_acceptances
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
    sign: int
    level_mw: Levels
    """The level at the start of each second."""
    expected_mw: Levels
    """The mean over each second, and so its expected volume (Schedule 4)."""
    signed_mw: Levels
    """As `level_mw`, but negative while the unit is called in the other direction."""
    slope_mw: Levels
    """How far `signed_mw` ramps within each second."""
    ramping: Flags
    """Whether the call itself is ramping in the product's direction, and not just the baseline under it."""
    min_mw: float
    """A level under this may be only the rounding of the call, and need not be delivered."""

    @cached_property
    def call_index(self) -> Seconds:
        """For each second, the index of the call in force, or -1."""
        index = np.full(len(self.level_mw), -1)
        for number, call in enumerate(self.calls):
            index[call.part] = number
        return index

    @cached_property
    def excused(self) -> Flags:
        """For each second, whether the call in force did not have to be followed."""
        excused = np.zeros(len(self.level_mw), bool)
        for call in self.calls:
            excused[call.part] = call.excused
        return excused

    @cached_property
    def activations(self) -> list[slice]:
        """Each time from leaving the baseline until next touching it: one call, or a contiguous series."""
        activations = []
        for run in stretches(self.expected_mw > HALF_A_WATT):
            touches = np.flatnonzero(self.level_mw[run][1:] <= HALF_A_WATT) + run.start + 1
            activations += [slice(*ends) for ends in pairwise([run.start, *touches.tolist(), run.stop])]
        return activations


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
    """Builds a non-BM unit's dispatch from one service's instructions, each with whether it is excused.

    An instruction in the other direction overrides an earlier one only while it asks for something.
    """
    calls, segments = [], []
    for row, excused in sorted(accepted, key=lambda each: each[0].issued or each[0].start):
        own = [
            Segment(unit=row.unit, start=one.at, end=other.at, from_mw=one.mw, to_mw=other.mw)
            for one, other in pairwise(row.points)
        ]
        if any(sign * point.mw < 0 for point in row.points):
            own = [each for each in own if each.from_mw or each.to_mw]
        if own:
            part = horizon.seconds(own[0].start, own[-1].end)
            calls.append(Call(row.instruction_id, part, _second(row.issued, horizon), excused))
            segments += own
    start, middle = (sign * horizon.profile(segments, into) for into in (0, _MID_SECOND))
    return _dispatch(calls, sign, start, middle, _differ(start, middle), 0)


def accepted_in_bm(
    acceptances: Sequence[BmSegment], notifications: Sequence[BmSegment], sign: int, horizon: Horizon
) -> Dispatch:
    """Builds a BM unit's dispatch. An acceptance states output, so it asks for the distance from the PN."""
    standing = standing_acceptances(acceptances)
    calls = [
        Call(
            str(own[0].number),
            horizon.seconds(min(row.start for row in own), max(row.end for row in own)),
            _second(own[0].issued, horizon),
        )
        for own in standing
    ]
    rows = [row for own in standing for row in own]
    target = horizon.profile(rows), horizon.profile(rows, _MID_SECOND)
    start = sign * (target[0] - horizon.profile(notifications))
    middle = sign * (target[1] - horizon.profile(notifications, _MID_SECOND))
    return _dispatch(
        calls, sign, start, middle, _differ(*target) & _differ(start, middle), _MIN_ACCEPTANCE_MW
    )


def _dispatch(
    calls: Sequence[Call], sign: int, start_mw: Levels, middle_mw: Levels, ramping: Flags, min_mw: float
) -> Dispatch:
    """Builds a dispatch from the levels at the start and middle of each second. NaN is no call."""
    uncalled = np.isnan(start_mw)
    start_mw[uncalled] = middle_mw[uncalled] = 0
    level, expected = np.maximum(start_mw, 0), np.maximum(middle_mw, 0)
    for part in stretches(expected > 0) if min_mw else ():
        if max(level[part].max(), expected[part].max()) < min_mw - HALF_A_WATT:
            level[part] = expected[part] = 0
    slope = (middle_mw - start_mw) / _MID_SECOND
    return Dispatch(calls, sign, level, expected, start_mw, slope, ramping & (expected > HALF_A_WATT), min_mw)


def _second(instant: datetime | None, horizon: Horizon) -> int | None:
    return horizon.second(instant) if instant else None


def _differ(one: Levels, other: Levels) -> Flags:
    return np.abs(one - other) > 1e-9
