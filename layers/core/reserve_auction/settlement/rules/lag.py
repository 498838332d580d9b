"""How far from what is due a unit can read while it follows faithfully.

No unit moves in no time, and no meter is exact. A faithful unit reads within 50 kW and is about two seconds
late, whether by a plain delay or by closing the gap gradually (a first-order lag). 50 kW is 5% of the
smallest call, so this lies within 95% to 120% except in the seconds during and just after a move.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reserve_auction.settlement.rules.horizon import Levels, Seconds

NOISE_MW = 0.05
MEMORY_SECONDS = 30
"""After so long, a lag leaves nothing of a move."""
_LAG_SECONDS = 2.6
"""Two seconds, and a margin because a reading is counted for a whole second and not for its own instant."""
_YET_TO_FOLLOW = (
    *(np.clip(late - np.arange(3), 0, 1) for late in (1, 2, _LAG_SECONDS)),
    -_LAG_SECONDS * np.diff(np.exp(-np.arange(MEMORY_SECONDS + 1) / _LAG_SECONDS)),
)
"""For three delays and a first-order lag, the share of a move that is left at each second after it."""


class LagAllowance(NamedTuple):
    """The MW by which a faithful unit can read below and above what is due."""

    below_mw: Levels
    above_mw: Levels


def lag_allowance(parts_mw: Iterable[Levels], seconds: Seconds) -> LagAllowance:
    """Returns the allowance at each of `seconds`, for an output that is the sum of `parts_mw`.

    Each part may be followed with its own lag. `seconds` must be made of unbroken runs, and the answer
    holds from `MEMORY_SECONDS` into each.
    """
    below, above = np.full((2, len(seconds)), NOISE_MW)
    before = np.maximum(seconds - 1, 0)
    for part in parts_mw:
        moves = part[seconds] - part[before]
        moves[np.isnan(moves)] = 0
        if moves.any():
            shortfalls = np.array([np.convolve(moves, shares)[: len(moves)] for shares in _YET_TO_FOLLOW])
            below += shortfalls.max(axis=0, initial=0)
            above -= shortfalls.min(axis=0, initial=0)
    return LagAllowance(below, above)
