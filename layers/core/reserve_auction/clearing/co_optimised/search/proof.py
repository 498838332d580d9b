"""Plans the tasks that lower the bound: ever wider and more exact stretches of the day."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.co_optimised.search.decomposition import Subproblem
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.co_optimised.search.stretches import Stretch, division
from reserve_auction.clearing.solver.branching import BRANCHING
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats
from reserve_auction.clearing.solver.tasks import Answer, Task


class Detail(Enum):
    BLOCKS = auto()
    """Only the markets of four-hour blocks balance, and only their bundles are whole."""
    LONG = auto()
    """The half-hourly markets balance too, but for those sold in runs. Bundles of one half hour may split."""
    EXACT = auto()


class Level(NamedTuple):
    width: int
    """In blocks."""
    detail: Detail
    nodes: int
    aim: float
    """The share of a stretch's gap that it sets out to close. Aiming lower prunes the tree sooner."""


_LEVELS = (
    Level(2, Detail.BLOCKS, 1_000, 0.7),
    Level(1, Detail.LONG, 1_500, 0.55),
    Level(2, Detail.LONG, 3_000, 0.4),
    Level(1, Detail.EXACT, 2_000, 0.5),
    Level(2, Detail.LONG, 12_000, 0.5),
    Level(2, Detail.EXACT, 12_000, 0.5),
    Level(2, Detail.LONG, 60_000, 0.7),
    Level(3, Detail.EXACT, 60_000, 0.5),
)
_SMALL_DAY_LEVELS = (Level(2, Detail.EXACT, 300, 1),)
_WORTH_PROVING = 1.0  # Pounds.
_PROVING: Options = {**BRANCHING, "mip_abs_gap": 0.5, "mip_pscost_minreliable": 4}
_WHOLE_DAY_SOON = 4_000  # Bundles. Up to here, the whole day can be solved outright in a minute or so.


class _Attempt(NamedTuple):
    stretch: Stretch
    detail: Detail
    part: Subproblem
    loss: float
    """That it sets out to prove."""


class Proof:
    def __init__(self, layout: ModelLayout, relaxation: Relaxation) -> None:
        self._layout = layout
        self._relaxation = relaxation
        self._levels = iter(_SMALL_DAY_LEVELS if len(layout.parents) <= _WHOLE_DAY_SOON else _LEVELS)
        self._losses: dict[Stretch, float] = {}
        self._solved: set[tuple[Stretch, Detail]] = set()
        self._pending: list[_Attempt] = []

    @property
    def bound(self) -> float:
        return self._relaxation.bound - self._proved((0, len(self._layout.blocks)))

    def next_tasks(self, values: Floats) -> list[Task]:
        """The next level's, the hardest first. There are none when only the whole day is left to try."""
        for width, detail, nodes, aim in self._levels:
            stretches = division(self._layout, self._relaxation, width)
            parts = {s: self._part(s, detail) for s in stretches if (s, detail) not in self._solved}
            gaps = {stretch: part.loss(values) - self._proved(stretch) for stretch, part in parts.items()}
            self._pending = [
                _Attempt(stretch, detail, parts[stretch], self._proved(stretch) + aim * gaps[stretch])
                for stretch in sorted(parts, key=lambda stretch: -gaps[stretch])
                if gaps[stretch] > _WORTH_PROVING
            ]
            if self._pending:
                return [attempt.part.task(values, nodes, _PROVING, attempt.loss) for attempt in self._pending]
        return []

    def take(self, answers: Iterator[Answer | None]) -> Flags:
        """Takes the answers to `next_tasks`. Returns the bundles that the stretches' own solutions use."""
        values = np.zeros(self._layout.model.program.column_count)
        for (stretch, detail, part, aimed_at), answer in zip(self._pending, answers, strict=False):
            if answer is not None:
                loss = part.relaxed_bound - answer.bound
                self._losses[stretch] = max(self._losses.get(stretch, 0), loss)
                if answer.finished and loss < aimed_at - _WORTH_PROVING:
                    self._solved.add((stretch, detail))
                if answer.values is not None:
                    values[part.columns] += answer.values
        self._pending = []
        used: Flags = values[self._layout.parents] > 1e-6
        return used

    def _proved(self, within: Stretch) -> float:
        """The loss, from the best choice of stretches that do not overlap."""
        start, stop = within
        proved = {start: 0.0}
        for end in range(start + 1, stop + 1):
            proved[end] = max(
                proved[first] + self._losses.get((first, end), 0) for first in range(start, end)
            )
        return proved[stop]

    def _part(self, stretch: Stretch, detail: Detail) -> Subproblem:
        layout = self._layout
        markets, whole = {
            Detail.BLOCKS: (layout.block_markets, layout.in_blocks),
            Detail.LONG: (~layout.run_markets, (layout.lengths > 1) & ~layout.in_runs),
            Detail.EXACT: (np.ones_like(layout.run_markets), layout.lengths > 0),
        }[detail]
        return Subproblem(layout, self._relaxation, layout.times_of(stretch), markets, whole)
