"""A move: a task over some columns of the model, with the rest held where they are."""

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats, Program
from reserve_auction.clearing.solver.tasks import Phase, Task, TaskResult


class SearchMove:
    def __init__(
        self,
        program: Program,
        free: Flags,
        base: Floats,
        nodes: int,
        options: Options,
        phases: tuple[Phase, ...] = (),
        *,
        feasible: bool = True,
    ) -> None:
        """`feasible` says that `base` is a solution, and so can be the start."""
        self._free = free
        self._base = base
        part = program.with_columns(free, base)
        used = part.used_rows()
        own = tuple(Phase(decided[free], rows[used]) for decided, rows in phases)
        self.task = Task(part.with_rows(used), nodes, base[free] if feasible else None, options, own)

    def result(self, task_result: TaskResult | None) -> Floats | None:
        if task_result is None or task_result.values is None:
            return None
        values = self._base.copy()
        values[self._free] = task_result.values
        return values


def phase(layout: ModelLayout, bundles: Flags, markets: Flags) -> Phase:
    """Decides `bundles` while only `markets` balance."""
    program = layout.model.program
    decided = np.zeros(program.column_count, dtype=np.bool_)
    decided[layout.parents[bundles]] = True
    rows = np.ones(program.row_count, dtype=np.bool_)
    rows[: len(markets)] = markets
    return Phase(decided, rows)
