"""The course of a search: relax, round, then improve and prove by turns until the work is spent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from reserve_auction.clearing.co_optimised.search.chooser import Chooser
from reserve_auction.clearing.co_optimised.search.incumbent import Incumbent
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.moves import SearchMove, outline
from reserve_auction.clearing.co_optimised.search.neighbourhoods import Neighbourhood, Neighbourhoods
from reserve_auction.clearing.co_optimised.search.proof import Proof
from reserve_auction.clearing.co_optimised.search.relaxation_solver import relax
from reserve_auction.clearing.co_optimised.search.stretches import across, division
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.branching import BRANCHING, ROUNDING
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.clearing.solver.tasks import Task

Watcher = Callable[[float, float], None]
"""Is told the welfare and the bound, in pounds, after each round."""

_PROVEN = 1e-3
_WHOLE_DAY_AT_ONCE = 300  # Bundles.
_WHOLE_DAY_NODES = 10_000
_MOVE_NODES = 300
_FIRST_SIZE = 35
_MENDING_SIZE = 100
_STALLED = 0.05  # The share of the gap that a cycle of moves must close.
_FIRST_MOVING: Options = {**ROUNDING, "mip_abs_gap": 5.0}
_MOVING: Options = {**BRANCHING, "mip_abs_gap": 0.5}
_WHOLE_DAY: Options = {**BRANCHING, "mip_abs_gap": 1e-4, "mip_pscost_minreliable": 4}


@dataclass(frozen=True, slots=True)
class SearchResult:
    values: Floats
    """A solution of the model."""
    bound: float
    """No solution has a greater objective."""


def search(model: Model, rounds: Rounds, watcher: Watcher | None = None) -> SearchResult:
    """The best solution that the work allows. With no work at all, that is to reject every order."""
    if not model.bundles:
        return SearchResult(np.zeros(model.program.column_count), 0.0)
    course = Search(model, rounds, watcher)
    course.begin()
    course.go_on()
    return course.found


class Search:
    def __init__(self, model: Model, rounds: Rounds, watcher: Watcher | None = None, times: int = -1) -> None:
        """Moves keep to the neighbourhoods that hold any of `times`."""
        self._model = model
        self._times = times
        self._rounds = rounds
        self._watcher = watcher
        self._layout = ModelLayout(model)
        self.best = Incumbent(model)
        self._whole_bound = math.inf
        self._whole_nodes = _WHOLE_DAY_NODES
        self._whole_finishes = self._whole_failures = 0
        self._relaxation = relax(self._layout, rounds)
        self._chooser = Chooser(self._layout, self._relaxation)
        self._proof = Proof(self._layout, self._relaxation)

    @property
    def found(self) -> SearchResult:
        # A bound that a solution has passed can only come of a fault in the solver.
        bounds = (self._proof.bound, self._whole_bound)
        sound = [bound for bound in bounds if bound >= self.best.objective - _PROVEN]
        return SearchResult(self.best.values, min([self._relaxation.bound, *sound]))

    @property
    def _over(self) -> bool:
        proven = self.found.bound - self.best.objective < _PROVEN
        return proven or self._whole_finishes > 1 or self._whole_failures > 2 or self._rounds.spent

    def begin(self, near: Floats | None = None) -> None:
        """Finds a good first solution, unless it has one. It looks first `near` these values."""
        if len(self._layout.parents) <= _WHOLE_DAY_AT_ONCE:
            self._solve_whole_day([], _MOVE_NODES)
        if near is not None and not self.best.values.any():
            self._mend(near)
        if not self.best.values.any():
            self._times = -1
            self._round_relaxation()
        if self._over:
            return
        priced, values = self._relaxation.priced, self.best.values
        blocks = Neighbourhoods(self._layout, self._times).blocks(_FIRST_SIZE)
        frees = (self._chooser.free_columns(block, values, by_chance=False) for block in blocks)
        self._move([SearchMove(priced, free, values, 1, _FIRST_MOVING) for free in frees])

    def go_on(self, *, until_stalled: bool = False) -> None:
        """Improves the solution until that stalls, then lowers the bound a level, and so on."""
        kinds = Neighbourhoods(self._layout, self._times)
        pairs = division(self._layout, self._relaxation, 2)
        apart = [kinds.services_apart(stretches) for stretches in (pairs, across(pairs))]
        long_first = [kinds.long_first(stretches) for stretches in (pairs, across(pairs))]
        blocks_first, blocks = kinds.blocks_first(pairs), kinds.blocks(_FIRST_SIZE)
        self._improve(apart[0])
        for cycle in count():
            if self._over:
                return
            before = self.best.objective
            self._improve([*(long_first[1] if cycle % 2 else blocks_first), *apart[1]])
            self._improve([*long_first[0], *(blocks if cycle % 2 else apart[0])])
            if self.best.objective - before < _STALLED * (self.found.bound - before):
                if until_stalled:
                    return
                self._prove(apart[0])

    def _round_relaxation(self) -> None:
        """Keeps the bundles that the relaxation takes whole, and decides those that it splits."""
        layout, relaxed = self._layout, self._relaxation
        if self._over:
            return
        used = layout.columns_of(relaxed.used) | ~layout.owned
        kept = np.zeros_like(relaxed.values)
        kept[layout.parents[relaxed.values[layout.parents] > 1 - 1e-6]] = 1
        if not self._try(SearchMove(relaxed.priced, used & (kept == 0), kept, 1, BRANCHING, sound=False)):
            self._try(SearchMove(relaxed.priced, used, self.best.values, 1, ROUNDING))

    def _mend(self, values: Floats) -> None:
        """Makes a solution of values that are one, but for some half hours and their last digits."""
        layout, model = self._layout, self._model
        broken = Neighbourhood(self._times, layout.times & self._times != 0, _MENDING_SIZE)
        free = self._chooser.free_columns(broken, values, by_chance=False)
        free |= layout.columns_of(layout.accepted(values) & broken.bundles) | ~layout.owned
        free |= (values > 0) & (values < 1)
        free[model.uncapped_columns :] = True
        self._try(SearchMove(self._relaxation.priced, free, values, 1, _FIRST_MOVING, sound=False))

    def _try(self, move: SearchMove) -> bool:
        taken = [self.best.offer(move.result(answer)) for answer in self._rounds.run([move.task])]
        self._report()
        return any(taken)

    def _moves(self, neighbourhoods: Sequence[Neighbourhood]) -> list[SearchMove]:
        priced, values = self._relaxation.priced, self.best.values
        moves = []
        for each in neighbourhoods:
            outlines = tuple(outline(self._layout, bundles, markets) for bundles, markets in each.outlines)
            free = self._chooser.free_columns(each, values)
            moves.append(SearchMove(priced, free, values, each.nodes, _MOVING, outlines))
        return moves

    def _improve(self, neighbourhoods: Sequence[Neighbourhood], proofs: Sequence[Task] = ()) -> None:
        if self._over:
            return
        moves = self._moves(neighbourhoods)
        answers = self._rounds.run([*proofs, *(move.task for move in moves)])
        if proofs:
            self._chooser.promising |= self._proof.take(answers)
        results = []
        for answer, neighbourhood, move in zip(answers, neighbourhoods, moves, strict=False):
            neighbourhood.adapt(answer is not None and answer.finished)
            results.append(move.result(answer))
        self._merge(results)

    def _move(self, moves: Sequence[SearchMove]) -> None:
        answers = self._rounds.run(move.task for move in moves)
        self._merge([move.result(answer) for answer, move in zip(answers, moves, strict=False)])

    def _merge(self, results: Sequence[Floats | None]) -> None:
        """Where moves made side by side clash, one more move picks the best of all their changes."""
        base = self.best.values
        left_over = self.best.merge(results)
        self._report()
        if left_over and not self._over:
            layout, values = self._layout, self.best.values
            changed: Flags = np.logical_or.reduce([other != base for other in (values, *left_over)])
            bundles = changed[layout.parents]
            self._chooser.promising |= bundles
            free = self._chooser.around(bundles, values, changed)
            self._try(SearchMove(self._relaxation.priced, free, values, _MOVE_NODES, _MOVING))

    def _prove(self, meanwhile: Sequence[Neighbourhood]) -> None:
        """Proofs are few and long, so moves keep the other cores busy."""
        if self._over:
            return
        if tasks := self._proof.next_tasks(self.best.values):
            self._improve(meanwhile, tasks)
        else:
            self._solve_whole_day(meanwhile, self._whole_nodes)
            self._whole_nodes = min(self._whole_nodes * 10, 2**30)

    def _solve_whole_day(self, meanwhile: Sequence[Neighbourhood], nodes: int) -> None:
        # If it finished once and left a gap, its solution leaned on HiGHS's tolerance.
        options = {**_WHOLE_DAY, "mip_feasibility_tolerance": 1e-9} if self._whole_finishes else _WHOLE_DAY
        task = Task(self._relaxation.priced, nodes, self.best.values, options)
        moves = self._moves(meanwhile)
        answers = self._rounds.run([task, *(move.task for move in moves)])
        answer = next(answers, None)
        self._whole_failures += answer is None
        if answer:
            self._whole_bound = min(self._whole_bound, answer.bound)
            self._whole_finishes += answer.finished
        results = [answer.values if answer else None]
        if not (answer and answer.finished):
            results += [move.result(answer) for answer, move in zip(answers, moves, strict=False)]
        answers.close()
        self._merge(results)

    def _report(self) -> None:
        if self._watcher:
            self._watcher(self.best.objective, self.found.bound)
