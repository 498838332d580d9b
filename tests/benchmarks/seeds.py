"""Clears each book with three seeds, and shows how far their costs and prices agree.

python -m tests.benchmarks.seeds BOOK [BOOK ...] [--time-limit SECONDS]
"""

import argparse
import gc
import tempfile
from pathlib import Path

from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.rulebooks import load_rulebook
from tests.benchmarks.engine import book_folder


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("books", nargs="+", help="as for tests.benchmarks.engine")
    parser.add_argument("--time-limit", type=float, default=60)
    options, rulebook = parser.parse_args(), load_rulebook()
    gc.set_threshold(4_000_000)  # As the command does.
    print("| Book | Spread of welfare | Spread of cost | Prices equal in all three |\n|---|---|---|---|")
    for name in options.books:
        with tempfile.TemporaryDirectory() as scratch:
            book = read_book(Folder(book_folder(name, Path(scratch))), rulebook)
        outcomes = [clear(book, rulebook, RunLimits(options.time_limit), seed) for seed in (1, 2, 3)]
        welfares, costs = [each.welfare for each in outcomes], [each.cost for each in outcomes]
        markets = outcomes[0].prices_pence
        equal = sum(len({each.prices_pence[market] for each in outcomes}) == 1 for market in markets)
        spreads = f"£{max(welfares) - min(welfares):,.0f} | {(max(costs) - min(costs)) / abs(min(costs)):.2%}"
        print(f"| `{name}` | {spreads} | {equal / len(markets):.0%} |", flush=True)


if __name__ == "__main__":
    main()
