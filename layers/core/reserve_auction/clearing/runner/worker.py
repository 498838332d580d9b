"""A process that solves the tasks on its standard input, and writes the results to its standard output."""

import os
import pickle
import signal
import sys
import threading
from queue import SimpleQueue

from reserve_auction.clearing.solver.highs import keep_to_one_thread
from reserve_auction.clearing.solver.tasks import Task, solve_task
from reserve_auction.market.faults import SolverError


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this process.
    task_results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints must not mix with the results.
    keep_to_one_thread()
    tasks: SimpleQueue[Task] = SimpleQueue()
    threading.Thread(target=_receive, args=(tasks,), daemon=True).start()
    while True:
        try:
            task_result = solve_task(tasks.get())
        except SolverError:
            task_result = None
        pickle.dump(task_result, task_results)
        task_results.flush()


def _receive(tasks: SimpleQueue[Task]) -> None:
    """Ends the process when the parent has gone, even in the middle of a long task."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
