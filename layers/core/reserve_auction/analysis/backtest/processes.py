"""The executor that a backtest uses unless it is given one.

Unlike those of `multiprocessing`, its processes never import the caller's script, which so needs no
`__main__` guard. They end with their parent, and one that dies costs only its own day.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Worker = subprocess.Popen[bytes]


def all_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


class WorkerProcesses(Executor):
    """Processes that start when they are first needed. To shut down ends them at once, even if busy."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._lock = threading.Lock()
        self._workers: dict[int, _Worker] = {}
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
            _end(self._workers.popitem()[1])

    def _call(self, call: Callable[[], _Result]) -> _Result:
        thread = threading.get_ident()
        with self._lock:
            if not self._is_open:
                raise ChildProcessError("the run has stopped")
            worker = self._workers[thread] = self._workers.get(thread) or _start()
        assert worker.stdin and worker.stdout
        result: _Result
        try:
            pickle.dump(call, worker.stdin)
            worker.stdin.flush()
            result, error = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                _end(self._workers.pop(thread))
            raise ChildProcessError(f"its process ended with status {worker.returncode}") from None
        if error:
            raise error
        return result


def _start() -> _Worker:
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | environment,
    )


def _end(worker: _Worker) -> None:
    worker.kill()
    with suppress(OSError), worker:
        pass  # Leaving closes its pipes.
    worker.wait()
