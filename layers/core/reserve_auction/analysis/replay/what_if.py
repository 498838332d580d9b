"""Clears a published day again with other orders, as a result that can be written, audited and replayed."""

import math
from dataclasses import dataclass, replace

from reserve_auction.analysis.audited import AuditedResult, audited
from reserve_auction.analysis.replay.changes import Changes, Cleared, compare
from reserve_auction.analysis.replay.prepared import PREPARE_SECONDS, PreparedDay, prepare
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.records.documents import pack, unpack
from reserve_auction.formats.reports.outcomes import read_units
from reserve_auction.formats.reports.results import RESULT_FILES, write_result
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome, Work

STARTED_FROM = "started_from.zip"
MEASURED_FROM = "measured_from.zip"
"""Is there only if the change brought to light a better outcome of the day's own book."""


@dataclass(frozen=True, slots=True)
class WhatIfResult:
    result: AuditedResult
    baseline: Cleared
    """The day's own book, with the outcome from which the effect is measured."""


class WhatIfWriter:
    """Prepares the day at the first what-if, and keeps it for the rest."""

    def __init__(self, published: AuditedResult) -> None:
        self._published = published
        self._units = read_units(published.files)
        self._day: PreparedDay | None = None
        self._prepared_s = -math.inf
        self._packed: tuple[Outcome, bytes] | None = None

    def clear(self, book: Book, limits: RunLimits) -> WhatIfResult:
        """Clears a changed copy of the day's book. Preparing the day may take half of the time limit."""
        published, preparing = self._published, limits
        if not isinstance(limits.search, Work):
            preparing = replace(limits, search=min(limits.search / 2, PREPARE_SECONDS))
            limits = replace(limits, search=limits.search - preparing.seconds)
        if self._day is None or self._prepared_s < preparing.seconds:
            self._day, self._prepared_s = prepare(published, preparing), preparing.seconds
        found = self._day.what_if(book, limits)
        files = write_result(book, found.after, published.rulebook, self._units, STARTED_FROM)
        if found.start:
            files[MEASURED_FROM] = self._pack(found.before)
        files[STARTED_FROM] = self._pack(found.start or found.before)
        return WhatIfResult(audited(files), Cleared(published.book, found.before))

    def _pack(self, outcome: Outcome) -> bytes:
        if self._packed is None or self._packed[0] is not outcome:
            files = write_result(self._published.book, outcome, self._published.rulebook, self._units)
            self._packed = outcome, pack({name: files[name] for name in RESULT_FILES})
        return self._packed[1]


def stored_baseline(result: AuditedResult) -> Cleared | None:
    """Returns what a what-if's effect was measured from, or None for any other result."""
    name = next((name for name in (MEASURED_FROM, STARTED_FROM) if name in result.files), None)
    if name is None:
        return None
    baseline = audited(unpack(result.files[name]))
    return Cleared(baseline.book, baseline.outcome)


def changes_between(before: AuditedResult, after: AuditedResult, baseline: Cleared | None) -> Changes:
    """Compares two results. If `after` is a what-if of the orders of `before`, only its effect counts."""
    changed = Cleared(after.book, after.outcome)
    if baseline is None or not baseline.has_orders_of(before.book):
        return compare(Cleared(before.book, before.outcome), changed)
    improvement = baseline.outcome.welfare - before.outcome.welfare
    return replace(compare(baseline, changed), improvement=improvement)
