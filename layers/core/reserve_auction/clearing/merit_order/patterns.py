"""What one market is worth for each pattern: each choice of which of its linked orders are accepted.

A table has a row for each step of the curve on which the total may end. Entry n is the greatest surplus that
the buyer and the table's orders can add to n MW that other orders supply.
"""

import math
from collections.abc import Container, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reserve_auction.clearing.merit_order.acceptance import accepting
from reserve_auction.clearing.merit_order.orders import MeritOrder, RankedOrder
from reserve_auction.clearing.solver.program import Floats

Bonuses = Mapping[RankedOrder, int]
"""What each linked order is paid for being accepted. A link's sum to nothing, so they move no surplus."""


class _Supply(NamedTuple):
    """Accepted orders, which give their least MW and then more in order of merit."""

    min_mw: int
    gains: Floats
    """The gain of each total from `min_mw` up."""
    steps: int
    """How many steps allow the dearest one's price."""

    def best_with(self, table: NDArray[Any]) -> Any:
        reached = table[: self.steps, self.min_mw : self.min_mw + len(self.gains)]
        return (reached + self.gains[: reached.shape[1]]).max(initial=-np.inf).item()


class Patterns:
    def __init__(self, merit: MeritOrder) -> None:
        self.merit = merit
        self.linked = {order.link: order for order in merit.orders if order.link is not None}
        """The linked orders by link, in order of merit."""
        self._steps = {order: merit.curve.steps_paying(order.price_pence) for order in merit.orders}
        self._unlinked = self._with_unlinked(merit.curve.worths() * merit.market.window.half_hours)

    def surplus(self, links: Container[int]) -> float:
        """Returns the greatest surplus with just these links accepted, or -inf if they do not fit."""
        return float(self._supply(links).best_with(self._unlinked))

    def bought_mw(self, links: Container[int]) -> int:
        """Returns the most MW that give the greatest surplus with just these links accepted.

        They must fit.
        """
        return int(self._supply(links).best_with(self._unlinked_and_totals).imag)

    def bests(self, bonuses: Bonuses) -> tuple[Floats, dict[int, tuple[float, float]]]:
        """Returns the best surplus and bonuses of any pattern: on each step, and without and with a link."""
        later = self._later_tables(self._unlinked, [*self.linked.values()], bonuses)
        # The earlier orders' table runs backwards, by the MW that they leave unmet.
        earlier = np.full_like(self._unlinked, -np.inf)
        earlier[:, -1] = 0
        either = {}
        for (link, order), rest in zip(self.linked.items(), later[1:], strict=True):
            taken = self._table_with(earlier, order, bonuses[order], needed=True)
            either[link] = float((earlier[:, ::-1] + rest).max()), float((taken[:, ::-1] + rest).max())
            earlier = np.maximum(earlier, taken)
        return later[0][:, 0].copy(), either

    def at_least(
        self, floor: float, bonuses: Bonuses, decided: Mapping[int, bool]
    ) -> Iterator[tuple[frozenset[int], float]]:
        """Yields the undecided links of each pattern whose surplus and bonuses reach `floor`, and the sum."""
        table = self._unlinked
        for link, order in self.linked.items():
            if decided.get(link):
                table = self._table_with(table, order, bonuses[order], needed=True)
        open_links = [link for link in self.linked if link not in decided]
        later = self._later_tables(table, [self.linked[link] for link in open_links], bonuses)
        stack = [(0, frozenset[int](), _Supply(0, np.zeros(1), len(table)), float(later[0][:, 0].max()))]
        while stack:
            depth, links, supply, best = stack.pop()
            if best < floor:
                continue
            if depth == len(open_links):
                yield links, best
                continue
            link, rest = open_links[depth], later[depth + 1]
            more = self._supply_with(supply, self.linked[link], bonuses[self.linked[link]])
            with_it = more.best_with(rest)
            without = supply.best_with(rest) if with_it == best else best  # One of the two is the best.
            stack += (depth + 1, links | {link}, more, with_it), (depth + 1, links, supply, without)

    @cached_property
    def _unlinked_and_totals(self) -> NDArray[Any]:
        """The table of unlinked orders, in complex numbers.

        The imaginary part is the total MW, since NumPy ranks by it where the real parts are equal.
        """
        worths = self.merit.curve.worths() * self.merit.market.window.half_hours
        return self._with_unlinked(worths + 1j * np.arange(worths.shape[1]))

    def _with_unlinked(self, table: NDArray[Any]) -> NDArray[Any]:
        for order in self.merit.orders:
            if order.link is None:
                table = self._table_with(table, order, 0, needed=order.forced)
        return table

    def _supply(self, links: Container[int]) -> _Supply:
        orders = [order for link, order in self.linked.items() if link in links]
        min_mw, least_ask = sum(o.min_mw for o in orders), sum(o.rate * o.min_mw for o in orders)
        room_mw = self.merit.curve.max_mw - min_mw
        if room_mw < 0:
            return _Supply(0, np.zeros(1), steps=0)
        counts = [1, *(min(order.max_mw - order.min_mw, room_mw) for order in orders)]
        asks = np.repeat([least_ask, *(order.rate for order in orders)], counts)[: room_mw + 1]
        steps = self._steps[orders[-1]] if orders else len(self._unlinked)
        return _Supply(min_mw, -np.cumsum(asks, dtype=np.float64), steps)

    def _later_tables(self, last: Floats, orders: list[RankedOrder], bonuses: Bonuses) -> list[Floats]:
        """Returns, for each place in `orders`, the table in which those from there on may be accepted."""
        tables = [last]
        for order in reversed(orders):
            tables.append(self._table_with(tables[-1], order, bonuses[order], needed=False))
        return tables[::-1]

    def _table_with(self, table: Floats, order: RankedOrder, bonus: int, *, needed: bool) -> Floats:
        steps = self._steps[order]
        result = np.full_like(table, -math.inf) if needed else table.copy()
        np.maximum(result[:steps], accepting(table[:steps], order) + bonus, out=result[:steps])
        return result

    def _supply_with(self, supply: _Supply, order: RankedOrder, bonus: int) -> _Supply:
        """Returns the supply with one more order, which must be no cheaper than the others."""
        room_mw = max(self._unlinked.shape[1] - supply.min_mw - len(supply.gains), 0)
        more_mw = np.arange(1, min(order.max_mw - order.min_mw, room_mw) + 1)
        gains = np.concatenate((supply.gains, supply.gains[-1] - order.rate * more_mw))
        return _Supply(
            supply.min_mw + order.min_mw,
            gains + (bonus - order.rate * order.min_mw),
            self._steps[order],
        )
