"""One run of the engine or of the baseline on a book folder. It prints its figures as JSON."""

import gc
import json
import sys
import tempfile
import time
from dataclasses import replace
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
        found = search(problems[0].model, rounds, lambda *figures: trace.append((pool.seconds, *figures)))
        search_s = pool.seconds
    outcome = timed("price", lambda: problems.pop().outcome(found.values, found.bound, rounds.work, search_s))
    files = timed("write", lambda: write_result(book, outcome, rulebook))
    timed("audit", lambda: require_passed_audit(files))
    with tempfile.TemporaryDirectory() as scratch:
        timed("write", lambda: write_folder(Path(scratch), files))
    figures = {
        "welfare": float(outcome.welfare),
        "bound": float(outcome.bound),
        "rows": len(outcome.sell_awards),
    }
    return figures | {"trace": trace, "search_s": search_s, "overhead_s": overhead_s}


def baseline(folder, seconds):
    """The whole MILP with every cap imposed, and HiGHS's own settings but for a gap of zero."""
    rulebook, trace = load_rulebook(), []
    model = formulate(read_book(Folder(folder), rulebook), rulebook).model
    lifts = model.program.whole & (model.owners < 0)
    program = replace(model.program, upper=np.where(lifts, 0, model.program.upper))
    solver = highs.load(program, {"time_limit": seconds})
    started = time.monotonic()
    solver.cbMipImprovingSolution.subscribe(
        lambda event: trace.append(
            (time.monotonic() - started, event.data_out.objective_function_value, None)
        )
    )
    solver.run()
    welfare = max((welfare for _, welfare, _ in trace), default=0)
    return {"welfare": welfare, "trace": trace, "search_s": time.monotonic() - started}


if __name__ == "__main__":
    gc.set_threshold(4_000_000)  # As the command does.
    contestant, folder, seconds = sys.argv[1:]
    json.dump({"engine": engine, "baseline": baseline}[contestant](Path(folder), float(seconds)), sys.stdout)
