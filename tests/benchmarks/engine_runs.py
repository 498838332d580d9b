"""One run of the engine or of the baseline on a book folder. It prints its figures as JSON."""

import gc
import json
import math
import sys
import tempfile
import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from reserve_auction.analysis.audited import require_passed_audit
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.co_optimised.search.search import search
from reserve_auction.clearing.runner.pool import WorkerPool
from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.formats.folders import Folder, write_folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.rulebooks import load_rulebook


def engine(folder, seconds):
    rulebook, overhead_s, trace = load_rulebook(), {}, []

    def timed(name, step):
        started = time.monotonic()
        made = step()
        overhead_s[name] = round(overhead_s.get(name, 0) + time.monotonic() - started, 2)
        return made

    book = timed("read and validate", lambda: read_book(Folder(folder), rulebook))
    problems = [timed("build", lambda: formulate(book, rulebook))]
    with WorkerPool(seconds) as pool:
        rounds = Rounds(pool)
        stop, alongside = threading.Event(), []
        threading.Thread(
            target=_follow_long_task,
            args=(rounds, pool, problems[0].model.program, alongside, stop),
            daemon=True,
        ).start()
        found = search(problems[0].model, rounds, lambda *figures: trace.append((pool.seconds, *figures)))
        search_s = pool.seconds
        stop.set()
    outcome = timed("price", lambda: problems.pop().outcome(found.values, found.bound, rounds.work, search_s))
    files = timed("write", lambda: write_result(book, outcome, rulebook))
    timed("audit", lambda: require_passed_audit(files))
    with tempfile.TemporaryDirectory() as scratch:
        timed("write", lambda: write_folder(Path(scratch), files))
    figures = {
        "welfare": float(outcome.welfare),
        "bound": float(outcome.bound),
        "cost": float(outcome.cost),
        "rows": len(outcome.sell_awards),
    }
    return figures | {"trace": sorted(trace + alongside), "search_s": search_s, "overhead_s": overhead_s}


def _follow_long_task(rounds, pool, program, trace, stop):
    """Adds what the long task has found, which the search itself reports only between rounds."""
    while not stop.wait(0.25):
        if (result := rounds.long_result).solutions:
            trace.append((pool.seconds, program.objective(result.solutions[0]), result.bound))


def baseline(folder, seconds, *, capped):
    """The whole MILP, under HiGHS's own settings but for a gap of zero.

    If it is `capped`, every cap is imposed. That is easier, but its bound then proves nothing.
    """
    rulebook, trace = load_rulebook(), [(0, 0, math.inf)]
    model = formulate(read_book(Folder(folder), rulebook), rulebook).model
    lifts = model.program.whole & (model.owners < 0) & capped
    solver = highs.load(
        replace(model.program, upper=np.where(lifts, 0, model.program.upper)), {"time_limit": seconds}
    )
    started = time.monotonic()

    def note(welfare, bound):
        figures = max(welfare, trace[-1][1]), math.inf if capped else bound
        if figures != trace[-1][1:]:
            trace.append((time.monotonic() - started, *figures))

    for callback in (solver.cbMipImprovingSolution, solver.cbMipInterrupt):
        callback.subscribe(lambda event: note(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
    solver.run()
    note(0, solver.getInfo().mip_dual_bound)
    seconds, welfare, bound = time.monotonic() - started, *trace[-1][1:]
    return {"welfare": welfare, "bound": bound, "trace": trace, "search_s": seconds}


CONTESTANTS = {
    "engine": engine,
    "capped": partial(baseline, capped=True),
    "exact": partial(baseline, capped=False),
}

if __name__ == "__main__":
    gc.set_threshold(4_000_000)  # As the command does.
    contestant, folder, seconds = sys.argv[1:]
    json.dump(CONTESTANTS[contestant](Path(folder), float(seconds)), sys.stdout)
