"""Clears changed copies of a day's book, each from the same baseline, with the engine of its design."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from reserve_auction.clearing.co_optimised import what_if
from reserve_auction.clearing.co_optimised.counterparts import reformulate
from reserve_auction.clearing.co_optimised.problem import Problem, formulate
from reserve_auction.clearing.co_optimised.published import published_ratios
from reserve_auction.clearing.co_optimised.search.completion import completed
from reserve_auction.clearing.co_optimised.search.incumbent import is_solution
from reserve_auction.clearing.co_optimised.search.search import ProgressCallback
from reserve_auction.clearing.co_optimised.what_if import Baseline
from reserve_auction.clearing.draw import digest
from reserve_auction.clearing.merit_order.day import clear_day
from reserve_auction.clearing.runner.auction import run_with_limits
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.runner.pool import WorkerPool
from reserve_auction.clearing.runner.versions import versions
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.designs import Design
from reserve_auction.market.faults import SolverError
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome, Status, Work
from reserve_auction.market.rulebook import Rulebook


@dataclass(frozen=True, slots=True)
class WhatIf:
    before: Outcome
    """The outcome of the day's own book from which the effect is measured."""
    after: Outcome
    """The outcome of the changed book."""
    start: Outcome | None = None
    """Where the search began, if the change brought to light a better outcome for `before`."""


class BaselineStore(Protocol):
    def load(self, key: str) -> Baseline | None: ...

    def save(self, key: str, baseline: Baseline) -> None: ...


class WhatIfs(Protocol):
    @property
    def baseline(self) -> Outcome:
        """The best outcome that is known for the day's own book."""

    def clear(
        self, book: Book, limits: RunLimits, *, prove: bool = True, keep_published: bool = True
    ) -> WhatIf:
        """Clears a changed book. With `prove`, the effect is proven if the baseline is and time allows.

        With `keep_published`, a change that cannot move the published outcome is measured from that instead.
        """

    def carry(self, dearer: Book, outcome: Outcome, book: Book) -> Outcome | None:
        """Returns the outcome of `book` that accepts what a `dearer` book's does."""


def prepare(
    book: Book,
    published: Outcome,
    rulebook: Rulebook,
    limits: RunLimits | None,
    store: BaselineStore | None = None,
) -> WhatIfs:
    """Improves a published outcome within `limits`. With none, it is the baseline as it stands."""
    if rulebook.design is Design.MERIT_ORDER:
        return _MeritOrder(book, published, rulebook, limits)
    return _CoOptimised(book, published, rulebook, limits, store)


class _CoOptimised:
    @garbage_collection_paused()
    def __init__(
        self,
        book: Book,
        published: Outcome,
        rulebook: Rulebook,
        limits: RunLimits | None,
        store: BaselineStore | None,
    ) -> None:
        self._rulebook, self._published = rulebook, published
        self._problem = formulate(book, rulebook, published.seed)
        self._baseline = self._load_or_find(store, limits) if store else self._find_baseline(limits)

    @cached_property
    def baseline(self) -> Outcome:
        return self._outcome(self._baseline.values)

    @cached_property
    def _published_values(self) -> Floats | None:
        return what_if.published_solution(self._problem, self._published)

    @garbage_collection_paused()
    def clear(
        self, book: Book, limits: RunLimits, *, prove: bool = True, keep_published: bool = True
    ) -> WhatIf:
        problem, change = reformulate(self._problem, book, self._rulebook)
        baseline, published = (
            self._baseline,
            self._published_values if keep_published and change.narrows else None,
        )
        if published is not None and what_if.unmoved(change, published) is not None:
            baseline = replace(baseline, values=published)
        start = (
            self.baseline
            if np.array_equal(baseline.values, self._baseline.values)
            else self._outcome(baseline.values)
        )
        prove, before = prove and start.status is Status.OPTIMAL, baseline.values

        def find(rounds: Rounds, on_progress: ProgressCallback) -> Outcome:
            nonlocal before
            (before, after), bound = what_if.effect_of(change, baseline, rounds, on_progress, prove=prove)
            return problem.outcome(after, bound, rounds.work, 0.0)

        after = run_with_limits(limits, find, is_brief=not prove)
        return (
            WhatIf(start, after) if before is baseline.values else WhatIf(self._outcome(before), after, start)
        )

    def carry(self, dearer: Book, outcome: Outcome, book: Book) -> Outcome | None:
        before, _ = reformulate(self._problem, dearer, self._rulebook)
        problem, change = reformulate(before, book, self._rulebook)
        values = completed(problem.model, change.forward(published_ratios(before, outcome)))
        return None if values is None else problem.outcome(values, 0.0, outcome.work, 0.0)

    def _load_or_find(self, store: BaselineStore, limits: RunLimits | None) -> Baseline:
        key = _key(self._problem, self._published)
        if (stored := store.load(key)) and self._fits(stored):
            return stored
        baseline = self._find_baseline(limits)
        store.save(key, baseline)
        return baseline

    def _find_baseline(self, limits: RunLimits | None) -> Baseline:
        """The values are read back from an outcome, as a replay of a what-if will read them."""
        problem, outcome = self._problem, self._published
        if limits is not None:

            def find(rounds: Rounds, on_progress: ProgressCallback) -> Outcome:
                found = what_if.improve(problem, self._published, rounds, on_progress)
                return problem.outcome(found.values, found.bound, rounds.work, 0.0)

            outcome = run_with_limits(limits, find)
        if (values := what_if.published_solution(problem, outcome)) is None:
            raise SolverError("The outcome from which a what-if begins could not be found again")
        with WorkerPool(math.inf, 1, is_brief=True) as pool:
            return Baseline(values, float(outcome.bound), what_if.market_duals(problem, Rounds(pool)))

    def _fits(self, stored: Baseline) -> bool:
        model = self._problem.model
        sizes = (len(stored.values), len(stored.duals))
        return sizes == (model.program.column_count, len(model.markets)) and is_solution(model, stored.values)

    def _outcome(self, values: Floats) -> Outcome:
        return replace(self._problem.outcome(values, self._baseline.bound, Work(0), 0.0), versions=versions())


def _key(problem: Problem, published: Outcome) -> str:
    """Returns a digest of all that decides a baseline, but for the time that its search was given."""
    program = problem.model.program
    arrays = [getattr(program, name) for name in program.__slots__] + [published_ratios(problem, published)]
    context = f"{sorted(versions().items())} {published.status} {published.bound}"
    return digest(context.encode(), *(array.tobytes() for array in arrays)).hex()


class _MeritOrder:
    """A day of this design is proven in a few seconds, so nothing is stored."""

    def __init__(self, book: Book, published: Outcome, rulebook: Rulebook, limits: RunLimits | None) -> None:
        self._book, self._rulebook, self.baseline = book, rulebook, published
        if limits is not None and published.status is not Status.OPTIMAL:
            self.baseline = self.clear(book, limits).after

    def clear(
        self, book: Book, limits: RunLimits, *, prove: bool = True, keep_published: bool = True
    ) -> WhatIf:
        return WhatIf(self.baseline, self._from(self._book, self.baseline, book, limits))

    def carry(self, dearer: Book, outcome: Outcome, book: Book) -> Outcome | None:
        return self._from(dearer, outcome, book, RunLimits(Work(0)))

    def _from(self, before: Book, outcome: Outcome, book: Book, limits: RunLimits) -> Outcome:
        start = form_contracts(before, outcome)
        return run_with_limits(
            limits,
            lambda rounds, on_progress: clear_day(
                book, self._rulebook, outcome.seed, rounds, on_progress, start=start
            ),
        )
