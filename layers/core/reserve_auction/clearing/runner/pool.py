"""Solves the search's tasks on every core, and stops them at a deadline.

HiGHS can overrun its own time limit, and can crash. In a process of its own it can be ended at any moment,
and costs at most its task. Plain pipes work in Lambda, which has no shared memory for `multiprocessing`.
"""

import math
import pickle
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Self

from reserve_auction.clearing.runner.long_runs import WorkerRun
from reserve_auction.clearing.runner.processes import Worker, all_cores, end_worker, start_worker
from reserve_auction.clearing.solver.highs import keep_to_one_thread
from reserve_auction.clearing.solver.long_tasks import LongTask
from reserve_auction.clearing.solver.rounds import LongRun
from reserve_auction.clearing.solver.tasks import Task, TaskResult, solve_task
from reserve_auction.market.faults import SolverError

_MAX_WORKERS = 12  # A round has little more than this many tasks.


def available_cores() -> int:
    return min(all_cores(), _MAX_WORKERS)


class WorkerPool:
    """Worker processes, which start when they are first needed. The time limit runs from the first task."""

    def __init__(
        self, time_limit_s: float = math.inf, cores: int | None = None, *, is_brief: bool = False
    ) -> None:
        """If the search `is_brief`, threads solve its short tasks, with no wait for workers to start."""
        self._is_brief = is_brief
        self._time_limit_s = time_limit_s
        self._started: float | None = None
        self._cores = cores or available_cores()
        self._long_run: WorkerRun | None = None
        self._threads = ThreadPoolExecutor(self._cores, initializer=keep_to_one_thread)
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._round = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandon_round()
        if self._long_run:
            self._long_run.stop()
        self._threads.shutdown(cancel_futures=True)
        while self._idle:
            end_worker(self._idle.pop())

    @property
    def seconds(self) -> float:
        return 0.0 if self._started is None else time.monotonic() - self._started

    @property
    def out_of_time(self) -> bool:
        return self.seconds >= self._time_limit_s

    def start(self, task: LongTask, max_steps: int | None) -> WorkerRun | None:
        self._started = self._started or time.monotonic()
        try:
            self._long_run = WorkerRun(_start(), task, max_steps)
        except OSError:
            return None
        if self._cores > 1:
            self._threads.submit(self._long_run.ended.result)  # It takes that thread's core from the rounds.
        return self._long_run

    def wait_for(self, run: LongRun, seconds: float) -> None:
        assert run is self._long_run
        wait([self._long_run.ended], min(self._time_limit_s - self.seconds, seconds, 60))

    def solve(
        self, tasks: Sequence[Task], until: LongRun | None = None
    ) -> Generator[TaskResult | None, None, None]:
        self._started = self._started or time.monotonic()
        futures = [self._threads.submit(self._solve_task, task, self._round) for task in tasks]
        try:
            for future in futures:
                yield self._result_of(future, until)
        finally:
            self._abandon_round()

    def _result_of(self, future: Future[TaskResult | None], until: LongRun | None) -> TaskResult | None:
        either: list[Future[Any]] = [future, self._long_run.ended] if until and self._long_run else [future]
        while not (any(each.done() for each in either) or self.out_of_time):
            wait(either, min(self._time_limit_s - self.seconds, 60), FIRST_COMPLETED)
        return future.result() if future.done() else None

    def _abandon_round(self) -> None:
        with self._lock:
            self._round += 1
            while self._busy:
                self._busy.pop().kill()

    def _solve_task(self, task: Task, of_round: int) -> TaskResult | None:
        try:
            with self._lock:
                if of_round != self._round:
                    return None
                worker = None if self._is_brief or task.is_light else self._take_worker()
            return solve_task(task) if worker is None else self._solve_in_worker(worker, task)
        except (SolverError, OSError):
            return None

    def _take_worker(self) -> Worker:
        worker = self._idle.pop() if self._idle else _start()
        self._busy.add(worker)
        return worker

    def _solve_in_worker(self, worker: Worker, task: Task) -> TaskResult | None:
        assert worker.stdin and worker.stdout
        task_result: TaskResult | None = None
        has_replied = False
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(task, worker.stdin)
            worker.stdin.flush()
            task_result, has_replied = pickle.load(worker.stdout), True
        with self._lock:
            if has_replied and worker in self._busy:
                self._idle.append(worker)
            else:
                end_worker(worker)
            self._busy.discard(worker)
        return task_result


def _start() -> Worker:
    return start_worker("reserve_auction.clearing.runner.worker")
