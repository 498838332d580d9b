"""What a BM unit's dynamic parameters say of its speed (Grid Code BC1, Appendix 1).

Running up means becoming more positive. Rates are taken in the order of travel, unless two elbows run the
other way. That order is this project's reading, and matters only where there is a single elbow.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from reserve_auction.settlement.rules.bm.position import Position
from reserve_auction.settlement.rules.capability import Capability
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Levels, Seconds
from reserve_auction.settlement.rules.terms import Reserve

_NOTICES = {1: "NTO", -1: "NTB"}
_RATES = {(1, 1): "RURE", (1, -1): "RURI", (-1, 1): "RDRE", (-1, -1): "RDRI"}
"""By the direction of travel, then the side of zero. Running up is always becoming more positive."""


class _Ramp(NamedTuple):
    minutes: Levels
    slowest_mw_per_minute: Levels
    fastest_mw_per_minute: Levels


def declared_capability(
    position: Position, seconds: Seconds, sign: int, quantity_mw: int, reserve: Reserve
) -> Capability:
    """Returns a BM unit's capability. The ramp back counts only so far as its rates are declared."""
    fpn = position.notified_mw[seconds]
    fpn = np.where(np.isnan(fpn), 0, fpn)
    low, high = (fpn, fpn + quantity_mw) if sign > 0 else (fpn - quantity_mw, fpn)
    out = back = _ramp(position, seconds, sign, low, high)
    cease_minutes = np.zeros(len(seconds))
    if reserve.cease_minutes is not None or reserve.ramp_limit or reserve.min_ramp_mw_per_minute:
        back = _ramp(position, seconds, -sign, low, high)
        cease_minutes = np.fmax(position.setting(_NOTICES[-sign], seconds), 0) + np.fmax(back.minutes, 0)
    slowest = np.minimum(out.slowest_mw_per_minute, back.slowest_mw_per_minute)
    return Capability(
        seconds,
        notice_minutes(position, seconds, sign, reserve),
        out.minutes,
        cease_minutes,
        np.where(np.isnan(out.minutes), np.nan, slowest),
        np.maximum(out.fastest_mw_per_minute, back.fastest_mw_per_minute),
        position.setting("MNZT", seconds),
        position.setting("MZT", seconds),
    )


def notice_minutes(position: Position, seconds: Seconds, sign: int, reserve: Reserve) -> Levels:
    notice = position.setting(_NOTICES[sign], seconds)
    from_zero = (position.notified_mw[seconds] == 0) | reserve.ndz_at_any_level
    return np.where(from_zero, np.maximum(notice, position.setting("NDZ", seconds)), notice)


def _ramp(position: Position, seconds: Seconds, direction: int, low: Levels, high: Levels) -> _Ramp:
    """Times the ramp from `low` to `high` or back. Its minutes are NaN where a needed rate is missing."""
    minutes, fastest, covered_mw = np.zeros((3, len(seconds)))
    slowest = np.full(len(seconds), inf)
    for side, needed in ((1, high.max() > 0), (-1, low.min() < 0)):
        for values, part in position.values_in_force(_RATES[direction, side], seconds) if needed else ():
            for bottom, top, rate in _bands(values, direction, side):
                crossed_mw = np.minimum(high[part], top) - np.maximum(low[part], bottom)
                crossed = np.flatnonzero(crossed_mw > 0)
                places = crossed + part.start
                covered_mw[places] += crossed_mw[crossed]
                minutes[places] += crossed_mw[crossed] / rate if rate else inf
                slowest[places] = np.minimum(slowest[places], rate)
                fastest[places] = np.maximum(fastest[places], rate)
    minutes[covered_mw < high - low - HALF_A_WATT] = np.nan
    return _Ramp(minutes, slowest, fastest)


def _bands(values: tuple[float, ...], direction: int, side: int) -> Iterator[tuple[float, float, float]]:
    """Yields each rate with the MW between which it applies.

    Rates are numbered in the order of travel, unless two elbows plainly run the other way.
    """
    rates, elbows = values[::2], [side * abs(elbow) for elbow in values[1::2]]
    rising = elbows[0] < elbows[1] if len(set(elbows)) > 1 else direction > 0
    edges = [-inf, *sorted(elbows), 0] if side < 0 else [0, *sorted(elbows), inf]
    for (bottom, top), rate in zip(pairwise(edges), rates if rising else rates[::-1], strict=True):
        yield bottom, top, rate
