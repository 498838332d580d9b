"""A BM unit's notifications, limits and dynamic parameters at each second of the horizon."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.evidence import BmSegment, BmSetting, Segment
from reserve_auction.settlement.rules.horizon import Horizon, Levels, Seconds

_SETTINGS = ("SEL", "SIL", "MZT", "MNZT", "NDZ", "NTO", "NTB", "RURE", "RURI", "RDRE", "RDRI")


class Position:
    def __init__(
        self,
        segments: Sequence[BmSegment],
        settings: Sequence[BmSetting],
        power_available: Sequence[Segment] | None,
        horizon: Horizon,
        pairs: int,
    ) -> None:
        """`power_available` is None unless the unit is intermittent, when it stands in for MEL (5.4.2)."""
        self._horizon = horizon
        self._segments = group_by(segments, lambda row: row.dataset)
        self._settings = group_by(sorted(settings, key=lambda row: row.at), lambda row: row.dataset)
        self._times = {
            dataset: np.array([horizon.second(row.at) for row in rows])
            for dataset, rows in self._settings.items()
        }
        self.notified_mw = horizon.profile(self.rows("PN"))
        self.ceiling_name = "MEL" if power_available is None else "Power Available"
        self.ceiling_mw = self._limit("MELS") if power_available is None else horizon.profile(power_available)
        self.floor_mw = -np.abs(self._limit("MILS"))
        self.priced_mw = self._priced(pairs)

    def rows(self, dataset: str) -> list[BmSegment]:
        return self._segments.get(dataset, [])

    def missing(self, part: slice) -> str:
        """Names each kind of data that is lacking at any second of `part`."""
        profiles = {"PN": self.notified_mw, "MILS": self.floor_mw, "BOD": self.priced_mw[1]}
        if self.ceiling_name == "MEL":
            profiles["MELS"] = self.ceiling_mw
        datasets = sorted(name for name, levels in profiles.items() if np.isnan(levels[part]).any())
        datasets += (name for name in _SETTINGS if not self.values_in_force(name, np.array([part.start])))
        names = [f"Elexon's {', '.join(datasets)}"] if datasets else []
        if self.ceiling_name != "MEL" and np.isnan(self.ceiling_mw[part]).any():
            names.append(self.ceiling_name)
        return " and ".join(names)

    def moments(self, part: slice) -> Seconds:
        """Returns the first second of `part`, and each at which anything changes. Others need no check."""
        first, last = self._changes.searchsorted((part.start + 1, part.stop))
        return np.concatenate(([part.start], self._changes[first:last]))

    def values_in_force(self, dataset: str, seconds: Seconds) -> list[tuple[tuple[float, ...], slice]]:
        """Returns the values of a dynamic parameter, each with the part of `seconds` in which it applies."""
        if dataset not in self._times:
            return []
        times, rows = self._times[dataset], self._settings[dataset]
        first, last = times.searchsorted((seconds[0], seconds[-1]), "right").tolist()
        first = max(first - 1, 0)
        edges = [*seconds.searchsorted(times[first:last]).tolist(), len(seconds)]
        return [(row.values, slice(*edges[place : place + 2])) for place, row in enumerate(rows[first:last])]

    def setting(self, dataset: str, seconds: Seconds) -> Levels:
        if len(seconds) == 1 and dataset in self._times:  # Nothing changes in most windows.
            count = bisect_right(self._times[dataset], seconds[0])
            return np.array([self._settings[dataset][count - 1].values[0] if count else np.nan])
        levels = np.full(len(seconds), np.nan)
        for values, part in self.values_in_force(dataset, seconds):
            levels[part] = values[0]
        return levels

    def _limit(self, dataset: str) -> Levels:
        """Returns MEL or MIL. Redeclarations go in Elexon's order: by sequence, then time notified."""
        rows = sorted(self.rows(dataset), key=lambda row: (row.number, row.issued or row.start))
        return self._horizon.profile(rows)

    def _priced(self, pairs: int) -> dict[int, Levels]:
        """Returns the MW in each direction's first bid-offer pairs, or NaN where the unit has no pair at all.

        Each level is its own band's width, so they add up.
        """
        none_yet = self._horizon.unknown()
        for row in self.rows("BOD"):
            none_yet[self._horizon.seconds(row.start, row.end)] = 0
        totals = {1: none_yet, -1: none_yet.copy()}
        for pair_id, rows in group_by(self.rows("BOD"), lambda row: row.number).items():
            if 0 < abs(pair_id) <= pairs:
                totals[1 if pair_id > 0 else -1] += np.fmax(np.abs(self._horizon.profile(rows)), 0)
        return totals

    @cached_property
    def _changes(self) -> Seconds:
        changed = np.zeros(self._horizon.length, bool)
        for levels in (self.notified_mw, self.ceiling_mw, self.floor_mw, *self.priced_mw.values()):
            bits = levels.view(np.int64)  # Unlike the floats, these are equal where both are NaN.
            changed[1:] |= bits[1:] != bits[:-1]
        for times in self._times.values():
            changed[times[(times >= 0) & (times < len(changed))]] = True
        return np.flatnonzero(changed)
