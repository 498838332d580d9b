"""Clears an auction (paragraph 10), or repeats a clearing."""

import time
from collections.abc import Callable
from dataclasses import replace

from reserve_auction.clearing.problem import Problem, formulate
from reserve_auction.clearing.search.rounds import Rounds
from reserve_auction.clearing.search.search import Found, search
from reserve_auction.clearing.what_if import Forced, with_order_forced, with_other_offers
from reserve_auction.market.orders import Book, SellOrder
from reserve_auction.market.outcome import Outcome, Work
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.solving.limits import Limits, Progress
from reserve_auction.solving.pool import Pool
from reserve_auction.solving.versions import versions

_Watcher = Callable[[float, float], None]


def clear(book: Book, rulebook: Rulebook, limits: Limits, seed: int | None = None) -> Outcome:
    """The best valid outcome found within the limits, with a bound on all others.

    `seed` breaks ties. Without one, it is drawn from the book.
    """
    started = time.monotonic()
    problem = formulate(book, rulebook, seed)
    return _outcome(problem, limits, started, lambda rounds, watcher: search(problem.model, rounds, watcher))


def clear_again(before: Book, published: Outcome, after: Book, rulebook: Rulebook, limits: Limits) -> Outcome:
    """Clears `after`, which is `before` with other sell orders, starting from the published outcome."""
    started = time.monotonic()
    old, new = (formulate(book, rulebook, published.seed) for book in (before, after))
    return _outcome(
        new, limits, started, lambda rounds, watcher: with_other_offers(old, published, new, rounds, watcher)
    )


def force(problem: Problem, published: Outcome, order: SellOrder, limits: Limits) -> Forced:
    with Pool(limits.seconds, limits.cores) as pool:
        return with_order_forced(problem, published, order, Rounds(pool))


def _outcome(
    problem: Problem, limits: Limits, started: float, find: Callable[[Rounds, _Watcher], Found]
) -> Outcome:
    repeat = limits.search if isinstance(limits.search, Work) else None
    with Pool(limits.seconds, limits.cores) as pool:
        rounds = Rounds(pool, repeat)
        found = find(rounds, lambda welfare, bound: limits.watcher(Progress(pool.seconds, welfare, bound)))
    outcome = problem.outcome(found.values, found.bound, rounds.work, 0.0)
    return replace(outcome, seconds=time.monotonic() - started, versions=versions())
