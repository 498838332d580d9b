"""Tightens the bound by solving stretches of the day apart: Lagrangian decomposition.

Each row and each column is shared among the stretches by its half hours, and the relaxation's duals share
out the gains. A stretch keeps the rows that it has a share of, and may choose its own copy of a bundle that
crosses into another. The stretches' gains sum to the model's, so their optima sum to a bound on it, caps and
all. Relaxed, they sum to just the relaxation's bound; what whole numbers cost each stretch comes off that.

A stretch may also let some markets pay their duals instead of balancing. That is one more relaxation.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout, half_hours_in
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats, sums_by, total
from reserve_auction.clearing.solver.tasks import Task


class Subproblem:
    def __init__(
        self, layout: ModelLayout, relaxation: Relaxation, time_mask: int, markets: Flags, whole: Flags
    ) -> None:
        """Only `markets` must balance, and only the bundles marked `whole` may not be split."""
        program = relaxation.priced
        row_shares, column_shares = (
            _shares(layout.row_time_mask, time_mask),
            _shares(layout.model.time_mask, time_mask),
        )
        row_shares[: len(markets)] *= markets
        duals = np.where(relaxation.balances, 0, relaxation.duals * row_shares)
        gains = sums_by(program.columns, program.weights * duals[program.rows], program.column_count)
        program = replace(
            program,
            gains=gains + column_shares * relaxation.reduced_gains,
            whole=program.whole & (layout.columns_of(whole) | ~layout.owned),
        ).with_rows(row_shares > 0)
        self.columns = (column_shares > 0) | (np.bincount(program.columns, minlength=len(gains)) > 0)
        self._program = program.with_columns(self.columns, np.zeros_like(gains))
        self.relaxed_bound = total(relaxation.row_worth * row_shares) + total(
            relaxation.column_worth * column_shares
        )

    def task(self, values: Floats, nodes: int, options: Options, loss: float) -> Task:
        """Returns the task of proving that every solution falls short by `loss`."""
        return Task(self._program, nodes, values[self.columns], options, cutoff=self.relaxed_bound - loss)

    def loss(self, values: Floats) -> float:
        """Returns how far a solution falls short in this stretch. No more than that can be proved."""
        return self.relaxed_bound - self._program.objective(values[self.columns])


def _shares(time_mask: NDArray[np.int64], stretch_mask: int) -> Floats:
    shares: Floats = half_hours_in(time_mask & stretch_mask).astype(np.float64) / half_hours_in(time_mask)
    return shares
