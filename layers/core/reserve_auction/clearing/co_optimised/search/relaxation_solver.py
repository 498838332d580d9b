"""Solves the relaxation: outright, or for a very large book a slice of the units at a time.

The simplex method's time grows with the square of the book, because every unit meets in the same few balance
rows. In slices it grows in line with the book, and gives duals that are nearly as good and a bound as true.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.solver.highs import Options
from reserve_auction.clearing.solver.program import Flags, Floats, Program
from reserve_auction.clearing.solver.rounds import Rounds
from reserve_auction.clearing.solver.tasks import Task

SLICE_BUNDLES = 20_000
_SIFTINGS = 4
_NEAR_BUNDLES = 300  # The rejected bundles of each service that one sifting adds.
_NEAR_ENOUGH = 1e-4  # As a share of welfare.
_TRIFLE_MW = 1e-3
_NO_PRESOLVE: Options = {"presolve": "off"}  # Presolve takes longer than it saves.


def relax(layout: ModelLayout, rounds: Rounds) -> Relaxation:
    """Solves the relaxation.

    If the rounds run out first, the solution is poor but its bound is still true.
    """
    program = layout.model.program
    if len(layout.parents) > 2 * SLICE_BUNDLES:
        return _by_slices(layout, rounds)
    for options in (_NO_PRESOLVE, {}):
        if solved := _solve(rounds, [(program, _all_columns(program))], _zeros(program), options):
            return Relaxation(layout, program, *solved[0])
    return Relaxation(layout, program, _zeros(program), np.zeros(program.row_count))


def relax_near(
    layout: ModelLayout, values: Floats, duals: Floats, time_mask: int, rounds: Rounds
) -> tuple[Relaxation, float]:
    """Solves the relaxation in some half hours, from a solution and the markets' duals of a like problem.

    Only bundles that are marginal at the duals can move. More join them until the duals fit every unit.
    Also returns the best bound that was found on the way.
    """
    model, program = layout.model, layout.model.program
    prices = np.zeros(program.row_count)
    prices[: len(duals)] = duals
    in_time = np.flatnonzero([model.markets.time_mask[each.window] & time_mask for each in model.markets.all])
    relaxed, free = Relaxation(layout, program, values, prices), ~layout.owned
    free[model.uncapped_columns :] = True
    anchored, bound, gap = _with_trade_at(program, duals), relaxed.bound_by_units, math.inf
    for _ in range(_SIFTINGS):
        free |= _undecided_columns(layout, relaxed, _NEAR_BUNDLES, time_mask)
        both = np.append(free, np.ones(len(duals), dtype=np.bool_))
        solved = _solve(rounds, [(anchored, both)], np.append(values, np.zeros_like(duals)), {})
        if not solved:
            break
        values, prices[in_time] = solved[0][0][: len(values)], solved[0][1][in_time]
        relaxed, welfare = Relaxation(layout, program, values, prices), program.objective(values)
        last_gap, gap, bound = gap, relaxed.bound_by_units - welfare, min(bound, relaxed.bound_by_units)
        if gap < _NEAR_ENOUGH * abs(welfare) or last_gap / 2 < gap <= last_gap:
            break
    return relaxed, bound


def _with_trade_at(program: Program, duals: Floats) -> Program:
    """Lets each market trade a trifle at its old dual. Where many duals would do, that picks the nearest."""
    markets = np.arange(len(duals), dtype=np.int32)
    places = np.searchsorted(program.rows, markets)
    return replace(
        program,
        gains=np.append(program.gains, duals),
        lower=np.append(program.lower, np.full(len(duals), -_TRIFLE_MW)),
        upper=np.append(program.upper, np.full(len(duals), _TRIFLE_MW)),
        whole=np.append(program.whole, np.zeros(len(duals), dtype=np.bool_)),
        rows=np.insert(program.rows, places, markets),
        columns=np.insert(program.columns, places, markets + program.column_count),
        weights=np.insert(program.weights, places, 1),
    )


def _by_slices(layout: ModelLayout, rounds: Rounds) -> Relaxation:
    model, program = layout.model, layout.model.program
    count = math.ceil(len(layout.parents) / SLICE_BUNDLES)
    slices = [layout.columns_of(layout.units % count == number) for number in range(count)]
    balances = np.arange(program.row_count) < len(model.markets)
    uncapped = program.with_rows(np.arange(program.row_count) < model.uncapped_rows)

    # Each slice serves an equal share of every bid, so together they balance. Their mean prices are a start.
    limited = np.isin(np.arange(uncapped.row_count), uncapped.rows[~layout.owned[uncapped.columns]])
    share = replace(
        uncapped,
        upper=np.where(layout.owned, 1, 1 / count),
        row_upper=uncapped.row_upper / np.where(limited, count, 1),
    )
    solved = _solve(rounds, [(share, columns | ~layout.owned) for columns in slices], _zeros(program))
    values = sum((values for values, _ in solved), _zeros(program))
    prices = np.zeros(program.row_count)
    prices[balances] = sum((duals[: len(model.markets)] for _, duals in solved), prices[balances])
    prices /= max(len(solved), 1)

    for _ in range(_SIFTINGS):
        undecided = _undecided_columns(
            layout, Relaxation(layout, program, values, prices), SLICE_BUNDLES // 8
        )
        for better, duals in _solve(rounds, [(uncapped, undecided)], values, {}):
            values, prices[balances] = better, duals[: len(model.markets)]

    # At fixed prices the units are independent, and their own rows' duals complete the bound.
    priced = replace(uncapped, gains=program.reduced_gains(prices))
    priced = priced.with_rows(~balances[: model.uncapped_rows])
    parts = [(priced, columns) for columns in (*slices, ~layout.owned)]
    for _, duals in _solve(rounds, parts, _zeros(program)):
        prices[len(model.markets) : model.uncapped_rows] += duals
    return Relaxation(layout, program, values, prices)


def _undecided_columns(layout: ModelLayout, relaxed: Relaxation, count: int, time_mask: int = -1) -> Flags:
    """Returns the columns of bundles on which the values and prices disagree, or nearly, and every ratio."""
    taken = relaxed.values[layout.parents]
    regrets = relaxed.regrets / layout.lengths
    in_time = layout.time_mask & time_mask != 0
    undecided = in_time & (taken > 0) & ((taken < 1) | (regrets > 1e-9))
    for service in np.unique(layout.services):
        rejected = np.flatnonzero(in_time & (taken == 0) & (layout.services == service))
        undecided[rejected[np.argsort(regrets[rejected], kind="stable")[:count]]] = True
    near = in_time & (relaxed.surpluses / layout.lengths < 1)
    undecided |= (taken > 0) & (layout.overlapping(undecided) | near)
    ratios = layout.columns_of(taken > 0)
    ratios[layout.parents] = False
    return layout.columns_of(undecided) | ratios | ~layout.owned


def _solve(
    rounds: Rounds, parts: Sequence[tuple[Program, Flags]], held: Floats, options: Options = _NO_PRESOLVE
) -> list[tuple[Floats, Floats]]:
    """Returns the values and duals of each program in its free columns, leaving out any that failed."""
    rows = []

    def task(program: Program, free: Flags) -> Task:
        part = program.with_columns(free, held)
        rows.append(part.used_rows())
        return Task(part.with_rows(rows[-1]), options=options)

    solved = []
    for place, task_result in enumerate(rounds.run(task(program, free) for program, free in parts)):
        if task_result is not None and task_result.values is not None and task_result.duals is not None:
            program, free = parts[place]
            values, duals = held.copy(), np.zeros(program.row_count)
            values[free], duals[rows[place]] = task_result.values, task_result.duals
            solved.append((values, duals))
    return solved


def _all_columns(program: Program) -> Flags:
    return np.ones(program.column_count, dtype=np.bool_)


def _zeros(program: Program) -> Floats:
    return np.zeros(program.column_count)
