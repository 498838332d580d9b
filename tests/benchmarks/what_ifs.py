"""Measures what-ifs on full-size days: their speed, their accuracy, and a backtest of a month.

python -m tests.benchmarks.what_ifs [--changes 20] [--search SECONDS] [--days 30] [--scale 1]
"""

import argparse
import gc
import os
import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import psutil

from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.replay.prepared import PREPARE_SECONDS, WHAT_IF_SECONDS, prepare
from reserve_auction.analysis.sweep.shifts import shifted_book
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats import portal
from reserve_auction.formats.folders import Folder, write_folder
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.orders import Market
from reserve_auction.market.outcome import Work
from reserve_auction.simulation.market import Character, simulate_market

RULEBOOK = load_rulebook()
FIRST_DAY = date(2026, 11, 4)
SHIFTS_PENCE = (-200, -100, -50, 50, 100, 200)


def four_tables(day, seed, scale, limits):
    book = simulate_market(day, RULEBOOK, seed=seed, scale=scale, character=Character.USUAL).book
    files = write_result(book, clear(book, RULEBOOK, limits), RULEBOOK)
    return {name: files[name] for name in CSV_FILES}


def timed(step, *arguments):
    started = time.monotonic()
    return step(*arguments), time.monotonic() - started


def rows_of(book, unit):
    """Yields each of the unit's offers of 1 MW or more, with its order and market."""
    for basket in (each for each in book.baskets if each.unit == unit):
        for order in basket.orders:
            yield from (
                (it, order, Market(it.product, basket.window)) for it in order.offers if it.quantity_mw
            )


def judged(book, unit, outcome):
    """Returns the unit's revenue in pounds, and the rows on which it wins any MW."""
    own = (each for each in form_contracts(book, outcome) if each.unit == unit)
    revenue = sum(each.quantity_mw * each.price_pence * each.window.half_hours for each in own) / 200
    return revenue, {
        it.order_id for it, _, _ in rows_of(book, unit) if outcome.sell_awards[it.order_id].executed_mw
    }


def rule_of_thumb(book, unit, prices_pence):
    """A row wins if its price is under the published clearing price, and is paid that.

    A unit cannot hold two baskets at once, so each half hour's revenue is that of its best basket.
    """
    won = {
        it.order_id for it, order, market in rows_of(book, unit) if order.price_pence < prices_pence[market]
    }
    best = {}
    for basket in (each for each in book.baskets if each.unit == unit):
        offers = (it for it in basket.offers if it.order_id in won)
        paid = sum(it.quantity_mw * prices_pence[Market(it.product, basket.window)] for it in offers) / 200
        for step in range(basket.window.half_hours):
            start = basket.window.start + timedelta(minutes=30 * step)
            best[start] = max(best.get(start, paid), paid)
    return sum(best.values()), won


def accuracy(options):
    published = audited(four_tables(FIRST_DAY, 201, options.scale, RunLimits(options.search)))
    day, preparing_s = timed(prepare, published, RunLimits(PREPARE_SECONDS))
    draw, seconds, guesses, truths = random.Random(1), [], {"What-if": [], "Rule of thumb": []}, []
    for unit in draw.sample(sorted({each.unit for each in published.contracts}), options.changes):
        pence = draw.choice(SHIFTS_PENCE)
        book = shifted_book(published.book, lambda basket, unit=unit: basket.unit == unit, pence, RULEBOOK)
        found, took_s = timed(day.what_if, book, RunLimits(WHAT_IF_SECONDS))
        seconds.append(took_s)
        truths.append(judged(book, unit, clear(book, RULEBOOK, RunLimits(options.search))))
        guesses["What-if"].append(judged(book, unit, found.after))
        guesses["Rule of thumb"].append(rule_of_thumb(book, unit, published.outcome.prices_pence))
        revenues = (round(each[-1][0]) for each in (truths, *guesses.values()))
        print(unit, pence, f"{took_s:.1f} s", *revenues, file=sys.stderr, flush=True)

    print(f"Preparing the day: {preparing_s:.1f} s")
    print(f"A what-if: median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s")
    for name, own in guesses.items():
        pairs = list(zip(own, truths, strict=True))
        error = sum(abs(guess - truth) for (guess, _), (truth, _) in pairs) / sum(
            abs(each) for each, _ in truths
        )
        right = sum(len(guess & truth) for (_, guess), (_, truth) in pairs)
        precision, recall = (right / sum(len(rows) for _, rows in each) for each in (own, truths))
        median = statistics.median(abs(guess / truth - 1) for (guess, _), (truth, _) in pairs if truth)
        print(f"{name}: revenue out by {error:.0%} in all, and a median of {median:.0%}")
        print(f"{name}: precision {precision:.0%}, recall {recall:.0%}")


def write_prepared_day(days, number, scale):
    day = FIRST_DAY + timedelta(days=number)
    write_folder(days / str(day), four_tables(day, 300 + number, scale, RunLimits(Work(2), 1)))
    prepare(audited(Folder(days / str(day)), check=False), RunLimits(PREPARE_SECONDS, 1))


def backtest(options, scratch):
    days, orders = scratch / "days", scratch / "orders.csv"
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        for made in [pool.submit(write_prepared_day, days, n, options.scale) for n in range(options.days)]:
            made.result()
    first = audited(Folder(days / str(FIRST_DAY)), check=False)
    unit = max(first.contracts, key=lambda each: each.quantity_mw * each.price_pence).unit
    book = shifted_book(first.book, lambda basket: basket.unit == unit, -50, RULEBOOK)
    orders.write_bytes(portal.sell_orders_csv([b for b in book.baskets if b.unit == unit], book.auction_id))
    for count in (options.days // 5, options.days):
        last = str(FIRST_DAY + timedelta(days=count - 1))
        command = [Path(sys.executable).with_name("reserve-auction"), "backtest", days, "--with", orders]
        started, peak = time.monotonic(), 0
        process = psutil.Popen([*command, "--to", last, "--out", scratch / last], stdout=sys.stderr)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(it.memory_info().rss for it in (process, *process.children(recursive=True)))
                )
            time.sleep(0.2)
        if process.returncode:
            sys.exit("The backtest failed")
        print(
            f"A backtest of {count} prepared days: {time.monotonic() - started:.0f} s, {peak / 1e6:,.0f} MB"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--changes", type=int, default=20)
    parser.add_argument("--search", type=float, default=40, help="seconds for each search from scratch")
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--scale", type=float, default=1)
    options = parser.parse_args()
    gc.set_threshold(4_000_000)  # As the command does.
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RESERVE_AUCTION_CACHE"] = scratch
        if options.changes:
            accuracy(options)
        if options.days:
            backtest(options, Path(scratch))


if __name__ == "__main__":
    main()
