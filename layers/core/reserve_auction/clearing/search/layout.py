"""The shape of a model, as arrays with an entry for each bundle."""

import numpy as np

from reserve_auction.clearing.program import Flags, Floats
from reserve_auction.clearing.welfare import Model

_BLOCK_HALF_HOURS = 8


class Layout:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.parents = np.array([columns.parent for columns in model.bundles], dtype=np.int32)
        self.times = model.times[self.parents]
        self.lengths = np.bitwise_count(self.times).astype(np.int32)
        self.units = _numbered([columns.bundle.unit for columns in model.bundles])
        self.services = np.array([columns.bundle.baskets[0].service for columns in model.bundles])
        self.half_hours = max(model.markets.times.values()).bit_length()
        self.day = 2**self.half_hours - 1
        self.blocks = _blocks(sorted(model.markets.times.values()), self.day)
        """The day in stretches of about four hours, between which few bundles cross."""
        self.owned = model.owners >= 0

    def accepted(self, values: Floats) -> Flags:
        accepted: Flags = values[self.parents] > 0.5
        return accepted

    def columns_of(self, bundles: Flags) -> Flags:
        return self.owned & bundles[self.model.owners]

    def overlapping(self, bundles: Flags) -> Flags:
        """The bundles that share a unit and a half hour with any of `bundles`."""
        busy = np.zeros(self.units.max() + 1, dtype=np.int64)
        np.bitwise_or.at(busy, self.units[bundles], self.times[bundles])
        overlapping: Flags = busy[self.units] & self.times != 0
        return overlapping


def _numbered(names: list[str]) -> np.ndarray[tuple[int], np.dtype[np.int32]]:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=np.int32)


def _blocks(windows: list[int], day: int) -> list[int]:
    """Cuts the day only where no market's window is cut."""
    blocks, block = [], 0
    for half_hour in range(day.bit_length()):
        block |= 1 << half_hour
        cuts_a_window = any(window >> half_hour & 3 == 3 for window in windows)
        if block.bit_count() >= _BLOCK_HALF_HOURS - 2 * (block in windows) and not cuts_a_window:
            blocks.append(block)
            block = 0
    return [*blocks, block] if block else blocks
