"""Starts and ends worker processes, which talk through pipes and never import the caller's script."""

import os
import subprocess
import sys
from contextlib import suppress

Worker = subprocess.Popen[bytes]


def all_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def start_worker(module: str) -> Worker:
    # Lambda puts its layers on the path of its own interpreter only.
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | environment,
    )


def end_worker(worker: Worker) -> None:
    worker.kill()
    with suppress(OSError), worker:
        pass  # Leaving closes its pipes.
    worker.wait()
