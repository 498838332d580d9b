"""Runs tasks a round at a time, and keeps the record that lets another machine repeat them.

The tasks of a round depend only on earlier rounds, and their results are taken in order. Speed and cores
therefore decide only which tasks are done in time, and that is what `Work` records. One long task
may run beside them. The rounds can give it hints, but learn nothing from it until it has ended.
"""

import math
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple, Protocol

from reserve_auction.clearing.solver.long_tasks import Hint, HintsTaken, LongTask
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.clearing.solver.tasks import Task, TaskResult
from reserve_auction.market.faults import SolverError
from reserve_auction.market.outcome import LongWork, Work

_MAX_FAILED_ROUNDS = 5
_CANNOT_REPEAT = "The long task of the recorded search went otherwise here, so it cannot be repeated."


class LongResult(NamedTuple):
    """What a long task has found so far."""

    steps: int = 0
    solutions: tuple[Floats, ...] = ()
    """Its last few, the best first."""
    bound: float = math.inf
    hints_taken: HintsTaken = ()
    finished: bool = False


class LongRun(Protocol):
    @property
    def result(self) -> LongResult: ...

    @property
    def has_ended(self) -> bool: ...

    def give(self, hint: Hint) -> None: ...

    def stop(self) -> None: ...


class Solvers(Protocol):
    @property
    def out_of_time(self) -> bool: ...

    def start(self, task: LongTask, max_steps: int | None) -> LongRun | None:
        """Starts a long task on a core of its own. Returns None if it cannot."""

    def wait_for(self, run: LongRun, seconds: float) -> None:
        """Waits for a long task to end, but for no longer than this, nor beyond the time limit."""

    def solve(
        self, tasks: Sequence[Task], until: LongRun | None = None
    ) -> Generator[TaskResult | None, None, None]:
        """Yields each task's result in order, or None if it failed or was too late.

        A task is also too late once the long task `until` has ended. Closing drops the rest.
        """


class Rounds:
    def __init__(self, solvers: Solvers, repeat: Work | None = None) -> None:
        """With `repeat`, does just the work that an earlier search did."""
        self._solvers = solvers
        self._repeat = repeat
        self._rounds = self._tasks = self._failed_rounds = 0
        self._lost: list[int] = []
        self._long_run: LongRun | None = None
        self._long_work: LongWork | None = None
        self._end_with_long_task = False
        self._hints = 0

    @property
    def work(self) -> Work:
        return Work(self._rounds, tuple(self._lost), self._long_work)

    @property
    def exhausted(self) -> bool:
        if self._repeat:
            recorded = self._repeat.long_task if self._long_run else None
            return self._rounds >= (recorded or self._repeat).rounds
        is_overtaken = self._long_run is not None and self._end_with_long_task and self._long_run.has_ended
        return is_overtaken or self._solvers.out_of_time or self._failed_rounds >= _MAX_FAILED_ROUNDS

    @property
    def long_result(self) -> LongResult:
        """How the long task stands. It depends on the clock, so it is only for reports of progress."""
        return self._long_run.result if self._long_run else LongResult()

    def start_long_task(self, task: LongTask) -> bool:
        """Starts the long task. Returns False if there is no time, or the search to repeat had none."""
        if self._repeat and (recorded := self._repeat.long_task):
            self._long_run = self._solvers.start(replace(task, hints_to_take=recorded.hints), recorded.steps)
            if self._long_run is None:
                raise SolverError(_CANNOT_REPEAT)
        elif not (self._repeat or self.exhausted):
            self._long_run = self._solvers.start(task, None)
        return self._long_run is not None

    def end_with_long_task(self) -> None:
        """From now on, the rounds are exhausted as soon as the long task ends, until it is collected."""
        self._end_with_long_task = True

    def hint(self, values: Floats) -> None:
        """Offers the long task a solution."""
        self._hints += 1
        if self._long_run:
            self._long_run.give(Hint(self._hints, values))

    def wait_for_long_task(self, seconds: float) -> bool:
        """Waits a while, and returns whether there is any point in waiting longer."""
        assert self._long_run
        recorded = self._repeat.long_task if self._repeat else None
        if recorded and any(number > self._hints for _, number in recorded.hints):
            raise SolverError(_CANNOT_REPEAT)  # It would wait for that hint for ever.
        self._solvers.wait_for(self._long_run, seconds)
        return not (self._long_run.has_ended or self._solvers.out_of_time)

    def collect_long_task(self, *, discard: bool = False) -> LongResult:
        """Stops the long task, records how far it got, and returns what it found."""
        assert self._long_run
        while self._repeat and not discard and self.wait_for_long_task(math.inf):
            pass
        run, self._long_run = self._long_run, None
        run.stop()
        result = LongResult() if discard else run.result
        self._long_work = LongWork(self._rounds, result.steps, result.hints_taken)
        if self._repeat and self._long_work != self._repeat.long_task:
            raise SolverError(_CANNOT_REPEAT)
        return result

    def run(self, tasks: Iterable[Task]) -> Generator[TaskResult | None, None, None]:
        """Runs one round, as `Solvers.solve` does. Once the rounds are exhausted, it yields nothing."""
        if self.exhausted or not (numbered := dict(enumerate(tasks, self._tasks))):
            return
        self._rounds += 1
        self._failed_rounds += 1
        self._tasks += len(numbered)
        skipped = set(self._repeat.lost_tasks if self._repeat else ())
        wanted = [task for number, task in numbered.items() if number not in skipped]
        until = self._long_run if self._end_with_long_task and not self._repeat else None
        with closing(self._solvers.solve(wanted, until)) as task_results:
            for number in numbered:
                if number not in skipped and (task_result := next(task_results)) is not None:
                    self._failed_rounds = 0
                    yield task_result
                    continue
                if self._repeat and number not in skipped:
                    raise SolverError(
                        f"Task {number} of the recorded search failed here, so it cannot be repeated."
                    )
                self._lost.append(number)
                yield None
