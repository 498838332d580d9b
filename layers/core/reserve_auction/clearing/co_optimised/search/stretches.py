"""Divides the day into stretches that are as nearly independent as it allows."""

from itertools import pairwise

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.solver.program import total

Stretch = tuple[int, int]
"""Its first block, and the block after its last."""


def division(layout: ModelLayout, relaxation: Relaxation, width: int) -> list[Stretch]:
    """The day in stretches of at most `width` blocks, cut where the fewest undecided bundles cross."""
    values = relaxation.values[layout.parents]
    doubt = 1 / (1 + relaxation.regrets) + 100 * values * (1 - values)
    doubt /= np.bincount(layout.services)[layout.services]
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, (0,))]
    for end in range(1, len(layout.blocks) + 1):
        earlier = sum(layout.blocks[:end])
        crossing = (layout.times & earlier != 0) & (layout.times & ~earlier != 0)
        cost, cuts = min(best[max(end - width, 0) : end])
        best.append((cost + total(doubt[crossing]) + 1e-6, (*cuts, end)))
    return list(pairwise(best[-1][1]))


def across(stretches: list[Stretch]) -> list[Stretch]:
    """The two blocks on either side of each cut."""
    return [(cut - 1, cut + 1) for cut, _ in stretches[1:]]
