"""Tells the effect of a change from what a longer search would have found anyway.

The ratios that a search moved fall into *swaps*, which share no rule and so can be made or undone one by one.
A swap that gains only in the changed book is an effect. One that would have gained in the original too is
the search improving: it is undone, or if the change needs it, it is made in the original book as well.
"""

from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.co_optimised.counterparts import ModelChange
from reserve_auction.clearing.co_optimised.search.completion import SAME_RATIO, completed
from reserve_auction.clearing.solver.branching import component_labels
from reserve_auction.clearing.solver.program import Flags, Floats, Indices, sums_by

_MIN_GAIN = 1e-5  # Pounds.
_SAME_MW = 1e-3


class Effect(NamedTuple):
    before: Floats
    """A solution of the original model: the baseline, or a better one that the change brought to light."""
    after: Floats


def isolate(change: ModelChange, baseline: Floats, found: Floats) -> Effect:
    """Returns the part of the move from `baseline` to `found` that the change caused."""
    start = change.forward(baseline)
    swaps = _Swaps(change, baseline, found)
    helped = swaps.gain_after - np.maximum(swaps.gain_before, 0)
    caused = swaps.touch_change & (helped > np.maximum(swaps.gain_before, _MIN_GAIN))
    # A lower price can let a swap past a cap. It would have gained before, had it been allowed.
    was_barred = swaps.touch_change & ~caused & (swaps.gain_before > _MIN_GAIN)
    for swap in np.flatnonzero(was_barred & swaps.touch_cheaper & swaps.lift_caps):
        caused[swap] = completed(change.before, swaps.made_before(np.arange(swaps.count) == swap)) is None

    for kept in (caused | swaps.are_forced, swaps.touch_change | swaps.are_forced):
        ratios = np.where(swaps.columns_of(kept), found, start)
        is_all = np.abs(ratios - found)[: change.after.uncapped_columns].max(initial=0) <= SAME_RATIO
        after = found if is_all else completed(change.after, ratios)
        if after is not None:
            break
    else:
        kept, after = np.ones(swaps.count, dtype=np.bool_), found
    before = baseline
    if (shared := kept & (swaps.gain_before > _MIN_GAIN)).any():
        candidates = (swaps.made_before(shared), change.back(after))
        solutions = (completed(change.before, ratios) for ratios in candidates)
        gain = change.before.program.objective
        before = next(
            (each for each in solutions if each is not None and gain(each - baseline) > 0), baseline
        )
    return Effect(before, after)


class _Swaps:
    """Each array has an entry for each swap."""

    def __init__(self, change: ModelChange, baseline: Floats, found: Floats) -> None:
        self._change, self._baseline, self._found = change, baseline, found
        old, new, model = change.before.program, change.after.program, change.after
        start = change.forward(baseline)
        self._moved = np.abs(found - start) > SAME_RATIO
        self._moved[model.uncapped_columns :] = False
        self._lost = change.dropped & (baseline > 0)

        # Both models number the markets' rows alike. The lost columns come after the new model's.
        ours = self._moved[new.columns] & (new.rows < model.uncapped_rows)
        theirs = self._lost[old.columns] & (old.rows < len(model.markets))
        rows = np.concatenate([new.rows[ours], old.rows[theirs]])
        columns = np.concatenate([new.columns[ours], old.columns[theirs] + new.column_count])
        labels = component_labels(rows, columns, new.row_count, new.column_count + old.column_count)
        members = np.concatenate([self._moved, self._lost])
        numbers, swaps = np.unique(np.where(members, labels, -1), return_inverse=True)
        self._swaps = swaps.astype(np.int32)
        self.count = len(numbers)
        self._new, self._old = self._swaps[: new.column_count], self._swaps[new.column_count :]

        step, extra = np.where(self._moved, found - start, 0), change.extra_gains
        self.gain_after = self._total(self._new, step * new.gains)
        self.gain_before = self._total(self._new, step * (new.gains - extra))
        self.gain_before -= self._total(self._old, baseline * old.gains * self._lost)
        self.gain_before[self._new[self._moved & change.added]] = -np.inf

        def on_rows(marked: Flags) -> Flags:
            return np.bincount(self._swaps[columns[marked[rows]]], minlength=self.count) > 0

        def beside(marked: Flags) -> Flags:
            return on_rows(np.bincount(new.rows[marked[new.columns]], minlength=new.row_count) > 0)

        activities = new.activities(start)
        self.are_forced = on_rows(
            (activities < new.row_lower - _SAME_MW) | (activities > new.row_upper + _SAME_MW)
        )
        in_play = (start > 0) | self._moved
        self.touch_change = beside(in_play & ((extra != 0) | change.added))
        self.touch_cheaper = beside(in_play & (extra > 0))
        self.lift_caps = beside(in_play & model.capped)

    def columns_of(self, swaps: Flags) -> Flags:
        return self._moved & swaps[self._new]

    def made_before(self, swaps: Flags) -> Floats:
        """Returns the baseline's ratios with these swaps made."""
        change = self._change
        ratios = change.back(np.where(self.columns_of(swaps), self._found, change.forward(self._baseline)))
        return np.where(self._lost & ~swaps[self._old], self._baseline, ratios)

    def _total(self, swaps: Indices, terms: Floats) -> Floats:
        return sums_by(swaps, terms, self.count)
