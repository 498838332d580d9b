"""Compares the engine with the whole MILP handed to HiGHS, and draws welfare against time.

python -m tests.benchmarks.engine [BOOK ...] [--time-limit SECONDS] [--baseline-limit SECONDS] [--out DIR]

A BOOK is a folder, or a simulated day written CHARACTER:SEED or CHARACTER:SEED:SCALE.
"""

import argparse
import json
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

SIMULATED = ["usual:101", "lumpy:102", "tight:103"]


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


def welfare_at(run, seconds):
    return max((welfare for at, welfare, _ in run["trace"] if at <= seconds), default=0)


def row(name, engine, baseline):
    """Returns a row of the table. Welfare is given as pounds short of the relaxation's bound."""
    relaxed, gap = engine["trace"][0][2], engine["bound"] - engine["welfare"]
    cells = [name, f"{engine['rows']:,}", f"{relaxed:,.2f}"]
    if baseline:
        matched = next(
            (at for at, welfare, _ in engine["trace"] if welfare >= baseline["welfare"] - 0.005), None
        )
        sooner = f"{matched:.1f} s, {baseline['search_s'] / matched:.0f}x" if matched else "never"
        cells += [f"{relaxed - baseline['welfare']:,.0f}", sooner]
    else:
        cells += ["-", "-"]
    cells += [f"{relaxed - welfare_at(engine, seconds):,.0f}" for seconds in (10, 30, float("inf"))]
    cells += [f"{gap:,.0f} at {engine['search_s']:.0f} s", f"{sum(engine['overhead_s'].values()):.1f} s"]
    return [*cells, f"{engine['peak_mb']:,} MB"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("books", nargs="*", default=SIMULATED)
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--baseline-limit", type=float, default=300, help="0 leaves the baseline out")
    parser.add_argument("--out", type=Path, default=Path("out/bench"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as scratch:
        folders = {Path(name).name: book_folder(name, Path(scratch)) for name in options.books}
        engines = {}
        for name, folder in folders.items():
            engines[name] = measured("engine", folder, options.time_limit)
            print(*row(name, engines[name], None), engines[name]["overhead_s"], file=sys.stderr, flush=True)
        with ThreadPoolExecutor(available_cores()) as cores:  # HiGHS searches on one core by default.
            runs = cores.map(
                lambda folder: (
                    options.baseline_limit and measured("baseline", folder, options.baseline_limit)
                ),
                folders.values(),
            )
            baselines = dict(zip(folders, runs, strict=True))

    header = ["Book", "Sell rows", "Relaxation, £", "Baseline", "Engine matches it", "At 10 s", "At 30 s"]
    header += ["At the end", "Proven gap, £", "All but search", "Peak memory"]
    rows = [header, ["---"] * len(header), *(row(name, engines[name], baselines[name]) for name in folders)]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    (options.out / "table.md").write_text(table, encoding="utf-8")
    (options.out / "runs.json").write_text(json.dumps({"engine": engines, "baseline": baselines}))
    draw(engines, baselines, options.out / "welfare.svg")
    print(
        f"{table}\nWelfare is in pounds short of the relaxation. The chart is {options.out / 'welfare.svg'}"
    )


if __name__ == "__main__":
    main()
