"""Branch and bound in HiGHS, on each independent component of a program in turn."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np

from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats, Indices, Program
from reserve_auction.market.faults import SolverError

_SMALL_COMPONENT = 40  # Columns. Smaller ones cost less together than a call each.
_USABLE_STATUSES = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit)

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
# With a poor start or none, branching needs the help of HiGHS's search around the rounded relaxation.
ROUNDING: Options = {**BRANCHING, "mip_heuristic_run_rens": True}


class Branched(NamedTuple):
    values: Floats | None
    """None if no solution was found."""
    bound: float
    finished: bool


def branch(
    program: Program, start: Floats | None, nodes: int, options: Options, cutoff: float = -math.inf
) -> Branched:
    """Solves a program by branch and bound.

    A tree over independent components is the product of theirs, so each gets its own tree and `nodes`. It
    looks no further for solutions that are worse than `cutoff`, so its bound goes no lower than that.
    """
    components = sorted(_components(program), key=np.count_nonzero)
    if "mip_abs_gap" in options:
        options = {**options, "mip_abs_gap": float(options["mip_abs_gap"]) / max(len(components), 1)}
    values, bounds, finished = np.zeros(program.column_count), list[float](), True
    for columns in components:
        component = program.with_columns(columns, np.zeros_like(values))
        component = component.with_rows(component.used_rows())
        least = (
            cutoff - math.fsum(bounds) if columns is components[-1] and component.whole.any() else -math.inf
        )
        found = _branch(component, None if start is None else start[columns], nodes, options, least)
        if found.values is None:
            return Branched(None, math.inf, found.finished)
        values[columns] = found.values
        bounds.append(max(found.bound, least))
        finished &= found.finished
    return Branched(values, math.fsum(bounds), finished)


def _branch(program: Program, start: Floats | None, nodes: int, options: Options, cutoff: float) -> Branched:
    # HiGHS minimises inside, and takes its cutoff that way round.
    solver = highs.load(program, {**options, "mip_max_nodes": nodes, "objective_bound": -cutoff})
    is_linear = not program.whole.any()
    if start is not None and not is_linear:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    solver.run()
    status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    to_beat = -math.inf if start is None else program.objective(start)
    if status == highspy.HighsModelStatus.kInfeasible and (start is None or to_beat < cutoff):
        return Branched(start, -math.inf, True)
    bound = info.objective_function_value if is_linear else info.mip_dual_bound
    if status not in _USABLE_STATUSES or bound < to_beat - 1e-3:
        raise SolverError(f"HiGHS ended with the status {solver.modelStatusToString(status)}")
    improved = solution.value_valid and info.objective_function_value > to_beat + 1e-7
    values = np.array(solution.col_value) if improved else start
    return Branched(values, bound, status == highspy.HighsModelStatus.kOptimal)


def component_labels(rows: Indices, columns: Indices, row_count: int, column_count: int) -> Indices:
    """Gives each column the number of the first that it is joined to by a chain of rows."""
    labels = np.arange(column_count, dtype=np.int32)
    while True:
        of_rows = np.full(row_count, column_count, dtype=np.int32)
        np.minimum.at(of_rows, rows, labels[columns])
        joined = labels.copy()
        np.minimum.at(joined, columns, of_rows[rows])
        if np.array_equal(joined, labels):
            return labels
        labels = joined[joined]


def _components(program: Program) -> Iterator[Flags]:
    """Sets of columns that share no row. Those that are small, or need no branching, make one set."""
    labels = component_labels(program.rows, program.columns, program.row_count, program.column_count)
    apart = (np.bincount(labels) > _SMALL_COMPONENT) & (np.bincount(labels, program.whole) > 0)
    labels = np.where(apart[labels], labels, -1)
    return (labels == label for label in np.unique(labels))
