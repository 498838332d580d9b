"""How far a search may go, and where it reports its progress."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.outcome import Work


class SearchProgress(NamedTuple):
    seconds: float
    welfare: float
    bound: float


@dataclass(frozen=True, slots=True)
class RunLimits:
    search: float | Work
    """The most seconds that it may take, or else the work of an earlier search to repeat, however long."""
    cores: int | None = None
    """How many cores to use, or None for all. They change the speed, and never the outcome."""
    on_progress: Callable[[SearchProgress], None] = lambda progress: None

    def __post_init__(self) -> None:
        if not self.seconds >= 0:
            raise Refusal([Fault("a time limit of 0 seconds or more", value=str(self.search))])

    @property
    def seconds(self) -> float:
        return math.inf if isinstance(self.search, Work) else self.search
