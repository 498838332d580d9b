"""The parts of the problem that moves work on, and the order in which their bundles are decided."""

from collections.abc import Iterable
from dataclasses import dataclass

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.stretches import Stretch
from reserve_auction.clearing.solver.program import Flags

_MIN_SIZE = 15


@dataclass(slots=True)
class Neighbourhood:
    time_mask: int
    bundles: Flags
    """The bundles that it may change."""
    size: float
    """How many rejected bundles of each service it considers."""
    nodes: int = 300
    phases: tuple[tuple[Flags, Flags], ...] = ()
    """Bundles to decide ahead of the rest, each set with the markets that must balance meanwhile."""

    def adapt(self, finished: bool) -> None:
        """Grows the neighbourhood if its move finished within its nodes, and shrinks it if not."""
        self.size = min(max(self.size * (1.4 if finished else 0.75), _MIN_SIZE), len(self.bundles))


class Neighbourhoods:
    """Each method gives the neighbourhoods of one kind that hold any of `time_mask`."""

    def __init__(self, layout: ModelLayout, time_mask: int) -> None:
        self._layout = layout
        self._time_mask = time_mask
        self._blocks = [(block, block + 1) for block in range(len(layout.blocks))]
        self._all_bundles = layout.lengths > 0
        self._long = layout.lengths > 1
        self._all_markets = layout.block_markets | ~layout.block_markets

    def blocks(self, size: int) -> list[Neighbourhood]:
        """Returns one for each block, with every service, so that a unit can turn from one to another."""
        return self._for_stretches(self._blocks, self._all_bundles, size)

    def services_apart(self, stretches: list[Stretch]) -> list[Neighbourhood]:
        layout = self._layout
        half_hourly = ~layout.in_blocks & ~layout.in_runs
        return [
            *self._for_stretches(stretches, layout.in_blocks, 130),
            *self._for_stretches(stretches, layout.in_runs, 130),
            *self._for_stretches(self._blocks, half_hourly, 60),
            *self._for_stretches(self._blocks, ~self._long, 200),  # These fall apart into half hours.
        ]

    def long_first(self, stretches: list[Stretch]) -> list[Neighbourhood]:
        """Returns neighbourhoods that decide the bundles of several half hours first.

        Bundles of one half hour are most of the bundles and little of the gap, so they can wait.
        """
        return self._for_stretches(stretches, self._all_bundles, 70, 300, ((self._long, self._all_markets),))

    def blocks_first(self, stretches: list[Stretch]) -> list[Neighbourhood]:
        """Returns neighbourhoods that decide the four-hour blocks first.

        Much of the gap is in the few markets of four-hour blocks. The rest pay their duals meanwhile.
        """
        layout = self._layout
        phases = ((layout.in_blocks, layout.block_markets), (self._long, self._all_markets))
        return (
            self._for_stretches(stretches, self._all_bundles, 300, 2000, phases)
            if layout.in_blocks.any()
            else []
        )

    def _for_stretches(
        self,
        stretches: Iterable[Stretch],
        bundles: Flags,
        size: int,
        nodes: int = 300,
        phases: tuple[tuple[Flags, Flags], ...] = (),
    ) -> list[Neighbourhood]:
        spans = (self._layout.time_mask_of(stretch) for stretch in stretches)
        found = (
            Neighbourhood(time_mask, bundles & (self._layout.time_mask & time_mask != 0), size, nodes, phases)
            for time_mask in spans
            if time_mask & self._time_mask
        )
        return [neighbourhood for neighbourhood in found if neighbourhood.bundles.any()]
