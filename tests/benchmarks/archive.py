"""Times the picking of one day from a month's archive of sell orders, beside pandas reading the whole file.

    python -m tests.benchmarks.archive [--rows 2300000] [--folder DIR] [--quoted]

The archive is one simulated day of full size, cleared and then repeated on other dates, in the portal's form.
Each figure is from a process of its own. `--folder` keeps the files, and uses them again.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

FIRST_DAY = date(2026, 12, 1)
WANTED_DAY = FIRST_DAY + timedelta(days=2)
SELL_FILE = "neso-response-reserve-sell-orders-202612-archive.csv"
COMMAND = "from reserve_auction.cli.main import main; main()"
READ_BOOK = """
import gc, sys
from datetime import date
from pathlib import Path
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.rulebooks import load_rulebook
gc.set_threshold(4_000_000)  # As the command does.
read_book(Folder(Path(sys.argv[1])), load_rulebook(), date.fromisoformat(sys.argv[2]))
"""


def make_archive(folder, rows, quoted):
    from reserve_auction.clearing.runner.auction import clear
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.formats.reports.results import CSV_FILES, write_result
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.simulation.market import simulate_market

    rulebook = load_rulebook()
    book = simulate_market(FIRST_DAY, rulebook, seed=1, scale=1).book
    files = write_result(book, clear(book, rulebook, RunLimits(10, 1)), rulebook)
    days = max(-(-rows // files["sell_orders.csv"].count(b"\n")), 3)
    for name in CSV_FILES:
        header, _, body = files[name].decode().partition("\n")
        for participant in {basket.participant for basket in book.baskets} if quoted else ():
            body = body.replace(f"{participant},", f'"{participant}, ""UK""",')
        archive = SELL_FILE if name == "sell_orders.csv" else f"{name[:-4]}-fy2026-archive.csv"
        with (folder / archive).open("w") as file:
            file.write(f"{header}\n")
            for later in range(days):
                file.write(moved(body, later).replace(book.auction_id, str(2978 + later)))


def moved(text, days):
    for day in (FIRST_DAY - timedelta(days=earlier) for earlier in range(16)):
        text = text.replace(f"{day}T", f"{day + timedelta(days=days)}T")
    return text


def measure(*arguments, status=0):
    """Runs Python, and returns its CPU seconds, elapsed seconds and peak MB."""
    started = time.monotonic()
    command = [sys.executable, "-W", "ignore", *map(str, arguments)]
    child = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL if status else None
    )
    _, ended, used = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status:
        sys.exit(f"This did not exit with {status}: {command}")
    return used.ru_utime + used.ru_stime, time.monotonic() - started, used.ru_maxrss * 1024 / 1e6


def report(folder):
    archive = folder / SELL_FILE
    with archive.open("rb") as file:
        print(f"{sum(1 for _ in file) - 1:,} rows, {archive.stat().st_size / 1e6:.0f} MB\n")
    runs = {
        "`pandas.read_csv`": measure("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", archive),
        "Reading one day's book": measure("-c", READ_BOOK, folder, WANTED_DAY),
        "`audit --day`": measure("-c", COMMAND, "audit", folder, "--day", WANTED_DAY),
        "`audit`, which lists the days": measure("-c", COMMAND, "audit", folder, status=2),
    }
    pandas_cpu, pandas_elapsed, _ = runs["`pandas.read_csv`"]
    print("| Run | CPU | Times pandas | Elapsed | Times pandas | Peak memory |\n|---|---|---|---|---|---|")
    for name, (cpu, elapsed, peak) in runs.items():
        times = f"{cpu:.1f} s | {cpu / pandas_cpu:.2f} | {elapsed:.1f} s | {elapsed / pandas_elapsed:.2f}"
        print(f"| {name} | {times} | {peak:.0f} MB |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=2_300_000)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--quoted", action="store_true", help="give each row a cell with quotes and a comma")
    parser.add_argument("--make-only", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if options.make_only:
            make_archive(folder, options.rows, options.quoted)
            return
        if not (folder / SELL_FILE).exists():
            # Apart, since a child's peak memory starts from that of its parent.
            measure("-m", __spec__.name, *sys.argv[1:], "--folder", folder, "--make-only")
        report(folder)


if __name__ == "__main__":
    main()
