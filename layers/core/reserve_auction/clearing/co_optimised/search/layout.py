"""The shape of a model, as arrays with an entry for each bundle."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.program import Flags, Floats, Indices

_BLOCK_HALF_HOURS = 8


class ModelLayout:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.parents = np.array([columns.parent for columns in model.bundles], dtype=np.int32)
        self.time_mask = model.time_mask[self.parents]
        self.lengths = half_hours_in(self.time_mask)
        self.units = _numbered([columns.bundle.unit for columns in model.bundles])
        self.services = _numbered([columns.bundle.baskets[0].service for columns in model.bundles])
        self.in_blocks = np.array(
            [columns.bundle.baskets[0].window.half_hours > 1 for columns in model.bundles]
        )
        """Marks the bundles of a service, such as response, whose windows are longer than half an hour."""
        self.in_runs = np.array([columns.bundle.group is not None for columns in model.bundles])
        self.half_hours = max(model.markets.time_mask.values()).bit_length()
        self.day = 2**self.half_hours - 1
        self.blocks = _blocks(sorted(model.markets.time_mask.values()), self.day)
        """The day in stretches of about four hours, between which few bundles cross."""
        self.owned = model.owners >= 0
        self.block_markets = self._markets_of(self.in_blocks)
        self.run_markets = self._markets_of(self.in_runs)

    @cached_property
    def row_time_mask(self) -> NDArray[np.int64]:
        """The half hours that a row's columns have in common or, if there are none, all of theirs."""
        model, program = self.model, self.model.program
        common = np.full(program.row_count, self.day, dtype=np.int64)
        np.bitwise_and.at(common, program.rows, model.time_mask[program.columns])
        either = np.zeros_like(common)
        np.bitwise_or.at(either, program.rows, model.time_mask[program.columns])
        time_mask = np.where(common != 0, common, either)
        time_mask[: len(model.markets)] = [
            model.markets.time_mask[market.window] for market in model.markets.all
        ]
        return time_mask

    def time_mask_of(self, stretch: tuple[int, int]) -> int:
        return sum(self.blocks[slice(*stretch)])

    def accepted(self, values: Floats) -> Flags:
        accepted: Flags = values[self.parents] > 0.5
        return accepted

    def columns_of(self, bundles: Flags) -> Flags:
        return self.owned & bundles[self.model.owners]

    def overlapping(self, bundles: Flags) -> Flags:
        """Returns the bundles that share a unit and a half hour with any of `bundles`."""
        busy = np.zeros(self.units.max() + 1, dtype=np.int64)
        np.bitwise_or.at(busy, self.units[bundles], self.time_mask[bundles])
        overlapping: Flags = busy[self.units] & self.time_mask != 0
        return overlapping

    def _markets_of(self, bundles: Flags) -> Flags:
        program = self.model.program
        rows = np.zeros(program.row_count, dtype=np.bool_)
        rows[program.rows[self.columns_of(bundles)[program.columns]]] = True
        return rows[: len(self.model.markets)]


def half_hours_in(time_mask: NDArray[np.int64]) -> Indices:
    """Counts the bits of each mask, as `np.bitwise_count` does from numpy 2."""
    return np.array([mask.bit_count() for mask in time_mask.tolist()], dtype=np.int32)


def _numbered(names: list[str]) -> Indices:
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
