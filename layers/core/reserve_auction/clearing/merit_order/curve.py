"""The buy order of one product and window: a price limit for each quantity (6.2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.solver.program import Floats
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import BuyOrder
from reserve_auction.market.rulebook import Rulebook


class Step(NamedTuple):
    """The limit for any total above `from_mw`, up to and including `to_mw`."""

    from_mw: int
    to_mw: int
    limit_pence: int
    premium: int
    """The MW-pence by which the earlier steps' MW are valued above this limit."""


@dataclass(frozen=True, slots=True)
class Curve:
    steps: tuple[Step, ...]
    """From the highest limit down."""

    @property
    def max_mw(self) -> int:
        return self.steps[-1].to_mw if self.steps else 0

    def steps_paying(self, price_pence: int) -> int:
        """Returns how many of the steps, which are the first, allow this price (9.2.2)."""
        return sum(step.limit_pence >= price_pence for step in self.steps)

    def wanted_mw(self, price_pence: int) -> int:
        """Returns the most that may be bought at this price (9.2.2, 9.2.4)."""
        paying = self.steps_paying(price_pence)
        return self.steps[paying - 1].to_mw if paying else 0

    def step_of(self, bought_mw: int) -> Step:
        return next(step for step in self.steps if bought_mw <= step.to_mw)

    def worth(self, bought_mw: int) -> int:
        """Returns what a total is worth to the buyer, in MW-pence."""
        if not bought_mw:
            return 0
        step = self.step_of(bought_mw)
        return step.premium + step.limit_pence * bought_mw

    def worths(self) -> Floats:
        """Returns a table of worth in MW-pence: a row for each step, and a column for each total.

        A total outside the step has -inf.
        """
        worths = np.full((max(len(self.steps), 1), self.max_mw + 1), -np.inf)
        worths[0, 0] = 0
        for row, (from_mw, to_mw, limit_pence, premium) in zip(worths, self.steps, strict=False):
            row[from_mw + 1 : to_mw + 1] = premium + limit_pence * np.arange(from_mw + 1, to_mw + 1)
        return worths


def curve_of(rows: Iterable[BuyOrder], rulebook: Rulebook) -> Curve:
    """Builds a market's curve from its buy rows.

    Each row adds its MW at its price. Under 9.2.8(d), every MW is valued at the limit for the total.
    """
    by_price = group_by((row for row in rows if row.quantity_mw), lambda row: row.price_pence)
    steps = []
    reached_mw = area = 0
    for pence in sorted(by_price, reverse=True):
        size_mw = sum(row.quantity_mw for row in by_price[pence])
        premium = area - pence * reached_mw if rulebook.bought_mw_valued_at == "own step" else 0
        steps.append(Step(reached_mw, reached_mw + size_mw, pence, premium))
        reached_mw, area = reached_mw + size_mw, area + pence * size_mw
    return Curve(tuple(steps))
