"""A process that solves the tasks on its standard input, and writes the results to its standard output."""

import os
import pickle
import signal
import sys
import threading
from queue import SimpleQueue

from reserve_auction.clearing.solver.highs import keep_to_one_thread
from reserve_auction.clearing.solver.long_tasks import Hint, LongTask, Step, run_long_task
from reserve_auction.clearing.solver.tasks import Task, TaskResult, solve_task
from reserve_auction.market.faults import SolverError


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this process.
    task_results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints must not mix with the results.
    keep_to_one_thread()
    tasks: SimpleQueue[Task | LongTask] = SimpleQueue()
    hints: SimpleQueue[Hint] = SimpleQueue()
    threading.Thread(target=_receive, args=(tasks, hints), daemon=True).start()

    def reply(message: TaskResult | Step | None) -> None:
        pickle.dump(message, task_results)
        task_results.flush()

    while True:
        try:
            if isinstance(task := tasks.get(), LongTask):
                run_long_task(task, hints, reply)
            else:
                reply(solve_task(task))
        except SolverError:
            reply(None)


def _receive(tasks: SimpleQueue[Task | LongTask], hints: SimpleQueue[Hint]) -> None:
    """Ends the process when the parent has gone, even in the middle of a long task."""
    try:
        while True:
            if isinstance(message := pickle.load(sys.stdin.buffer), Hint):
                hints.put(message)
            else:
                tasks.put(message)
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
