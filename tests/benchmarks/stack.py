"""Sends a book through the local stack, and reports wall time by stage and each process's peak memory.

python tests/benchmarks/stack.py BOOK [--time-limit SECONDS]
"""

import argparse
import json
import os
import re
import threading
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import psutil

from reserve_auction.audit.verdict import audit
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction_local.demo.runner import DemoRunner
from reserve_auction_local.demo.script import script_for_book
from reserve_auction_local.starting import fresh_stack


class PeakMemory:
    """Watches this process and all that it starts. On Linux it reads the kernel's own peak."""

    def __init__(self):
        self.peaks = {}
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def stop(self):
        self._done.set()
        self._thread.join()
        self._sample()

    def _watch(self):
        while not self._done.wait(0.5):
            self._sample()

    def _sample(self):
        for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
            with suppress(psutil.Error, OSError, StopIteration, IndexError):
                _, earlier = self.peaks.get(process.pid, ("", 0))
                self.peaks[process.pid] = (role_of(process), max(earlier, peak_bytes(process)))


def role_of(process):
    """A worker's folder holds its function's name. What a worker starts is counted as its child."""
    if process.pid == os.getpid():
        return "benchmark"
    if not (named := re.search(r"-(\w+Function)-", process.cwd())):
        return "MiniStack"
    if psutil.LINUX and process.cmdline()[-1].endswith("_worker.py"):
        return f"{named[1]} stand-in"
    return f"{named[1]} child" if process.parent().cwd() == process.cwd() else named[1]


def peak_bytes(process):
    if not psutil.LINUX:
        return process.memory_info().rss
    status = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return 1024 * int(next(line for line in status if line.startswith("VmHWM")).split()[1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()

    memory = PeakMemory()
    began = time.monotonic()
    rulebook = load_rulebook()
    script = script_for_book(read_book(Folder(options.book), rulebook), rulebook)
    prepared = time.monotonic()
    with fresh_stack(options.time_limit) as stack:
        deployed = time.monotonic()
        performance = DemoRunner(stack.deployment, script, print, lambda _: nullcontext(print))
        report = performance.run()
        memory.stop()
    total = time.monotonic() - began

    seconds = {"Prepare": prepared - began, "Deploy": deployed - prepared, **performance.seconds}
    print("\nStage                 Seconds")
    for stage, taken in (seconds | {"Other": total - sum(seconds.values()), "Total": total}).items():
        print(f"{stage:<20}{taken:>9.1f}")
    print("\nProcess              Peak MiB")
    for role, peak in memory.peaks.values():
        print(f"{role:<20}{peak / 2**20:>9.0f}")
    record = json.loads(report["clearing.json"])
    passed = audit(read_result(report)).passed
    print(f"\nWelfare £{record['welfare']:,.3f}, gap £{record['gap']:,.3f}")
    print("The audit passed." if passed else "The audit FAILED.")
    raise SystemExit(0 if passed else 1)


if __name__ == "__main__":
    main()
