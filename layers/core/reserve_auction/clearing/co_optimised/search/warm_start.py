"""Searches from a good solution after the problem has changed, where the change bears on it."""

import numpy as np

from reserve_auction.clearing.co_optimised.counterparts import ModelChange
from reserve_auction.clearing.co_optimised.search.completion import closest, completed, rebalanced
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation_solver import relax, relax_near
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback, Search, SearchResult, search
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.clearing.solver.rounds import Rounds


def search_after_change(
    change: ModelChange,
    baseline: Floats,
    duals: Floats | None,
    rounds: Rounds,
    on_progress: ProgressCallback | None = None,
    *,
    prove: bool,
) -> SearchResult:
    """Searches the changed model from the original's `baseline`, and its markets' `duals` if they are known.

    Unless it is to `prove` all that it can, it looks only at the half hours that the change touches, and only
    briefly. Where the change leaves a tie, the baseline's side of it stands.
    """
    model = change.after
    if not model.bundles:
        return SearchResult(np.zeros(model.program.column_count), 0.0)
    ratios = change.forward(baseline)
    start = _first_solution(change, ratios)
    if prove:
        found = search(model, rounds, on_progress, start)
        return SearchResult(closest(model, found.values, ratios), found.bound)
    layout, altered = ModelLayout(model), change.added | (change.extra_gains != 0)
    masks = (model.time_mask[altered], change.before.time_mask[change.dropped & (baseline > 0)])
    time_mask = int(np.bitwise_or.reduce(np.concatenate(masks)))
    if start is None or duals is None:
        relaxation = relax(layout, rounds)
    else:
        relaxation = relax_near(layout, start, duals, time_mask, rounds)
    searcher = Search(layout, relaxation, rounds, on_progress, time_mask)
    searcher.best.offer(start, even_if_equal=True)
    searcher.find_first_solution()
    searcher.improve_briefly(ratios)
    found = searcher.found
    return SearchResult(closest(model, found.values, ratios), min(found.bound, relaxation.bound_by_units))


def _first_solution(change: ModelChange, ratios: Floats) -> Floats | None:
    """Returns the baseline as it stands, or rebalanced, or without the bundles that now ask more."""
    model = change.after
    dearer = np.isin(model.owners, model.owners[change.extra_gains < 0]) & (model.owners >= 0)
    attempts = ((completed, ratios), (rebalanced, ratios), (rebalanced, np.where(dearer, 0, ratios)))
    solutions = (make(model, each) for make, each in attempts)
    return next((values for values in solutions if values is not None), None)
