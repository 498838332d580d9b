"""One long solve by HiGHS, which reports each advance and can be given solutions on the way.

HiGHS calls back at points that depend on its work and never on the clock. So a count of steps, and the call
at which each hint was taken, are all that another machine needs to repeat it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import highspy
import numpy as np

from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Floats, Program
from reserve_auction.market.faults import SolverError

HintsTaken = tuple[tuple[int, int], ...]
"""The number of each call at which a hint was taken, with that hint's number."""


@dataclass(frozen=True, slots=True)
class LongTask:
    program: Program
    options: Options
    hints_to_take: HintsTaken | None = None
    """Those of a run to repeat. With None, it takes the latest hint whenever HiGHS will have one."""


class Hint(NamedTuple):
    number: int
    values: Floats


class Step(NamedTuple):
    """A better solution, a lower bound, or the end."""

    values: Floats | None
    bound: float
    hints_taken: HintsTaken
    finished: bool = False


def run_long_task(task: LongTask, hints: "SimpleQueue[Hint]", report: Callable[[Step], None]) -> None:
    """Solves a task to the end, and reports each step. Raises `SolverError` if HiGHS fails."""
    solver = highs.load(task.program, task.options)
    watcher = _Watcher(task, hints, report)
    solver.cbMipImprovingSolution.subscribe(watcher.on_solution)
    solver.cbMipInterrupt.subscribe(watcher.on_check)
    solver.cbMipUserSolution.subscribe(watcher.on_chance_of_hint)
    solver.run()
    if (status := solver.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS ended with the status {solver.modelStatusToString(status)}")
    values = np.array(solver.getSolution().col_value)
    report(Step(values, solver.getInfo().mip_dual_bound, watcher.hints_taken, finished=True))


class _Watcher:
    def __init__(self, task: LongTask, hints: "SimpleQueue[Hint]", report: Callable[[Step], None]) -> None:
        self._to_take = None if task.hints_to_take is None else dict(task.hints_to_take)
        self._hints, self._report = hints, report
        self._bound, self._calls = math.inf, 0
        self.hints_taken: HintsTaken = ()

    def on_solution(self, event: Any) -> None:
        self._report(Step(np.array(event.data_out.mip_solution), self._bound, self.hints_taken))

    def on_check(self, event: Any) -> None:
        if event.data_out.mip_dual_bound < self._bound:
            self._bound = event.data_out.mip_dual_bound
            self._report(Step(None, self._bound, self.hints_taken))

    def on_chance_of_hint(self, event: Any) -> None:
        self._calls += 1
        if (
            hint := self._latest_hint()
            if self._to_take is None
            else self._await_hint(self._to_take.get(self._calls))
        ):
            self.hints_taken += ((self._calls, hint.number),)
            event.data_in.setSolution(hint.values)
            event.data_in.user_has_solution = True

    def _latest_hint(self) -> Hint | None:
        latest = None
        with suppress(Empty):
            while True:
                latest = self._hints.get_nowait()
        return latest

    def _await_hint(self, number: int | None) -> Hint | None:
        while number is not None:
            if (hint := self._hints.get()).number == number:
                return hint
        return None
