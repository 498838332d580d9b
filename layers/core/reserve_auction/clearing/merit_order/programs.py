"""Two ways to put a chain of markets to HiGHS. docs/rulebooks.md explains the method."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reserve_auction.clearing.merit_order.curve import Step
from reserve_auction.clearing.merit_order.orders import MeritOrder, RankedOrder
from reserve_auction.clearing.solver.program import Program, ProgramBuilder

Terms = list[tuple[int, float]]


class ByOrders(NamedTuple):
    program: Program
    """Its first columns are the `links`."""
    link_rows: Mapping[RankedOrder, int]
    """The row that ties each linked order to its link."""


class Choices(NamedTuple):
    """The patterns among which one market may choose."""

    links: Sequence[int]
    gains: Mapping[frozenset[int], float]
    """The gain of each pattern of those links."""


def by_orders(merits: Sequence[MeritOrder], links: Sequence[int], decided: Mapping[int, bool]) -> ByOrders:
    """Builds the program straight from the rules.

    Each step has its own copy of the orders, which keeps the relaxation tight.
    """
    builder = ProgramBuilder()
    link_columns = {
        link: builder.column(0, decided.get(link, 0), decided.get(link, 1), whole=True) for link in links
    }
    link_rows = {}
    for merit in merits:
        copies: dict[RankedOrder, Terms] = {order: [] for order in merit.orders}
        builder.row([(_step(builder, merit, step, copies), 1) for step in merit.curve.steps], upper=1)
        for order, accepted in copies.items():
            if order.link is not None:  # 9.2.7
                link_rows[order] = builder.row([*accepted, (link_columns[order.link], -1)], 0, 0)
            elif order.forced:
                builder.row(accepted, 1, 1)
    return ByOrders(builder.program(), link_rows)


def _step(builder: ProgramBuilder, merit: MeritOrder, step: Step, copies: Mapping[RankedOrder, Terms]) -> int:
    """Returns the column that says that the total ends on this step."""
    half_hours = merit.market.window.half_hours
    chosen = builder.column(step.premium * half_hours, whole=True)
    bought: Terms = []
    counted: Terms = []
    for order in merit.orders:
        if order.price_pence > step.limit_pence:  # 9.2.2 and 9.4
            break
        gain = step.limit_pence * half_hours - order.rate  # 9.2.8(e): the price cancels out
        spare_mw = min(order.max_mw, max(step.to_mw, order.min_mw)) - order.min_mw
        accepted = builder.column(gain * order.min_mw, whole=True)  # 9.2.5
        more_mw = builder.column(gain, 0, spare_mw)
        builder.row([(more_mw, 1), (accepted, -spare_mw)], upper=0)
        builder.row([(accepted, 1), (chosen, -1)], upper=0)
        bought += [(accepted, order.min_mw), (more_mw, 1)]
        counted.append((accepted, 1))
        copies[order].append((accepted, 1))
    builder.row([*bought, (chosen, -step.to_mw)], upper=0)  # 9.2.4
    builder.row([*bought, (chosen, -step.from_mw)], lower=0)
    if counted:  # Only so many minimums fit. Else the relaxation fills what is left with a part of one.
        builder.row([*counted, (chosen, -(step.to_mw // merit.orders[0].min_mw))], upper=0)
    return chosen


def by_patterns(markets: Sequence[Choices], links: Sequence[int]) -> Program:
    """Takes one pattern in each market, so that they agree on the `links`, which are its first columns.

    The patterns' columns follow, in the order given.
    """
    builder = ProgramBuilder()
    link_columns = {link: builder.column(whole=True) for link in links}
    for own_links, gains in markets:
        columns = {pattern: builder.column(gain) for pattern, gain in gains.items()}
        builder.row([(column, 1) for column in columns.values()], 1, 1)
        for link in own_links:
            holding = [(column, 1.0) for pattern, column in columns.items() if link in pattern]
            builder.row([*holding, (link_columns[link], -1)], 0, 0)
    return builder.program()
