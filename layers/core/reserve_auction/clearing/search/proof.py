"""Plans the tasks that lower the bound: ever wider stretches of the day, and at last the whole of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.highs import Options
from reserve_auction.clearing.program import Flags, Floats
from reserve_auction.clearing.search.layout import Layout
from reserve_auction.clearing.search.parts import Part, Parts, Stretch
from reserve_auction.clearing.search.relaxation import Relaxation
from reserve_auction.clearing.search.tasks import BRANCHING, Answer, Task

_MOST_NODES = 2**30


class Level(NamedTuple):
    width: int
    """In blocks."""
    nodes: int
    exact: bool


LEVELS = (
    Level(1, 300, False),
    Level(2, 1_000, False),
    Level(2, 3_000, True),
    Level(2, 15_000, True),
    Level(3, 15_000, True),
    Level(2, 100_000, True),
)
_PROVING: Options = {**BRANCHING, "mip_abs_gap": 0.25, "mip_pscost_minreliable": 4}
_WHOLE_DAY_SOON = 4_000  # Bundles. Up to here, the whole day can be solved outright in a minute or so.


class Proof:
    def __init__(self, layout: Layout, relaxation: Relaxation) -> None:
        self._layout = layout
        self._relaxation = relaxation
        self._parts = Parts(layout, relaxation)
        self._levels = iter(LEVELS[:1] if len(layout.parents) <= _WHOLE_DAY_SOON else LEVELS)
        self._solved: set[tuple[Stretch, bool]] = set()
        self._pending: list[tuple[Stretch, Part, bool]] = []

    @property
    def bound(self) -> float:
        return self._parts.bound

    def next_tasks(self, values: Floats) -> list[Task]:
        """The next level's, the hardest first. There are none when only the whole day is left to try."""
        for width, nodes, exact in self._levels:
            stretches = [
                stretch for stretch in self._parts.division(width) if (stretch, exact) not in self._solved
            ]
            self._pending = [(stretch, self._parts.part(stretch), exact) for stretch in stretches]
            self._pending.sort(key=lambda pending: -pending[1].loss(values))
            if self._pending:
                return [part.task(values, nodes, _PROVING, exact=exact) for _, part, _ in self._pending]
        self._pending = []
        return []

    def take(self, answers: Iterator[Answer | None]) -> Flags:
        """Takes the answers to `next_tasks`. Returns the bundles that the stretches' own solutions use."""
        values = np.zeros(self._layout.model.program.column_count)
        for (stretch, part, exact), answer in zip(self._pending, answers, strict=False):
            if answer is not None:
                self._parts.prove(stretch, part.relaxed_bound - answer.bound)
                if answer.finished:
                    self._solved.add((stretch, exact))
                if answer.values is not None:
                    values[part.columns] += answer.values
        self._pending = []
        used: Flags = values[self._layout.parents] > 1e-6
        return used
