"""Clearing prices (10.4): least cost, then most even, then up to the penny."""

import math
from collections.abc import Sequence

import highspy
import numpy as np

from reserve_auction.clearing.co_optimised.allocation import AcceptedOrders
from reserve_auction.clearing.co_optimised.break_even import (
    NOISE_PENCE,
    BreakEvenConstraint,
    break_even_constraints,
    caps_pence,
)
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.program import ProgramBuilder

_ZERO_DUAL = 1e-7


def set_prices(allocation: AcceptedOrders, cleared_mw: Sequence[int], markets: Markets) -> list[int]:
    """Returns each market's price in pence. The allocation must be one that can be priced."""
    caps = caps_pence(allocation, markets)
    constraints = [
        constraint._replace(
            price_pence=min(constraint.price_pence, constraint.paid(caps))
        )  # Takes off the solver's noise.
        for constraint in break_even_constraints(allocation, markets)
    ]
    matched = {market for constraint in constraints for market in constraint.weights}
    prices = [float(floor) for floor in _floors_pence(allocation, caps, markets)]
    for constraint in constraints:
        if len(constraint.weights) == 1:
            (market,) = constraint.weights
            prices[market] = max(prices[market], constraint.price_pence)
    if shared := [
        constraint
        for constraint in constraints
        if constraint.paid(prices) < constraint.price_pence - NOISE_PENCE / 10
    ]:
        costs = [mw * length for mw, length in zip(cleared_mw, markets.half_hours, strict=True)]
        for market, price in _raise_prices(shared, prices, caps, costs).items():
            prices[market] = price
    return [
        min(math.ceil(price - NOISE_PENCE), cap) if market in matched else 0
        for market, (price, cap) in enumerate(zip(prices, caps, strict=True))
    ]


def _floors_pence(allocation: AcceptedOrders, caps: Sequence[int], markets: Markets) -> list[int]:
    """Returns each market's lowest price.

    The service's floor gives way only to an order under it that is accepted.
    """
    floors = list(map(min, markets.floors_pence, caps))
    for accepted in allocation.bundles:
        for order_group, _ in accepted.order_groups():
            asks = (
                order.price_pence
                for order in order_group.orders
                for offer in order.offers
                if offer.quantity_mw
            )
            for (market, _), price_pence in zip(order_group.legs, asks, strict=True):
                floors[market] = min(floors[market], price_pence)
    return floors


def _raise_prices(
    constraints: Sequence[BreakEvenConstraint],
    floors: Sequence[float],
    caps: Sequence[int],
    costs: Sequence[int],
) -> dict[int, float]:
    """Returns the prices of least cost that meet constraints which span several products or windows."""
    builder = ProgramBuilder()
    columns = {
        market: builder.column(-costs[market], floors[market], caps[market])
        for market in sorted({market for constraint in constraints for market in constraint.weights})
    }
    for constraint in constraints:
        builder.row(
            ((columns[market], weight) for market, weight in constraint.weights.items()),
            constraint.price_pence,
        )
    program = builder.program()
    solver = highs.load(program, {"solver": "simplex", "presolve": "off"})
    cheapest = highs.run_to_optimum(solver)

    # The prices of least cost are just those that keep every row and bound with a dual as tight as it is now.
    for row in np.flatnonzero(np.abs(cheapest.row_dual) > _ZERO_DUAL).tolist():
        solver.changeRowBounds(row, program.row_lower[row], program.row_lower[row])
    prices = list(cheapest.col_value)
    unsettled = []
    for column, dual in enumerate(cheapest.col_dual):
        solver.changeColCost(column, 0)
        if abs(dual) > _ZERO_DUAL:
            solver.changeColBounds(column, prices[column], prices[column])
        else:
            unsettled.append(column)
    if unsettled:
        prices = _most_even(solver, unsettled, program.lower.tolist())
    return {market: prices[column] for market, column in columns.items()}


def _most_even(solver: highspy.Highs, columns: Sequence[int], floors: Sequence[float]) -> list[float]:
    """Lowers a ceiling over the prices, leaves behind those that stop it, and goes on with the rest."""
    ceiling, first_row = solver.getNumCol(), solver.getNumRow()
    solver.addCol(-1, -math.inf, math.inf, 0, np.zeros(0, np.int32), np.zeros(0))
    for column in columns:
        solver.addRow(-math.inf, 0, 2, np.array([column, ceiling], np.int32), np.array([1.0, -1.0]))
    under_ceiling = dict(enumerate(columns, first_row))
    while True:
        solution = highs.run_to_optimum(solver)
        prices, duals = list(solution.col_value), np.abs(solution.row_dual)
        # These duals sum to 1, so at least one price is left behind each time.
        for row in [row for row in under_ceiling if duals[row] > _ZERO_DUAL]:
            column = under_ceiling.pop(row)
            solver.changeRowBounds(row, -math.inf, math.inf)
            solver.changeColBounds(column, min(floors[column], prices[column]), prices[column])
        if not under_ceiling:
            return prices
