"""Follows a long task in its worker process."""

import pickle
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from reserve_auction.clearing.runner.processes import Worker, end_worker
from reserve_auction.clearing.solver.long_tasks import Hint, LongTask, Step
from reserve_auction.clearing.solver.rounds import LongResult

_SOLUTIONS_KEPT = 3
"""The best may fail the engine's own check, since HiGHS has tolerances."""


class WorkerRun:
    def __init__(self, worker: Worker, task: LongTask, max_steps: int | None) -> None:
        self._worker, self._max_steps = worker, max_steps
        self.result = LongResult()
        self.ended: Future[None] = Future()
        # A pipe holds little, and the worker may be slow to start, so the search never waits to write.
        self._writer = ThreadPoolExecutor(1)
        self._writer.submit(self._send, task)
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    @property
    def has_ended(self) -> bool:
        return self.ended.done()

    def give(self, hint: Hint) -> None:
        self._writer.submit(self._send, hint)

    def stop(self) -> None:
        """Ends the process. The result does not change afterwards."""
        self._worker.kill()
        self._reader.join()
        self._writer.shutdown(cancel_futures=True)
        end_worker(self._worker)

    def _send(self, message: LongTask | Hint) -> None:
        assert self._worker.stdin
        with suppress(OSError):
            pickle.dump(message, self._worker.stdin)
            self._worker.stdin.flush()

    def _follow(self) -> None:
        assert self._worker.stdout
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                while not (self.result.finished or self.result.steps == self._max_steps):
                    if (step := pickle.load(self._worker.stdout)) is None:
                        break
                    self.result = _after(self.result, step)
        finally:
            self._worker.kill()
            self.ended.set_result(None)


def _after(result: LongResult, step: Step) -> LongResult:
    solutions = result.solutions if step.values is None else (step.values, *result.solutions)
    return LongResult(
        result.steps + 1, solutions[:_SOLUTIONS_KEPT], step.bound, step.hints_taken, step.finished
    )
