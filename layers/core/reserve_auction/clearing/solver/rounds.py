"""Runs tasks a round at a time, and keeps the record that lets another machine repeat them.

The tasks of a round depend only on earlier rounds, and their results are taken in order. Speed and cores
therefore decide only which tasks are done in time, and that is what `Work` records.
"""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from typing import Protocol

from reserve_auction.clearing.solver.tasks import Task, TaskResult
from reserve_auction.market.faults import SolverError
from reserve_auction.market.outcome import Work

_MAX_FAILED_ROUNDS = 5


class Solvers(Protocol):
    @property
    def out_of_time(self) -> bool: ...

    def solve(self, tasks: Sequence[Task]) -> Generator[TaskResult | None, None, None]:
        """Yields each task's result in order, or None if it failed or was too late.

        Closing drops the rest.
        """


class Rounds:
    def __init__(self, solvers: Solvers, repeat: Work | None = None) -> None:
        """With `repeat`, does just the work that an earlier search did."""
        self._solvers = solvers
        self._repeat = repeat
        self._rounds = self._tasks = self._failed_rounds = 0
        self._lost: list[int] = []

    @property
    def work(self) -> Work:
        return Work(self._rounds, tuple(self._lost))

    @property
    def exhausted(self) -> bool:
        if self._repeat:
            return self._rounds >= self._repeat.rounds
        return self._solvers.out_of_time or self._failed_rounds >= _MAX_FAILED_ROUNDS

    def run(self, tasks: Iterable[Task]) -> Generator[TaskResult | None, None, None]:
        """Runs one round, as `Solvers.solve` does. Once the rounds are exhausted, it yields nothing."""
        if self.exhausted or not (numbered := dict(enumerate(tasks, self._tasks))):
            return
        self._rounds += 1
        self._failed_rounds += 1
        self._tasks += len(numbered)
        skipped = set(self._repeat.lost_tasks if self._repeat else ())
        wanted = [task for number, task in numbered.items() if number not in skipped]
        with closing(self._solvers.solve(wanted)) as task_results:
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
