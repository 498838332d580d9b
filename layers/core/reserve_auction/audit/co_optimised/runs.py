"""Slow Reserve clears in runs (its design, section 6). A run's surplus is tested in `surplus`."""

from collections.abc import Iterator
from itertools import pairwise

from reserve_auction.audit.co_optimised.ratios import unequal_ratios
from reserve_auction.audit.day import AuditedDay
from reserve_auction.market.calendar import portal_time


def groups_clear_as_one_run(day: AuditedDay) -> Iterator[str]:
    for group in day.groups:
        windows = [basket.terms.window for basket in group.run]
        if gaps := [earlier.end for earlier, later in pairwise(windows) if earlier.end != later.start]:
            yield f"{group.name} clears in {len(gaps) + 1} runs, not one: it breaks at {portal_time(gaps[0])}"
        elif 0 < len(windows) < group.least_windows:
            yield f"{group.name} runs for {len(windows)} of its minimum of {group.least_windows} windows"
        for twins in group.children:
            yield from unequal_ratios(twins, "its twin in the same run")
