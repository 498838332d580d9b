"""Searches from a published solution after the problem has changed, and keeps only what the change caused.

A longer search can improve on any outcome that is not optimal, and can swap one side of a tie for the other.
Neither is an effect of the change, so both are taken back out as far as they can be told apart from it.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from reserve_auction.clearing.co_optimised.search.incumbent import is_solution
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.moves import SearchMove
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback, Search, SearchResult
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.branching import BRANCHING
from reserve_auction.clearing.solver.program import Flags, Floats
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.clearing.solver.tasks import solve_task
from reserve_auction.market.faults import SolverError

_NODES = 200
_SAME_RATIO = 1e-7
_SAME_MW = 1e-3
_INERTIA = 1e-4  # Pounds for each ratio that stays where it was: enough to settle a tie, and no more.


def search_from_published(
    model: Model,
    published: Floats,
    changed: Flags,
    time_mask: int,
    rounds: Rounds,
    on_progress: ProgressCallback | None = None,
    *,
    was_optimal: bool,
    prove: bool = True,
) -> SearchResult:
    """Searches the changed model, starting from the published solution.

    `changed` marks the bundles that are new or altered, and `time_mask` every half hour that a change
    touches. Unless it is to `prove` all that it can, the search ends as soon as it stalls.
    """
    if not model.bundles:
        return SearchResult(np.zeros(model.program.column_count), 0.0)
    layout = ModelLayout(model)
    searcher = Search(model, rounds, on_progress, time_mask)
    searcher.best.offer(_complete_solution(layout, published), even_if_equal=True)
    searcher.find_first_solution(near=published)
    searcher.improve_and_prove(until_stalled=not prove)
    found = searcher.found
    values = _closest(layout, found.values, published)
    caused = _complete_solution(
        layout, np.where(_caused_by_change(layout, values, published, changed), values, published)
    )
    # Nothing could improve on an optimal outcome, so all that improves on it now is due to the change.
    if caused is None or (was_optimal and model.program.objective(values - caused) > 1e-6):
        return replace(found, values=values)
    return replace(found, values=caused)


def _complete_solution(layout: ModelLayout, ratios: Floats) -> Floats | None:
    """Returns the solution with these ratios of 0 and 1, if there is one.

    The others follow from them exactly. Limits that they reach stay reached if they can, or else a tie
    between two curtailed orders could fall the other way.
    """
    model = layout.model
    free = (ratios > 0) & (ratios < 1)
    free[model.uncapped_columns :] = True
    program = model.program
    reached = np.abs(program.activities(ratios) - program.row_upper) < _SAME_RATIO
    reached[model.uncapped_rows :] = False
    pinned = replace(program, row_lower=np.where(reached, program.row_upper, program.row_lower))
    solutions = (
        _solved(model, SearchMove(each, free, ratios, _NODES, BRANCHING, feasible=False))
        for each in (pinned, program)
    )
    return next((values for values in solutions if values is not None), None)


def _closest(layout: ModelLayout, values: Floats, published: Floats) -> Floats:
    """Returns a solution that is as good as `values`, and that moves few of the published ratios."""
    program = layout.model.program
    free = np.abs(values - published) > _SAME_RATIO
    pull = np.where(published == 1, _INERTIA, np.where(published == 0, -_INERTIA, 0))
    pull[layout.model.uncapped_columns :] = 0
    options = {**BRANCHING, "mip_abs_gap": _INERTIA / 2}
    closer = _solved(
        layout.model, SearchMove(replace(program, gains=program.gains + pull), free, values, _NODES, options)
    )
    return closer if closer is not None and program.objective(closer - values) > -1e-6 else values


def _caused_by_change(layout: ModelLayout, values: Floats, published: Floats, changed: Flags) -> Flags:
    """Returns the moved ratios that share a rule, directly or through others, with a change."""
    model, program = layout.model, layout.model.program
    moved = np.abs(values - published) > _SAME_RATIO
    moved[model.uncapped_columns :] = False
    entries = moved[program.columns] & (program.rows < model.uncapped_rows)
    rows, columns = program.rows[entries], program.columns[entries]
    activities = program.activities(published)
    reached_rows = (activities < program.row_lower - _SAME_MW) | (activities > program.row_upper + _SAME_MW)
    caused = moved & layout.columns_of(changed)
    # A new price for an order that stays accepted moves nothing of its own, but can let a cap come or go.
    repriced = layout.columns_of(changed) & (published > 0)
    reached_rows[program.rows[repriced[program.columns]]] = True
    while True:
        reached_rows[rows[caused[columns]]] = True
        further = columns[reached_rows[rows] & ~caused[columns]]
        if not len(further):
            return caused
        caused[further] = True


def _solved(model: Model, move: SearchMove) -> Floats | None:
    with suppress(SolverError):
        values = move.result(solve_task(move.task))
        if values is not None and is_solution(model, values):
            return values
    return None
