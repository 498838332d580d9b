"""The executor that a backtest uses unless it is given one.

Unlike those of `multiprocessing`, its processes never import the caller's script, which so needs no
`__main__` guard. They end with their parent, and one that dies costs only its own day.
"""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from reserve_auction.clearing.runner.processes import Worker, end_worker, start_worker

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_WORKER = f"{__package__}.worker"


class WorkerProcesses(Executor):
    """Processes that start when they are first needed. To shut down ends them at once, even if busy."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._lock = threading.Lock()
        self._workers: dict[int, Worker] = {}
        self._is_open = True

    def submit(
        self, fn: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        return self._threads.submit(self._call, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with self._lock:
            self._is_open = False
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._workers:
            end_worker(self._workers.popitem()[1])

    def _call(self, call: Callable[[], _Result]) -> _Result:
        thread = threading.get_ident()
        with self._lock:
            if not self._is_open:
                raise ChildProcessError("the run has stopped")
            worker = self._workers[thread] = self._workers.get(thread) or start_worker(
                f"{__package__}.worker"
            )
        assert worker.stdin and worker.stdout
        result: _Result
        try:
            pickle.dump(call, worker.stdin)
            worker.stdin.flush()
            result, error = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                end_worker(self._workers.pop(thread))
            raise ChildProcessError(f"its process ended with status {worker.returncode}") from None
        if error:
            raise error
        return result
