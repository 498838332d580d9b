"""Searches from a good solution after the problem has changed, where the change bears on it."""

import math

import numpy as np

from reserve_auction.clearing.co_optimised.counterparts import ModelChange
from reserve_auction.clearing.co_optimised.search.completion import closest, completed, rebalanced
from reserve_auction.clearing.co_optimised.search.effects import Effect, isolate
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation_solver import relax, relax_near
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback, Search, search
from reserve_auction.clearing.solver.program import Flags, Floats
from reserve_auction.clearing.solver.rounds import Rounds


def prove_effect(
    change: ModelChange, baseline: Floats, rounds: Rounds, on_progress: ProgressCallback | None = None
) -> tuple[Effect, float]:
    """Returns the effect of a change on an optimal `baseline`, and a bound on the changed model.

    Nothing could improve on that baseline, so all that does now is due to the change.
    """
    ratios = change.forward(baseline)
    found = search(change.after, rounds, on_progress, _first_solution(change, ratios))
    return Effect(baseline, closest(change.after, found.values, ratios)), found.bound


def find_effect(
    change: ModelChange,
    baseline: Floats,
    duals: Floats | None,
    rounds: Rounds,
    on_progress: ProgressCallback | None = None,
) -> tuple[Effect, float]:
    """Does as `prove_effect` for any baseline, by a brief search of the half hours that the change touches.

    `duals` are those of the original's markets, if they are known.
    """
    model = change.after
    if not model.bundles:
        return Effect(baseline, np.zeros(model.program.column_count)), 0.0
    layout, ratios = ModelLayout(model), change.forward(baseline)
    altered = change.added | (change.extra_gains != 0)
    vacated = int(np.bitwise_or.reduce(change.before.time_mask[change.dropped & (baseline > 0)]))
    time_mask = vacated | int(np.bitwise_or.reduce(model.time_mask[altered]))
    start = _first_solution(change, ratios)
    if start is None or duals is None:
        relaxation, bound = relax(layout, rounds), math.inf
    else:
        relaxation, bound = relax_near(layout, start, duals, time_mask, rounds)
    searcher = Search(layout, relaxation, rounds, on_progress, time_mask)
    if start is not None:
        searcher.best.take(start)
    searcher.find_first_solution()
    searcher.improve_briefly(_pressed(change, ratios), vacated if start is not None else -1)
    effect = isolate(change, baseline, closest(model, searcher.best.values, ratios))

    # A small effect can be missed among the rivals' moves, or be undone with a larger gain beside it.
    searcher.best.take(effect.after)
    searcher.reconsider(np.isin(np.arange(len(model.bundles)), model.owners[altered]))
    if searcher.best.values is not effect.after:
        effect = isolate(change, effect.before, closest(model, searcher.best.values, effect.after))
    return effect, min(bound, searcher.found.bound)


def _pressed(change: ModelChange, ratios: Floats) -> Flags:
    """Marks the columns that the change presses to move. If accepted, asking less can only lift a cap."""
    extra = change.extra_gains
    pressed: Flags = (
        change.added | ((extra > 0) & ((ratios < 1) | change.after.capped)) | ((extra < 0) & (ratios > 0))
    )
    return pressed


def _first_solution(change: ModelChange, ratios: Floats) -> Floats | None:
    """Returns the baseline as it stands, or rebalanced, or without the bundles that now ask more."""
    model = change.after
    dearer = np.isin(model.owners, model.owners[change.extra_gains < 0]) & (model.owners >= 0)
    attempts = ((completed, ratios), (rebalanced, ratios), (rebalanced, np.where(dearer, 0, ratios)))
    solutions = (make(model, each) for make, each in attempts)
    return next((values for values in solutions if values is not None), None)
