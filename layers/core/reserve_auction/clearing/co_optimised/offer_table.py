"""The order groups of many bundles, held by columns, so that a model of a whole day is built in a moment."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.solver.program import Flags, Floats, sums_by


class OfferTable:
    """Has an entry for each bundle's parent and then for each of its children, bundle by bundle."""

    def __init__(self, bundles: Sequence[Bundle]) -> None:
        self.bundles = bundles
        order_groups = [each for bundle in bundles for each in (bundle.parent, *bundle.children)]
        sizes = np.array([1 + len(bundle.children) for bundle in bundles], dtype=np.int32)
        self.parents = np.cumsum(sizes, dtype=np.int32) - sizes
        """For each bundle, its parent's entry."""
        self.owners = np.repeat(np.arange(len(bundles), dtype=np.int32), sizes)
        """For each entry, its bundle."""
        self.is_parent: Flags = self.parents[self.owners] == np.arange(len(order_groups))
        self.asks = np.array([each.ask for each in order_groups], dtype=np.float64)
        legs = [each.legs for each in order_groups]
        self.leg_counts = np.fromiter(map(len, legs), np.int32, len(legs))
        self.leg_entries = np.repeat(np.arange(len(legs), dtype=np.int32), self.leg_counts)
        flat = np.fromiter(chain.from_iterable(chain.from_iterable(legs)), np.int64)
        self.leg_markets, self.leg_mw = flat[0::2], flat[1::2].astype(np.float64)

    def __len__(self) -> int:
        return len(self.owners)

    def values(self, rates: Sequence[int]) -> Floats:
        """Returns each entry's surplus if it is accepted whole, where each market pays `rates` for a MW."""
        paid = self.leg_mw * np.array(rates, dtype=np.float64)[self.leg_markets]
        return sums_by(self.leg_entries, paid, len(self)) - self.asks

    def offers_in(self, markets: Flags) -> Flags:
        """Marks the entries that offer MW in any of these markets."""
        offering: Flags = np.bincount(self.leg_entries[markets[self.leg_markets]], minlength=len(self)) > 0
        return offering

    def bundles_with(self, entries: Flags) -> Flags:
        """Marks the bundles that have any of these entries."""
        having: Flags = np.bincount(self.owners[entries], minlength=len(self.bundles)) > 0
        return having
