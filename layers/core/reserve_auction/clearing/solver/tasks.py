"""Work for HiGHS, bounded in nodes and never in time, so that it gives the same result on any machine."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.branching import ROUNDING, branch
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats, Program
from reserve_auction.market.faults import SolverError

_LIGHT_COLUMNS = 500
_LIGHT_NODES = 500
_LATER_PHASE_NODES = 200
_LATER_PHASE_OPTIONS: Options = {**ROUNDING, "mip_abs_gap": 2.0}
_MIN_PHASE_GAIN = 0.5  # Pounds.


class Phase(NamedTuple):
    """Decides some whole-number columns ahead of the rest, in an easier program."""

    decided: Flags
    """The columns that this phase decides. The others may be fractional meanwhile."""
    rows: Flags
    """The rows that hold in this phase."""


@dataclass(frozen=True, slots=True)
class Task:
    program: Program
    nodes: int = 0
    """The most nodes of branch and bound. With none, the task is the relaxation."""
    start: Floats | None = None
    options: Options = field(default_factory=dict)
    phases: tuple[Phase, ...] = ()
    cutoff: float = -math.inf
    """It need prove only that no solution is better than this."""

    @property
    def is_light(self) -> bool:
        """Whether it is sure to be over in a moment."""
        return self.program.column_count <= _LIGHT_COLUMNS and self.nodes <= _LIGHT_NODES


@dataclass(frozen=True, slots=True)
class TaskResult:
    values: Floats | None = None
    """None if nothing other than the start was found."""
    bound: float = math.inf
    finished: bool = False
    """Whether it ended before its limit of nodes."""
    duals: Floats | None = None


def solve_task(task: Task) -> TaskResult:
    """Solves one task in this process. Raises `SolverError` if HiGHS fails."""
    program = task.program
    if not task.nodes or not program.column_count:
        values, duals = highs.solve_linear(program, task.options)
        return TaskResult(values, program.objective(values), True, duals)
    if task.phases:
        return _solve_in_phases(task)
    found = branch(program, task.start, task.nodes, task.options, task.cutoff)
    if found.values is None or (task.start is not None and np.array_equal(found.values, task.start)):
        return TaskResult(None, found.bound, found.finished)
    return TaskResult(with_exact_integers(program, found.values), found.bound, found.finished)


def _solve_in_phases(task: Task) -> TaskResult:
    """Solves a task phase by phase, each holding what the last one decided.

    It stops as soon as a phase promises no more than the start.
    """
    assert task.start is not None
    program, values = task.program, task.start.copy()
    to_beat = program.objective(values) + _MIN_PHASE_GAIN
    free = np.ones(program.column_count, dtype=np.bool_)
    finished = False
    last = Phase(program.whole, np.ones(program.row_count, dtype=np.bool_))
    for step, (decided, rows) in enumerate((*task.phases, last)):
        easier = replace(program, whole=decided).with_rows(rows).with_columns(free, values)
        if step == 0:
            found = branch(easier, values, task.nodes, task.options)
            finished = found.finished
        else:
            found = branch(easier, None, _LATER_PHASE_NODES, _LATER_PHASE_OPTIONS)
        if found.values is None:
            return TaskResult(finished=finished)
        values[free] = found.values
        values[decided] = np.rint(values[decided])
        free &= ~decided
        if program.objective(values) < to_beat and rows is not last.rows:
            return TaskResult(finished=finished)
    return TaskResult(with_exact_integers(program, values), finished=finished)


def with_exact_integers(program: Program, values: Floats) -> Floats | None:
    """Returns the best solution with these whole numbers exact. HiGHS lets them miss by a millionth."""
    values = np.rint(values) + 0.0
    try:
        values[~program.whole], _ = highs.solve_linear(program.with_columns(~program.whole, values))
    except SolverError:
        return None
    return values
