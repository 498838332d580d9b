"""Clears an auction with the engine of its rulebook's design, or repeats a clearing."""

import time
from collections.abc import Callable
from dataclasses import replace

from reserve_auction.clearing.co_optimised.problem import Problem, formulate
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback, search
from reserve_auction.clearing.co_optimised.what_if import ForcedResult, with_order_forced
from reserve_auction.clearing.merit_order.day import clear_day
from reserve_auction.clearing.runner.limits import RunLimits, SearchProgress
from reserve_auction.clearing.runner.pool import WorkerPool
from reserve_auction.clearing.runner.versions import versions
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.designs import Design
from reserve_auction.market.orders import Basket, Book, SellOrder
from reserve_auction.market.outcome import Outcome, Work
from reserve_auction.market.rulebook import Rulebook


def clear(book: Book, rulebook: Rulebook, limits: RunLimits, seed: int | None = None) -> Outcome:
    """Returns the best valid outcome found within the limits, with a bound on all others.

    `seed` breaks ties. Without one, it is drawn from the book.
    """
    engine = _ENGINES[rulebook.design]
    return run_with_limits(
        limits, lambda rounds, on_progress: engine(book, rulebook, seed, rounds, on_progress)
    )


def force(problem: Problem, published: Outcome, order: SellOrder, limits: RunLimits) -> ForcedResult:
    """Clears a day of the co-optimised design again, with one order forced in."""
    with WorkerPool(limits.seconds, limits.cores) as pool:
        return with_order_forced(problem, published, order, Rounds(pool))


def force_in_merit_order(
    book: Book, published: Outcome, order: Basket, rulebook: Rulebook, limits: RunLimits
) -> Outcome:
    """Clears a day of the merit order design again, with one order forced in."""
    start = form_contracts(book, published)
    return run_with_limits(
        limits, lambda rounds, _: clear_day(book, rulebook, published.seed, rounds, start=start, forced=order)
    )


def run_with_limits(
    limits: RunLimits, find: Callable[[Rounds, ProgressCallback], Outcome], *, is_brief: bool = False
) -> Outcome:
    started = time.monotonic()
    repeat = limits.search if isinstance(limits.search, Work) else None
    with WorkerPool(limits.seconds, limits.cores, is_brief=is_brief) as pool:
        rounds = Rounds(pool, repeat)
        outcome = find(
            rounds, lambda welfare, bound: limits.on_progress(SearchProgress(pool.seconds, welfare, bound))
        )
    return replace(outcome, seconds=time.monotonic() - started, versions=versions())


def _co_optimised(
    book: Book, rulebook: Rulebook, seed: int | None, rounds: Rounds, on_progress: ProgressCallback
) -> Outcome:
    problem = formulate(book, rulebook, seed)
    found = search(problem.model, rounds, on_progress)
    return problem.outcome(found.values, found.bound, rounds.work, 0.0)


_ENGINES = {Design.CO_OPTIMISED: _co_optimised, Design.MERIT_ORDER: clear_day}
