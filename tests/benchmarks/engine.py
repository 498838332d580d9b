"""Compares the engine with the whole MILP handed to HiGHS, and draws welfare against time.

python -m tests.benchmarks.engine [BOOK ...] [--time-limit SECONDS] [--baseline-limit SECONDS] [--out DIR]

A BOOK is a folder, or a simulated day written CHARACTER:SEED or CHARACTER:SEED:SCALE. With none, it takes
each character at six sizes, from 0.05 to 10.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

from reserve_auction.clearing.runner.pool import available_cores
from tests.benchmarks.engine_chart import draw

LADDER = [
    f"{character}:{seed}:{scale}"
    for scale in (0.05, 0.1, 0.2, 0.5, 1, 10)
    for seed, character in enumerate(("usual", "lumpy", "tight"), 101)
]
BASELINES = ("exact", "capped")
TIMES = (10, 30)


def book_folder(name, scratch):
    if Path(name).is_dir():
        return Path(name)
    character, seed, *scale = name.split(":")
    folder = scratch / name.replace(":", "-")
    options = {"--out": folder, "--day": "2026-11-04", "--character": character, "--seed": seed}
    words = [str(word) for pair in (options | {"--scale": (scale or [1])[0]}).items() for word in pair]
    command = Path(sys.executable).with_name("reserve-auction")
    subprocess.run([command, "simulate", *words], check=True, stdout=subprocess.DEVNULL)
    return folder


def measured(contestant, folder, seconds):
    """Runs the engine or the baseline in a process of its own, to sum its and its workers' memory."""
    with tempfile.TemporaryFile() as output:
        command = [sys.executable, "-m", "tests.benchmarks.engine_runs", contestant, folder, str(seconds)]
        process, peak = psutil.Popen(command, stdout=output), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
            time.sleep(0.2)
        if process.returncode:
            sys.exit(f"The {contestant} failed on {folder}")
        output.seek(0)
        return json.load(output) | {"peak_mb": round(peak / 1e6)}


def best_at(runs, seconds):
    """Returns the greatest welfare and the least bound that any of the runs had by then."""
    reached = [
        each for run in runs for each in run["trace"] if each[0] <= seconds or run["search_s"] <= seconds + 1
    ]
    return max((each[1] for each in reached), default=0), min((each[2] for each in reached), default=math.inf)


def proven_in(run):
    return f"{run['search_s']:.1f} s" if run["bound"] - run["welfare"] < 0.005 else "no"


def row(name, engine, baselines, times):
    """Returns a row of the table. A lead is the engine's, in pounds, over the better baseline."""
    gap = engine["bound"] - engine["welfare"]
    cells = [
        name,
        f"{engine['rows']:,}",
        proven_in(engine),
        proven_in(baselines["exact"]) if baselines else "-",
    ]
    for seconds in times:
        (welfare, bound), (theirs, their_bound) = (
            best_at(runs, seconds) for runs in ([engine], baselines.values())
        )
        leads = (welfare - theirs, their_bound - bound)
        cells.append(
            " / ".join(f"{round(lead):+,}" if math.isfinite(lead) else "-" for lead in leads)
            if baselines
            else "-"
        )
    cells.append(f"{gap:,.0f} ({gap / abs(engine['cost']):.2%})" if engine["cost"] else f"{gap:,.0f}")
    return [*cells, f"{sum(engine['overhead_s'].values()):.1f} s", f"{engine['peak_mb']:,} MB"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("books", nargs="*", default=LADDER)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--baseline-limit", type=float, help="by default the time limit; 0 leaves them out")
    parser.add_argument("--out", type=Path, default=Path("out/bench"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    baseline_s = options.time_limit if options.baseline_limit is None else options.baseline_limit
    times = [*(each for each in TIMES if each < options.time_limit), options.time_limit]

    header = ["Book", "Sell rows", "Engine proves it", "HiGHS proves it"]
    header += [*(f"Lead at {each:g} s" for each in times), "Gap (of cost)", "All but search", "Memory"]
    rows, engines, baselines = [header, ["---"] * len(header)], {}, {}
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(available_cores()) as cores:
        for book in options.books:
            name, folder = Path(book).name, book_folder(book, Path(scratch))
            engines[name] = measured("engine", folder, options.time_limit)
            # HiGHS searches on one core by default, so the two run side by side.
            runs = {
                each: cores.submit(measured, each, folder, baseline_s) for each in BASELINES if baseline_s
            }
            baselines[name] = {each: run.result() for each, run in runs.items()}
            rows.append(row(name, engines[name], baselines[name], times))
            print(*rows[-1], engines[name]["overhead_s"], sep=" | ", file=sys.stderr, flush=True)

    table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    (options.out / "table.md").write_text(table, encoding="utf-8")
    (options.out / "runs.json").write_text(json.dumps({"engine": engines, "baselines": baselines}))
    better = {
        name: max(own.values(), key=lambda run: run["welfare"], default=None)
        for name, own in baselines.items()
    }
    draw(engines, better, options.out / "welfare.svg")
    print(f"{table}\nA lead is in pounds of welfare / of bound. The chart is {options.out / 'welfare.svg'}")


if __name__ == "__main__":
    main()
