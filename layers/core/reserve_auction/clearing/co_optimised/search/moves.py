"""A move: a task over some columns of the model, with the rest held where they are."""

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats, Program
from reserve_auction.clearing.solver.tasks import Answer, Outline, Task


class SearchMove:
    def __init__(
        self,
        program: Program,
        free: Flags,
        base: Floats,
        nodes: int,
        options: Options,
        outlines: tuple[Outline, ...] = (),
        *,
        sound: bool = True,
    ) -> None:
        """`sound` says that `base` is a solution, and so can be the start."""
        self._free = free
        self._base = base
        part = program.with_columns(free, base)
        used = part.used_rows()
        own = tuple(Outline(decided[free], rows[used]) for decided, rows in outlines)
        self.task = Task(part.with_rows(used), nodes, base[free] if sound else None, options, own)

    def result(self, answer: Answer | None) -> Floats | None:
        if answer is None or answer.values is None:
            return None
        values = self._base.copy()
        values[self._free] = answer.values
        return values


def outline(layout: ModelLayout, bundles: Flags, markets: Flags) -> Outline:
    """Decides `bundles` while only `markets` balance."""
    program = layout.model.program
    decided = np.zeros(program.column_count, dtype=np.bool_)
    decided[layout.parents[bundles]] = True
    rows = np.ones(program.row_count, dtype=np.bool_)
    rows[: len(markets)] = markets
    return Outline(decided, rows)
