"""Runs a search: relax, round, then alternate between improving and proving until the rounds run out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from reserve_auction.clearing.co_optimised.search.chooser import BundleChooser
from reserve_auction.clearing.co_optimised.search.incumbent import Incumbent
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.moves import SearchMove, phase
from reserve_auction.clearing.co_optimised.search.neighbourhoods import Neighbourhood, Neighbourhoods
from reserve_auction.clearing.co_optimised.search.proof import Proof
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.co_optimised.search.relaxation_solver import relax
from reserve_auction.clearing.co_optimised.search.stretches import across_cuts, divide_day
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.branching import BRANCHING, ROUNDING
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.long_tasks import LongTask
from reserve_auction.clearing.solver.program import Flags, Floats
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.clearing.solver.tasks import Task, with_exact_integers

ProgressCallback = Callable[[float, float], None]
"""Is called with the welfare and the bound, in pounds, after each round."""

_PROVEN_GAP = 1e-3
_TINY_DAY_BUNDLES = 300  # Bundles.
_MAX_BUNDLES_ALONGSIDE = 12_000
"""On a larger day, HiGHS gets too little done with the whole model to be worth a core."""
_MIN_BUNDLES_FOR_HINTS = 3_000
"""A smaller day is usually proven, and with no hints its result does not depend on the clock."""
_PROGRESS_SECONDS = 1.0
_WHOLE_DAY_NODES = 10_000
_MOVE_NODES = 300
_BRIEF_NODES = 30
_FIRST_SIZE = 35
_MIN_GAP_CLOSED = 0.05  # The share of the gap that a cycle of moves must close.
_FIRST_MOVE_OPTIONS: Options = {**ROUNDING, "mip_abs_gap": 5.0}
_MOVE_OPTIONS: Options = {**BRANCHING, "mip_abs_gap": 0.5}
_BRIEF_OPTIONS: Options = {**ROUNDING, "mip_abs_gap": 1e-3}
_WHOLE_DAY_OPTIONS: Options = {**BRANCHING, "mip_abs_gap": 1e-4, "mip_pscost_minreliable": 4}
_ALONGSIDE_OPTIONS: Options = {
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
}


@dataclass(frozen=True, slots=True)
class SearchResult:
    values: Floats
    """A solution of the model."""
    bound: float
    """No solution has a greater objective."""


def search(
    model: Model, rounds: Rounds, on_progress: ProgressCallback | None = None, start: Floats | None = None
) -> SearchResult:
    """Returns the best solution that the work allows. With none, it is `start`, or rejects every order."""
    if not model.bundles:
        return SearchResult(np.zeros(model.program.column_count), 0.0)
    # HiGHS needs no help to begin, so it starts before the relaxation is solved.
    is_alongside = _TINY_DAY_BUNDLES < len(
        model.bundles
    ) <= _MAX_BUNDLES_ALONGSIDE and rounds.start_long_task(LongTask(model.program, _ALONGSIDE_OPTIONS))
    layout = ModelLayout(model)
    searcher = Search(layout, relax(layout, rounds), rounds, on_progress)
    searcher.best.offer(start, even_if_equal=True)
    searcher.find_first_solution()
    searcher.take_easy_gains()
    if is_alongside:
        searcher.improve_alongside(
            give_hints=start is not None or len(model.bundles) > _MIN_BUNDLES_FOR_HINTS
        )
    searcher.improve_and_prove()
    return searcher.found


class Search:
    def __init__(
        self,
        layout: ModelLayout,
        relaxation: Relaxation,
        rounds: Rounds,
        on_progress: ProgressCallback | None = None,
        time_mask: int = -1,
    ) -> None:
        """Moves keep to the neighbourhoods that hold any of `time_mask`."""
        self._model = layout.model
        self._time_mask = time_mask
        self._rounds = rounds
        self._on_progress = on_progress
        self._layout = layout
        self.best = Incumbent(layout.model)
        self._whole_bound = math.inf
        self._whole_nodes = _WHOLE_DAY_NODES
        self._whole_finishes = self._whole_failures = 0
        self._is_alongside = self._was_alongside = False
        self._hinted = math.inf
        self._relaxation = relaxation
        self._chooser = BundleChooser(self._layout, self._relaxation)
        self._proof = Proof(self._layout, self._relaxation)

    @property
    def found(self) -> SearchResult:
        # A bound that a solution has passed can only come of a fault in the solver.
        bounds = (self._proof.bound, self._whole_bound)
        feasible = [bound for bound in bounds if bound >= self.best.objective - _PROVEN_GAP]
        return SearchResult(self.best.values, min([self._relaxation.bound, *feasible]))

    @property
    def _is_proven(self) -> bool:
        return self.found.bound - self.best.objective < _PROVEN_GAP

    @property
    def _is_finished(self) -> bool:
        return (
            self._is_proven or self._whole_finishes > 1 or self._whole_failures > 2 or self._rounds.exhausted
        )

    def find_first_solution(self) -> None:
        """Finds a first solution, unless it has one. A tiny day's is nearly always the best."""
        if len(self._layout.parents) <= _TINY_DAY_BUNDLES:
            self._solve_whole_day([], _MOVE_NODES)
        if not self.best.values.any():
            self._time_mask = -1
            self._round_relaxation()

    def take_easy_gains(self) -> None:
        if self._is_finished:
            return
        priced, values = self._relaxation.priced, self.best.values
        blocks = Neighbourhoods(self._layout, self._time_mask).blocks(_FIRST_SIZE)
        frees = (self._chooser.free_columns(block, values, randomise=False) for block in blocks)
        self._run_moves([SearchMove(priced, free, values, 1, _FIRST_MOVE_OPTIONS) for free in frees])

    def improve_briefly(self, pressed: Flags, vacated: int) -> None:
        """Gives a block one move if that could change a `pressed` column, or fill a `vacated` half hour."""
        priced, values, moves = self._relaxation.priced, self.best.values, []
        for block in Neighbourhoods(self._layout, self._time_mask).blocks(_FIRST_SIZE):
            free = self._chooser.free_columns(block, values, randomise=False)
            if block.time_mask & vacated or (free & pressed).any():
                moves.append(SearchMove(priced, free, values, 1, _BRIEF_OPTIONS))
        self._run_moves(moves)

    def reconsider(self, bundles: Flags) -> None:
        """Decides just these bundles again, to the penny, while only curtailable orders give way."""
        layout, values = self._layout, self.best.values
        accepted, moves = layout.accepted(values), []
        for block in Neighbourhoods(layout, self._time_mask).blocks(0):
            if (own := bundles & block.bundles).any():
                free = self._chooser.around(own | (accepted & layout.overlapping(own)), values)
                moves.append(SearchMove(self._relaxation.priced, free, values, _BRIEF_NODES, _BRIEF_OPTIONS))
        self._run_moves(moves)

    def improve_and_prove(self) -> None:
        """Improves the solution until that stalls, then lowers the bound a level, and so on."""
        kinds = Neighbourhoods(self._layout, self._time_mask)
        pairs = divide_day(self._layout, self._relaxation, 2)
        apart = [kinds.services_apart(stretches) for stretches in (pairs, across_cuts(pairs))]
        long_first = [kinds.long_first(stretches) for stretches in (pairs, across_cuts(pairs))]
        blocks_first, blocks = kinds.blocks_first(pairs), kinds.blocks(_FIRST_SIZE)
        self._improve(apart[0])
        for cycle in count():
            if self._is_finished:
                return
            before = self.best.objective
            self._improve([*(long_first[1] if cycle % 2 else blocks_first), *apart[1]])
            self._improve([*long_first[0], *(blocks if cycle % 2 else apart[0])])
            if self.best.objective - before < _MIN_GAP_CLOSED * (self.found.bound - before):
                self._prove(apart[0])

    def improve_alongside(self, *, give_hints: bool) -> None:
        """Improves the solution while HiGHS has the whole day as a long task, and takes the better of both.

        Unless it gives hints, HiGHS's proven solution is the one that stands, whichever finds it first.
        """
        rounds = self._rounds
        if self._is_proven:
            rounds.collect_long_task(discard=True)
            return
        rounds.end_with_long_task()
        self._is_alongside, self._hinted = True, -math.inf if give_hints else math.inf
        self._report()
        self.improve_and_prove()
        while not (give_hints and self._is_proven) and rounds.wait_for_long_task(_PROGRESS_SECONDS):
            self._report()
        result = rounds.collect_long_task()
        for values in result.solutions:
            if self.best.offer(with_exact_integers(self._model.program, values), even_if_equal=True):
                break
        self._whole_bound, self._whole_finishes = result.bound, int(result.finished)
        # The long task may have ended between planning a round and running it, so no plan is kept.
        self._is_alongside, self._was_alongside = False, True
        self._chooser = BundleChooser(self._layout, self._relaxation)
        self._report()

    def _round_relaxation(self) -> None:
        """Keeps the bundles that the relaxation takes whole, and decides those that it splits."""
        layout, relaxed = self._layout, self._relaxation
        if self._is_finished:
            return
        used = layout.columns_of(relaxed.used) | ~layout.owned
        kept = np.zeros_like(relaxed.values)
        kept[layout.parents[relaxed.values[layout.parents] > 1 - 1e-6]] = 1
        if not self._try_move(
            SearchMove(relaxed.priced, used & (kept == 0), kept, 1, BRANCHING, feasible=False)
        ):
            self._try_move(SearchMove(relaxed.priced, used, self.best.values, 1, ROUNDING))

    def _try_move(self, move: SearchMove) -> bool:
        taken = [self.best.offer(move.result(task_result)) for task_result in self._rounds.run([move.task])]
        self._report()
        return any(taken)

    def _plan_moves(self, neighbourhoods: Sequence[Neighbourhood]) -> list[SearchMove]:
        priced, values = self._relaxation.priced, self.best.values
        moves = []
        for each in neighbourhoods:
            phases = tuple(phase(self._layout, bundles, markets) for bundles, markets in each.phases)
            free = self._chooser.free_columns(each, values)
            moves.append(SearchMove(priced, free, values, each.nodes, _MOVE_OPTIONS, phases))
        return moves

    def _improve(self, neighbourhoods: Sequence[Neighbourhood], proofs: Sequence[Task] = ()) -> None:
        if self._is_finished:
            return
        moves = self._plan_moves(neighbourhoods)
        task_results = self._rounds.run([*proofs, *(move.task for move in moves)])
        if proofs:
            self._chooser.promising |= self._proof.record(task_results)
        results = []
        for task_result, neighbourhood, move in zip(task_results, neighbourhoods, moves, strict=False):
            neighbourhood.adapt(task_result is not None and task_result.finished)
            results.append(move.result(task_result))
        self._merge(results)

    def _run_moves(self, moves: Sequence[SearchMove]) -> None:
        task_results = self._rounds.run(move.task for move in moves)
        self._merge(
            [move.result(task_result) for task_result, move in zip(task_results, moves, strict=False)]
        )

    def _merge(self, results: Sequence[Floats | None]) -> None:
        """Merges the moves' results into the best solution.

        Where moves made side by side clash, one more move picks the best of all their changes.
        """
        base = self.best.values
        left_over = self.best.merge(results)
        self._report()
        if left_over and not self._is_finished:
            layout, values = self._layout, self.best.values
            changed: Flags = np.logical_or.reduce([other != base for other in (values, *left_over)])
            bundles = changed[layout.parents]
            self._chooser.promising |= bundles
            free = self._chooser.around(bundles, values, changed)
            self._try_move(SearchMove(self._relaxation.priced, free, values, _MOVE_NODES, _MOVE_OPTIONS))

    def _prove(self, meanwhile: Sequence[Neighbourhood]) -> None:
        """Runs the next level of the proof. Proofs are few and long, so moves keep the other cores busy."""
        if self._is_finished:
            return
        if not self._was_alongside and (tasks := self._proof.next_tasks(self.best.values)):
            self._improve(meanwhile, tasks)
        elif not self._is_alongside:
            self._solve_whole_day(meanwhile, self._whole_nodes)
            self._whole_nodes = min(self._whole_nodes * 10, 2**30)

    def _solve_whole_day(self, meanwhile: Sequence[Neighbourhood], nodes: int) -> None:
        # If it finished once and left a gap, its solution leaned on HiGHS's tolerance.
        options = (
            {**_WHOLE_DAY_OPTIONS, "mip_feasibility_tolerance": 1e-9}
            if self._whole_finishes
            else _WHOLE_DAY_OPTIONS
        )
        task = Task(self._relaxation.priced, nodes, self.best.values, options)
        moves = self._plan_moves(meanwhile)
        task_results = self._rounds.run([task, *(move.task for move in moves)])
        task_result = next(task_results, None)
        self._whole_failures += task_result is None
        if task_result:
            self._whole_bound = min(self._whole_bound, task_result.bound)
            self._whole_finishes += task_result.finished
        results = [task_result.values if task_result else None]
        if not (task_result and task_result.finished):
            results += [
                move.result(task_result) for task_result, move in zip(task_results, moves, strict=False)
            ]
        task_results.close()
        self._merge(results)

    def _report(self) -> None:
        if self.best.objective > self._hinted:
            self._hinted = self.best.objective
            self._rounds.hint(self.best.values)
        if self._on_progress:
            alongside = self._rounds.long_result
            welfare = max([self.best.objective, *map(self._model.program.objective, alongside.solutions[:1])])
            self._on_progress(welfare, max(welfare, min(self.found.bound, alongside.bound)))
