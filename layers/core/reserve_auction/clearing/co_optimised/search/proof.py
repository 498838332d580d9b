"""Plans the tasks that lower the bound: ever wider and more exact stretches of the day."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.co_optimised.search.decomposition import Subproblem
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.co_optimised.search.stretches import Stretch, divide_day
from reserve_auction.clearing.solver.branching import BRANCHING
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats
from reserve_auction.clearing.solver.tasks import Task, TaskResult


class Detail(Enum):
    BLOCKS = auto()
    """Only the markets of four-hour blocks balance, and only their bundles are whole."""
    LONG = auto()
    """The half-hourly markets balance too, but for those sold in runs. Bundles of one half hour may split."""
    EXACT = auto()


class ProofLevel(NamedTuple):
    width: int
    """The most blocks in a stretch."""
    detail: Detail
    nodes: int
    aim: float
    """The share of a stretch's gap that it sets out to close. Aiming lower prunes the tree sooner."""


_LEVELS = (
    ProofLevel(2, Detail.BLOCKS, 1_000, 0.7),
    ProofLevel(1, Detail.LONG, 1_500, 0.55),
    ProofLevel(2, Detail.LONG, 3_000, 0.4),
    ProofLevel(1, Detail.EXACT, 2_000, 0.5),
    ProofLevel(2, Detail.LONG, 12_000, 0.5),
    ProofLevel(2, Detail.EXACT, 12_000, 0.5),
    ProofLevel(2, Detail.LONG, 60_000, 0.7),
    ProofLevel(3, Detail.EXACT, 60_000, 0.5),
)
_SMALL_DAY_LEVELS = (ProofLevel(2, Detail.EXACT, 300, 1),)
_MIN_GAP_TO_PROVE = 1.0  # Pounds.
_PROOF_OPTIONS: Options = {**BRANCHING, "mip_abs_gap": 0.5, "mip_pscost_minreliable": 4}
_SMALL_DAY_BUNDLES = 4_000  # Bundles. Up to here, the whole day can be solved outright in a minute or so.


class _Attempt(NamedTuple):
    stretch: Stretch
    detail: Detail
    subproblem: Subproblem
    loss: float
    """The loss that it sets out to prove."""


class Proof:
    def __init__(self, layout: ModelLayout, relaxation: Relaxation) -> None:
        self._layout = layout
        self._relaxation = relaxation
        self._levels = iter(_SMALL_DAY_LEVELS if len(layout.parents) <= _SMALL_DAY_BUNDLES else _LEVELS)
        self._losses: dict[Stretch, float] = {}
        self._solved: set[tuple[Stretch, Detail]] = set()
        self._pending: list[_Attempt] = []

    @property
    def bound(self) -> float:
        return self._relaxation.bound - self._proved((0, len(self._layout.blocks)))

    def next_tasks(self, values: Floats) -> list[Task]:
        """Returns the next level's tasks, the hardest first, or none when only the whole day is left."""
        for width, detail, nodes, aim in self._levels:
            stretches = divide_day(self._layout, self._relaxation, width)
            subproblems = {
                s: self._subproblem(s, detail) for s in stretches if (s, detail) not in self._solved
            }
            gaps = {
                stretch: subproblem.loss(values) - self._proved(stretch)
                for stretch, subproblem in subproblems.items()
            }
            self._pending = [
                _Attempt(stretch, detail, subproblems[stretch], self._proved(stretch) + aim * gaps[stretch])
                for stretch in sorted(subproblems, key=lambda stretch: -gaps[stretch])
                if gaps[stretch] > _MIN_GAP_TO_PROVE
            ]
            if self._pending:
                return [
                    attempt.subproblem.task(values, nodes, _PROOF_OPTIONS, attempt.loss)
                    for attempt in self._pending
                ]
        return []

    def record(self, task_results: Iterator[TaskResult | None]) -> Flags:
        """Records the results of `next_tasks`. Returns the bundles that the stretches' own solutions use."""
        values = np.zeros(self._layout.model.program.column_count)
        for (stretch, detail, subproblem, aimed_at), task_result in zip(
            self._pending, task_results, strict=False
        ):
            if task_result is not None:
                loss = subproblem.relaxed_bound - task_result.bound
                self._losses[stretch] = max(self._losses.get(stretch, 0), loss)
                if task_result.finished and loss < aimed_at - _MIN_GAP_TO_PROVE:
                    self._solved.add((stretch, detail))
                if task_result.values is not None:
                    values[subproblem.columns] += task_result.values
        self._pending = []
        used: Flags = values[self._layout.parents] > 1e-6
        return used

    def _proved(self, within: Stretch) -> float:
        """Returns the loss that is proven, from the best choice of stretches that do not overlap."""
        start, stop = within
        proved = {start: 0.0}
        for end in range(start + 1, stop + 1):
            proved[end] = max(
                proved[first] + self._losses.get((first, end), 0) for first in range(start, end)
            )
        return proved[stop]

    def _subproblem(self, stretch: Stretch, detail: Detail) -> Subproblem:
        layout = self._layout
        markets, whole = {
            Detail.BLOCKS: (layout.block_markets, layout.in_blocks),
            Detail.LONG: (~layout.run_markets, (layout.lengths > 1) & ~layout.in_runs),
            Detail.EXACT: (np.ones_like(layout.run_markets), layout.lengths > 0),
        }[detail]
        return Subproblem(layout, self._relaxation, layout.time_mask_of(stretch), markets, whole)
