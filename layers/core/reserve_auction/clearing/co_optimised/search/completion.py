"""Makes a solution of ratios that are nearly one: rounded for publication, or carried from another model."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from reserve_auction.clearing.co_optimised.search.incumbent import is_solution
from reserve_auction.clearing.co_optimised.search.moves import SearchMove
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.branching import BRANCHING
from reserve_auction.clearing.solver.program import Flags, Floats, Program
from reserve_auction.clearing.solver.tasks import solve_task
from reserve_auction.market.faults import SolverError

SAME_RATIO = 1e-7
_NODES = 200
_INERTIA = 1e-4  # Pounds for each ratio that stays where it was: enough to settle a tie, and no more.


def completed(model: Model, ratios: Floats) -> Floats | None:
    """Returns the solution with these ratios of 0 and 1, if there is one.

    The others follow from them exactly. Limits that they reach stay reached if they can, or else a tie
    between two curtailed orders could fall the other way.
    """
    free = (ratios > 0) & (ratios < 1)
    free[model.uncapped_columns :] = True
    program = model.program
    reached = np.abs(program.activities(ratios) - program.row_upper) < SAME_RATIO
    reached[model.uncapped_rows :] = False
    pinned = replace(program, row_lower=np.where(reached, program.row_upper, program.row_lower))
    solutions = (_solved(model, each, free, ratios) for each in (pinned, program))
    return next((values for values in solutions if values is not None), None)


def rebalanced(model: Model, ratios: Floats) -> Floats | None:
    """Returns the best solution with the same bundles, if there is one. It moves few of the other ratios."""
    program = model.program
    accepted = np.append(ratios[[columns.parent for columns in model.bundles]] > 0.5, True)
    free = accepted[model.owners] & ~program.whole
    free[model.uncapped_columns :] = True
    return _solved(model, _pulled_to(model, ratios), free, ratios)


def closest(model: Model, values: Floats, ratios: Floats) -> Floats:
    """Returns a solution that is as good as `values`, and that moves few of `ratios`."""
    free = np.abs(values - ratios) > SAME_RATIO
    if not free[: model.uncapped_columns].any():
        return values
    closer = _solved(model, _pulled_to(model, ratios), free, values, feasible=True)
    return closer if closer is not None and model.program.objective(closer - values) > -1e-6 else values


def _pulled_to(model: Model, ratios: Floats) -> Program:
    pull = np.where(ratios == 1, _INERTIA, np.where(ratios == 0, -_INERTIA, 0))
    pull[model.uncapped_columns :] = 0
    return replace(model.program, gains=model.program.gains + pull)


def _solved(
    model: Model, program: Program, free: Flags, base: Floats, *, feasible: bool = False
) -> Floats | None:
    options = {**BRANCHING, "mip_abs_gap": _INERTIA / 2}
    move = SearchMove(program, free, base, _NODES, options, feasible=feasible)
    with suppress(SolverError):
        values = move.result(solve_task(move.task))
        if values is not None and is_solution(model, values):
            return values
    return None
