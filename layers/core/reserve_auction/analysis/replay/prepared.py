"""A day made ready for what-ifs: its outcome is improved once, and every effect is measured from there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.replay.baseline_cache import BaselineCache
from reserve_auction.clearing.runner import what_ifs
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.runner.what_ifs import WhatIf
from reserve_auction.formats.reports.outcomes import sound_baskets
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome, Status, Work

PREPARE_SECONDS = 14
WHAT_IF_SECONDS = 30


class PreparedDay:
    def __init__(self, published: AuditedResult, engine: what_ifs.WhatIfs) -> None:
        self.published, self._engine = published, engine

    @property
    def baseline(self) -> Outcome:
        """The best outcome that is known for the day's own book."""
        return self._engine.baseline

    def what_if(self, book: Book, limits: RunLimits, *, prove: bool = True) -> WhatIf:
        """Clears a changed copy of the day's book. Without `prove`, even a small day's search is brief."""
        return self._engine.clear(book, limits, prove=prove)

    def price_curve(self, books: Sequence[Book], limits: RunLimits) -> Iterator[tuple[int, Outcome]]:
        """Clears books in which the same orders ask ever more. Welfare never rises from one to the next.

        Yields each book's place and outcome, the dearest first. `limits` is for each book.
        """
        dearer: tuple[Book, Outcome] | None = None
        for place, book in reversed(list(enumerate(books))):
            outcome = self._engine.clear(book, limits, keep_published=False).after
            # What could be accepted at higher prices can be at lower ones, and is worth at least as much.
            if (
                dearer
                and dearer[1].welfare > outcome.welfare
                and (carried := self._engine.carry(*dearer, book))
            ):
                outcome = replace(carried, bound=max(outcome.bound, carried.welfare), status=outcome.status)
            dearer = book, outcome
            yield place, outcome


def prepare(published: AuditedResult, limits: RunLimits) -> PreparedDay:
    """Improves the published outcome within `limits`, unless the cache has done so already."""
    if len(sound_baskets(published.stated)) < len(published.book.baskets):
        expected = "a whole day to clear again, but some of these sell orders are cut short or malformed"
        raise Refusal([Fault(expected), *published.stated.order_faults[:5]])
    seconds = 0 if published.outcome.status is Status.OPTIMAL else limits.seconds
    store = None if isinstance(limits.search, Work) else BaselineCache(seconds)
    return PreparedDay(
        published, what_ifs.prepare(published.book, published.outcome, published.rulebook, limits, store)
    )
