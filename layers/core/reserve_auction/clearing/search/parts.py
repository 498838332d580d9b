"""Tightens the bound by solving stretches of the day apart: Lagrangian decomposition.

Each row and each column is shared among the stretches by its half hours, and the relaxation's duals share
out the gains. A stretch keeps every row that it has a share of, and may choose its own copy of a bundle that
crosses into another. The stretches' gains sum to the model's, so their optima sum to a bound on it, caps and
all. Relaxed, they sum to just the relaxation's bound; what whole numbers cost each stretch comes off that.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from reserve_auction.clearing.highs import Options
from reserve_auction.clearing.program import Floats, sums_by, total
from reserve_auction.clearing.search.layout import Layout
from reserve_auction.clearing.search.relaxation import Relaxation
from reserve_auction.clearing.search.tasks import Task

Stretch = tuple[int, int]
"""Its first block, and the block after its last."""


class Part:
    def __init__(
        self, layout: Layout, relaxation: Relaxation, row_times: NDArray[np.int64], times: int
    ) -> None:
        program, model = relaxation.priced, layout.model
        row_shares, column_shares = _shares(row_times, times), _shares(model.times, times)
        duals = np.where(relaxation.balances, 0, relaxation.duals * row_shares)
        gains = sums_by(program.columns, program.weights * duals[program.rows], program.column_count)
        program = replace(program, gains=gains + column_shares * relaxation.reduced_gains)
        program = program.with_rows(row_shares > 0)
        self.columns = (column_shares > 0) | (np.bincount(program.columns, minlength=len(gains)) > 0)
        self._program = program.with_columns(self.columns, np.zeros_like(gains))
        self._long = np.bitwise_count(model.times[self.columns]) > 1
        self.relaxed_bound = total(relaxation.row_worth * row_shares) + total(
            relaxation.column_worth * column_shares
        )

    def task(self, values: Floats, nodes: int, options: Options, *, exact: bool) -> Task:
        """Unless `exact`, bundles of one half hour may be split. They are many, and matter least."""
        program = self._program if exact else replace(self._program, whole=self._program.whole & self._long)
        return Task(program, nodes, values[self.columns], options)

    def loss(self, values: Floats) -> float:
        """How far a solution falls short in this stretch. No more than that can be proved."""
        return self.relaxed_bound - self._program.objective(values[self.columns])


class Parts:
    def __init__(self, layout: Layout, relaxation: Relaxation) -> None:
        self._layout = layout
        self._relaxation = relaxation
        self._row_times = _row_times(layout)
        self._losses: dict[Stretch, float] = {}

    def part(self, stretch: Stretch) -> Part:
        return Part(
            self._layout, self._relaxation, self._row_times, sum(self._layout.blocks[slice(*stretch)])
        )

    def prove(self, stretch: Stretch, loss: float) -> None:
        self._losses[stretch] = max(self._losses.get(stretch, 0), loss)

    @property
    def bound(self) -> float:
        """From the best choice of stretches that do not overlap."""
        proved = [0.0]
        for end in range(1, len(self._layout.blocks) + 1):
            proved.append(max(proved[first] + self._losses.get((first, end), 0) for first in range(end)))
        return self._relaxation.bound - proved[-1]

    def division(self, width: int) -> list[Stretch]:
        """The day in stretches of at most `width` blocks, cut where the fewest undecided bundles cross."""
        layout, blocks = self._layout, self._layout.blocks
        values = self._relaxation.values[layout.parents]
        doubt = 1 / (1 + self._relaxation.regrets) + 100 * values * (1 - values)
        _, services = np.unique(layout.services, return_inverse=True)
        doubt /= np.bincount(services)[services]
        best: list[tuple[float, tuple[int, ...]]] = [(0.0, (0,))]
        for end in range(1, len(blocks) + 1):
            earlier = sum(blocks[:end])
            crossing = (layout.times & earlier != 0) & (layout.times & ~earlier != 0)
            cost, cuts = min(best[max(end - width, 0) : end])
            best.append((cost + total(doubt[crossing]) + 1e-6, (*cuts, end)))
        return list(pairwise(best[-1][1]))


def _shares(times: NDArray[np.int64], stretch_times: int) -> Floats:
    shares: Floats = np.bitwise_count(times & stretch_times).astype(np.float64) / np.bitwise_count(times)
    return shares


def _row_times(layout: Layout) -> NDArray[np.int64]:
    """The half hours that a row's columns have in common or, if there are none, all of theirs."""
    model, program = layout.model, layout.model.program
    common = np.full(program.row_count, layout.day, dtype=np.int64)
    np.bitwise_and.at(common, program.rows, model.times[program.columns])
    either = np.zeros_like(common)
    np.bitwise_or.at(either, program.rows, model.times[program.columns])
    times = np.where(common != 0, common, either)
    times[: len(model.markets)] = [model.markets.times[market.window] for market in model.markets.all]
    return times
