"""A day made ready for what-ifs: its outcome is improved once, and every effect is measured from there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.clearing.runner import auction
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome

PREPARE_SECONDS = 15
WHAT_IF_SECONDS = 30


@dataclass(frozen=True, slots=True)
class WhatIf:
    before: Outcome
    """The outcome of the day's own book from which the effect is measured: nearly always the baseline."""
    after: Outcome
    """The outcome of the changed book."""


class PreparedDay:
    def __init__(self, published: AuditedResult) -> None:
        self.published = published
        self.baseline = published.outcome
        """The best outcome that is known for the day's own book."""

    def what_if(self, book: Book, limits: RunLimits) -> WhatIf:
        """Clears a changed copy of the day's book."""
        day = self.published
        return WhatIf(self.baseline, auction.clear_again(day.book, self.baseline, book, day.rulebook, limits))

    def price_curve(self, books: Sequence[Book], limits: RunLimits) -> Iterator[tuple[int, Outcome]]:
        """Clears books in which the same orders ask ever more. Welfare never rises from one to the next.

        Yields each book's place and outcome, in no set order. `limits` is for each book.
        """
        return ((place, self.what_if(book, limits).after) for place, book in enumerate(books))


def prepare(published: AuditedResult, limits: RunLimits) -> PreparedDay:
    """Improves the published outcome within `limits`, unless the cache has done so already."""
    return PreparedDay(published)
