"""Times the clearing of days under br-2022, beside HiGHS alone on the program by orders.

    python -m tests.benchmarks.merit_order [usual:1 lumpy:1 ...] [--time-limit 30]

Each day has 150 units, with an order from each in all 48 windows.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from reserve_auction.analysis.audited import require_passed_audit
from reserve_auction.clearing.merit_order.orders import merit_orders
from reserve_auction.clearing.merit_order.programs import by_orders
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.solver import highs
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.simulation.market import Character, simulate_market

RULEBOOK = load_rulebook("br-2022")
DAYS = ("usual:1", "usual:2", "usual:3", "tight:1", "lumpy:1")


def highs_alone(book, seconds):
    """Its surplus and gap in pounds, and its seconds, with each direction on a core of its own."""

    def solve(product):
        merits = [merit for merit in merit_orders(book, RULEBOOK, 1)[0] if merit.market.product == product]
        links = sorted({order.link for merit in merits for order in merit.orders} - {None})
        solver = highs.load(by_orders(merits, links, {}).program, {"mip_abs_gap": 0.5, "time_limit": seconds})
        solver.run()
        info = solver.getInfo()
        return info.objective_function_value / 200, info.mip_dual_bound / 200

    started = time.monotonic()
    with ThreadPoolExecutor(2, initializer=highs.keep_to_one_thread) as threads:
        surplus, bound = map(sum, zip(*threads.map(solve, RULEBOOK.products), strict=True))
    return surplus, bound - surplus, time.monotonic() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="*", default=DAYS)
    parser.add_argument("--time-limit", type=float, default=30)
    options = parser.parse_args()
    print("| Day | Linked | Engine | Gap | HiGHS alone | Gap | Short of the engine | Ratio of times |")
    for name in options.days:
        character, seed = name.split(":")
        book = simulate_market(
            date(2026, 11, 4), RULEBOOK, seed=int(seed), character=Character(character)
        ).book
        linked = sum(order.loop_id is not None for order in book.baskets) / len(book.baskets)
        outcome = clear(book, RULEBOOK, RunLimits(options.time_limit))
        require_passed_audit(write_result(book, outcome, RULEBOOK))
        surplus, gap, seconds = highs_alone(book, options.time_limit)
        print(
            f"| {name} | {linked:.0%} | {outcome.seconds:.1f} s | £{outcome.gap:.2f} | {seconds:.1f} s | "
            f"£{gap:,.2f} | £{float(outcome.welfare) - surplus:z,.2f} | {outcome.seconds / seconds:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
