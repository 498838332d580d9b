"""Joins downloads of a BM unit's export and import limits."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.evidence import BmSegment, EvidenceRow

_LIMITS = ("MELS", "MILS")


def joined_downloads(downloads: Iterable[Sequence[EvidenceRow]]) -> list[EvidenceRow]:
    """Returns the rows of each file in turn, less the limits that a later file replaces.

    Limits are ranked by sequence and time notified. One with no time replaces earlier downloads of its own
    sequence. One with neither is the outcome of every notification so far, and replaces them all.
    """
    others: list[EvidenceRow] = []
    limits: dict[str, list[BmSegment]] = {dataset: [] for dataset in _LIMITS}
    for download in downloads:
        new: dict[str, list[BmSegment]] = defaultdict(list)
        for row in download:
            if isinstance(row, BmSegment) and row.dataset in _LIMITS:
                new[row.dataset].append(row)
            else:
                others.append(row)
        for dataset, rows in new.items():
            limits[dataset] = [*_not_replaced(limits[dataset], rows), *rows]
    return [*others, *chain.from_iterable(limits.values())]


def _not_replaced(earlier: list[BmSegment], later: Sequence[BmSegment]) -> list[BmSegment]:
    untimed = (row for row in later if earlier and not row.issued and row.start < row.end)
    for number, own in group_by(untimed, lambda row: row.number).items():
        for span in _merged(row.span for row in own):
            earlier = [
                part
                for row in earlier
                for part in (_outside(row, span) if number in (0, row.number) else [row])
            ]
    return earlier


def _merged(spans: Iterable[Window]) -> list[Window]:
    merged: list[Window] = []
    for span in sorted(spans):
        if merged and span.start <= merged[-1].end:
            merged[-1] = Window(merged[-1].start, max(merged[-1].end, span.end))
        else:
            merged.append(span)
    return merged


def _outside(row: BmSegment, span: Window) -> Iterator[BmSegment]:
    """Yields the parts of a row that are before and after `span`."""
    if not row.span.overlaps(span):
        yield row
        return
    if row.start < span.start:
        yield replace(row, end=span.start, to_mw=row.level_at(span.start))
    if span.end < row.end:
        yield replace(row, start=span.end, from_mw=row.level_at(span.end))
