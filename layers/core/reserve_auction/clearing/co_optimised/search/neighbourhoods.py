"""The parts of the problem that moves work on, and the order in which their bundles are decided."""

from collections.abc import Iterable
from dataclasses import dataclass

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.stretches import Stretch
from reserve_auction.clearing.solver.program import Flags

_MIN_SIZE = 15


@dataclass(slots=True)
class Neighbourhood:
    times: int
    bundles: Flags
    """Those that it may change."""
    size: float
    """How many rejected bundles of each service it considers."""
    nodes: int = 300
    outlines: tuple[tuple[Flags, Flags], ...] = ()
    """Bundles to decide ahead of the rest, each set with the markets that must balance meanwhile."""

    def adapt(self, finished: bool) -> None:
        """It grows while its moves finish within their nodes, and shrinks when they do not."""
        self.size = min(max(self.size * (1.4 if finished else 0.75), _MIN_SIZE), len(self.bundles))


class Neighbourhoods:
    """Each method gives the neighbourhoods of one kind that hold any of `times`."""

    def __init__(self, layout: ModelLayout, times: int) -> None:
        self._layout = layout
        self._times = times
        self._blocks = [(block, block + 1) for block in range(len(layout.blocks))]
        self._everything = layout.lengths > 0
        self._long = layout.lengths > 1
        self._all_markets = layout.block_markets | ~layout.block_markets

    def blocks(self, size: int) -> list[Neighbourhood]:
        """Every service at once, so that a unit can turn from one to another."""
        return self._over(self._blocks, self._everything, size)

    def services_apart(self, stretches: list[Stretch]) -> list[Neighbourhood]:
        layout = self._layout
        half_hourly = ~layout.in_blocks & ~layout.in_runs
        return [
            *self._over(stretches, layout.in_blocks, 130),
            *self._over(stretches, layout.in_runs, 130),
            *self._over(self._blocks, half_hourly, 60),
            *self._over(self._blocks, ~self._long, 200),  # These fall apart into half hours.
        ]

    def long_first(self, stretches: list[Stretch]) -> list[Neighbourhood]:
        """Bundles of one half hour are most of the bundles and little of the gap, so they can wait."""
        return self._over(stretches, self._everything, 70, 300, ((self._long, self._all_markets),))

    def blocks_first(self, stretches: list[Stretch]) -> list[Neighbourhood]:
        """Much of the gap is in the few markets of four-hour blocks. The rest pay their duals meanwhile."""
        layout = self._layout
        outlines = ((layout.in_blocks, layout.block_markets), (self._long, self._all_markets))
        return self._over(stretches, self._everything, 300, 2000, outlines) if layout.in_blocks.any() else []

    def _over(
        self,
        stretches: Iterable[Stretch],
        bundles: Flags,
        size: int,
        nodes: int = 300,
        outlines: tuple[tuple[Flags, Flags], ...] = (),
    ) -> list[Neighbourhood]:
        spans = (self._layout.times_of(stretch) for stretch in stretches)
        found = (
            Neighbourhood(times, bundles & (self._layout.times & times != 0), size, nodes, outlines)
            for times in spans
            if times & self._times
        )
        return [neighbourhood for neighbourhood in found if neighbourhood.bundles.any()]
