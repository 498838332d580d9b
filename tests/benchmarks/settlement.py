"""Settles a month of one-second metering, against pandas reading the same files.

    python tests/benchmarks/settlement.py [--units 10] [--days 30]

Every unit holds PQR and NQR in every window, and is called in one window in ten. Half are in the BM.
Each figure is from a process of its own, after its imports. It needs Linux, and 80 MB of disk a unit.
"""

import argparse
import gc
import gzip
import json
import re
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import pandas as pd

from reserve_auction.formats import portal
from reserve_auction.formats.folders import write_folder
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.offline.month import SettleOptions, settle_folder
from reserve_auction.settlement.rules.timetable import Month
from reserve_auction.simulation.delivery import simulate_delivery

RULEBOOK = load_rulebook()
TERMS = load_terms(RULEBOOK)
MAX_TIMES_PANDAS, MAX_MB, MAX_GROWTH = 2, 1000, 1.2


def contracts_of(units, days):
    service = RULEBOOK.products["PQR"]
    return [
        Contract(f"Owner of {unit}", unit, service.name, product, window, 10, 425)
        for unit in units
        for day in range(1, days + 1)
        for window in RULEBOOK.windows(service, date(2026, 11, day))
        for product in service.products
    ]


def write_evidence(folder, files, copies, days, kinds="AB"):
    """Unit A0 is outside the BM and B0 is in it. The others are copies of those two."""
    units = [f"UNIT-{kind}{copy}" for kind in kinds for copy in range(copies)]
    write_folder(
        folder,
        {"results_by_unit.csv": portal.to_csv(portal.results_by_unit(contracts_of(units, days), "1", {}))},
    )
    for file, data in files:
        if file.sender and file.sender[-2] not in kinds:
            continue
        if file.name.startswith("bm/" if "B" not in kinds else "instructions" if "A" not in kinds else " "):
            continue
        name = Path(file.name.removesuffix(".gz"))
        place = folder / name.parts[0].removesuffix(".csv")
        place.mkdir(exist_ok=True)
        for copy in range(copies):
            renamed = data.replace(b"UNIT-A0", b"UNIT-A%d" % copy).replace(b"UNIT-B0", b"UNIT-B%d" % copy)
            (place / f"{copy}-{name.name}").write_bytes(renamed)


def read_with_pandas(folder):
    for path in folder.rglob("*.csv"):
        pd.read_csv(path)
    for path in folder.rglob("*.json"):
        pd.DataFrame(json.loads(path.read_bytes())["data"])


def settle(folder):
    settled = settle_folder(folder, SettleOptions(Month(2026, 11)), RULEBOOK, TERMS, lambda _: None)
    with tempfile.TemporaryDirectory() as out:
        write_folder(Path(out), settled.files())
    failed = [{line.window for line in each.lines if line.failures} for each in settled.statements]
    assert max(map(len, failed)) == 1, "each unit has one mishap, and must pass in every other window"


def measured(works, folder, times):
    """Runs the `works` in turn, each in a process of its own. Returns their median seconds and peak MB."""

    def once(work):
        command = [sys.executable, __file__, "--work", work.__name__, str(folder)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    runs = [[once(work) for work in works] for _ in range(times)]
    return [sorted(own)[times // 2] for own in zip(*runs, strict=True)]


def work_alone(name, folder):
    gc.set_threshold(1_000_000)  # As the command does.
    start = time.perf_counter()
    {"settle": settle, "read_with_pandas": read_with_pandas}[name](Path(folder))
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(json.dumps([time.perf_counter() - start, int(peak_kb) / 1000]))


def compare(units, days):
    simulated = simulate_delivery(contracts_of(["UNIT-A0", "UNIT-B0"], days), TERMS).files
    files = [
        (each, gzip.decompress(each.data) if each.name.endswith(".gz") else each.data) for each in simulated
    ]
    print(f"{'':16}{'settle, s':>10}{'peak MB':>9}{'pandas, s':>10}{'times':>7}")
    ratios, times, peaks = [], [], []
    runs = (("1 non-BM unit", 1, "A"), ("1 BM unit", 1, "B"), (f"{units} units", units // 2, "AB"))
    for title, copies, kinds in runs:
        with tempfile.TemporaryDirectory() as scratch:
            write_evidence(Path(scratch), files, copies, days, kinds)
            works, repeats = ((settle, read_with_pandas), 5) if len(kinds) == 1 else ((settle,), 1)
            (seconds, peak), *baselines = measured(works, scratch, repeats)
            times.append(seconds)
            peaks.append(peak)
            against = ""
            for base, _ in baselines:
                ratios.append(seconds / base)
                against = f"{base:10.2f}{seconds / base:7.2f}"
        print(f"{title:16}{seconds:10.2f}{peak:9.0f}{against}", flush=True)
    slower, larger = times[2] / (sum(times[:2]) / 2), peaks[2] / max(peaks[:2])
    print(f"{units} units take {slower:.1f} times as long as one, in {larger:.2f} times the memory.")
    return (
        max(ratios) <= MAX_TIMES_PANDAS and max(peaks) < MAX_MB and max(slower / units, larger) <= MAX_GROWTH
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=10, choices=range(2, 21, 2))
    parser.add_argument("--days", type=int, default=30, choices=range(1, 31), metavar="1..30")
    parser.add_argument("--work", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work_alone(*arguments.work)
    else:
        sys.exit(0 if compare(arguments.units, arguments.days) else "A target was missed.")
