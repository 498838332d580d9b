"""Divides the day into stretches that are as nearly independent as it allows."""

from itertools import pairwise

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.solver.program import total

Stretch = tuple[int, int]
"""Its first block, and the block after its last."""


def divide_day(layout: ModelLayout, relaxation: Relaxation, width: int) -> list[Stretch]:
    """Cuts the day into stretches of at most `width` blocks, where the fewest undecided bundles cross."""
    values = relaxation.values[layout.parents]
    uncertainty = 1 / (1 + relaxation.regrets) + 100 * values * (1 - values)
    uncertainty /= np.bincount(layout.services)[layout.services]
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, (0,))]
    for end in range(1, len(layout.blocks) + 1):
        earlier = sum(layout.blocks[:end])
        crossing = (layout.time_mask & earlier != 0) & (layout.time_mask & ~earlier != 0)
        cost, cuts = min(best[max(end - width, 0) : end])
        best.append((cost + total(uncertainty[crossing]) + 1e-6, (*cuts, end)))
    return list(pairwise(best[-1][1]))


def across_cuts(stretches: list[Stretch]) -> list[Stretch]:
    """Returns the two blocks on either side of each cut."""
    return [(cut - 1, cut + 1) for cut, _ in stretches[1:]]
