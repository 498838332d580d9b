"""One call to HiGHS, bounded by work and never by time, so that it gives the same answer on any machine."""

import math
from dataclasses import dataclass, field

import highspy
import numpy as np

from reserve_auction.clearing import highs
from reserve_auction.clearing.highs import Options, SolverError
from reserve_auction.clearing.program import Floats, Program

_LIGHT_COLUMNS = 500
_LIGHT_NODES = 500
_ENDED_WELL = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit)

# On programs of a few thousand columns with a good start, plain branching is several times quicker than
# HiGHS's default mix of restarts, cuts, heuristics and strong branching.
BRANCHING: Options = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 1,
    "mip_pool_soft_limit": 10,
    "mip_pscost_minreliable": 1,
}
# With a poor start, branching needs the help of HiGHS's search around the rounded relaxation.
ROUNDING: Options = {**BRANCHING, "mip_heuristic_run_rens": True}


@dataclass(frozen=True, slots=True)
class Task:
    program: Program
    nodes: int = 0
    """The most nodes of branch and bound. With none, the task is the relaxation."""
    start: Floats | None = None
    options: Options = field(default_factory=dict)

    @property
    def is_light(self) -> bool:
        """Whether it is sure to be over in a moment."""
        return self.program.column_count <= _LIGHT_COLUMNS and self.nodes <= _LIGHT_NODES


@dataclass(frozen=True, slots=True)
class Answer:
    values: Floats | None = None
    """None if nothing better than the start was found."""
    bound: float = math.inf
    finished: bool = False
    """Whether it ended before its limit of nodes."""
    duals: Floats | None = None


def perform(task: Task) -> Answer:
    """Raises `SolverError` if HiGHS fails."""
    program, options = task.program, task.options
    if not task.nodes or not program.whole.any():
        values, duals = highs.solve_linear(program, options)
        return Answer(values, program.objective(values), True, duals)

    solver = highs.load(program, {**options, "mip_max_nodes": task.nodes})
    to_beat = -math.inf
    if task.start is not None:
        solver.setSolution(len(task.start), np.arange(len(task.start), dtype=np.int32), task.start)
        to_beat = program.objective(task.start)
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible and task.start is None:
        return Answer(finished=True)
    info, solution = solver.getInfo(), solver.getSolution()
    if status not in _ENDED_WELL or info.mip_dual_bound < to_beat - 1e-3:
        raise SolverError(f"HiGHS ended with the status {solver.modelStatusToString(status)}")
    improved = solution.value_valid and info.objective_function_value > to_beat + 1e-7
    return Answer(
        _settled(program, np.array(solution.col_value)) if improved else None,
        info.mip_dual_bound,
        status == highspy.HighsModelStatus.kOptimal,
    )


def _settled(program: Program, values: Floats) -> Floats | None:
    """The best solution with these whole numbers exact. HiGHS lets them miss by a millionth."""
    values = np.rint(values) + 0.0
    try:
        values[~program.whole], _ = highs.solve_linear(
            program.with_columns(~program.whole, values)
        )
    except SolverError:
        return None
    return values
