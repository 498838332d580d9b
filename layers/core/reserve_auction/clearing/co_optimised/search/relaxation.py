"""What the relaxation tells the search: a bound, a price for each market, and each bundle's regret."""

from dataclasses import replace

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.solver.program import Floats, Program, sums_by, total


class Relaxation:
    """Any duals give a true bound. Those of the relaxation's optimum give the best."""

    def __init__(self, layout: ModelLayout, program: Program, values: Floats, duals: Floats) -> None:
        self.values = values
        self.duals = np.clip(
            duals,
            np.where(np.isfinite(program.row_lower), -np.inf, 0),
            np.where(np.isfinite(program.row_upper), np.inf, 0),
        )
        self.reduced_gains = program.reduced_gains(self.duals)
        limits = np.where(self.duals > 0, program.row_upper, np.where(self.duals < 0, program.row_lower, 0))
        self.row_worth = self.duals * limits
        self.column_worth = np.maximum(self.reduced_gains * program.lower, self.reduced_gains * program.upper)
        self.bound = total(self.row_worth) + total(self.column_worth)

        self.balances = np.arange(program.row_count) < len(layout.model.markets)
        self.priced = replace(program, gains=program.reduced_gains(np.where(self.balances, self.duals, 0)))
        """The same program with each column's gain as its surplus at the markets' duals. Every solution has
        the same objective in both, but these gains are far smaller, and a part of them makes sense alone."""
        self.surpluses = _surpluses(layout, self.priced)
        self.regrets, best_days = _regrets(layout, self.surpluses)
        self.bound_by_units = total(best_days) + _buyers_surplus(layout, self.priced)
        """A bound that needs only the markets' duals. It ignores caps, and is a little looser."""
        self.used = values[layout.parents] > 1e-6


def _surpluses(layout: ModelLayout, priced: Program) -> Floats:
    """Returns what each bundle would earn at the duals, with the best choice of its children."""
    model = layout.model
    in_rules = (priced.rows >= len(model.markets)) & (priced.rows < model.uncapped_rows)
    entries = in_rules & (layout.owned & ~priced.whole)[priced.columns]
    rows, columns = priced.rows[entries], priced.columns[entries]
    best = np.zeros(priced.row_count)
    np.maximum.at(best, rows, priced.gains[columns])
    owners = np.zeros(priced.row_count, dtype=np.int32)
    owners[rows] = model.owners[columns]
    return priced.gains[layout.parents] + sums_by(owners, best, len(layout.parents))


def _buyers_surplus(layout: ModelLayout, priced: Program) -> float:
    """Returns no less than the bids could earn at the duals. A bid in several families is shared out."""
    model = layout.model
    in_rules = (priced.rows >= len(model.markets)) & (priced.rows < model.uncapped_rows)
    entries = in_rules & (priced.columns < len(model.bids))
    families, bids = priced.rows[entries], priced.columns[entries]
    gains = np.maximum(priced.gains[: len(model.bids)], 0)
    shares = np.bincount(bids, minlength=len(gains))
    best = np.zeros(priced.row_count)
    np.maximum.at(best, families, gains[bids] / shares[bids])
    return total(best) + total(gains[shares == 0])


def _regrets(layout: ModelLayout, surpluses: Floats) -> tuple[Floats, Floats]:
    """Returns what each bundle's unit would lose at the duals by taking it, and each unit's best day.

    A bundle with gaps counts as separate stretches. So a regret is an estimate, and a best day a bound.
    """
    on = (layout.time_mask[:, None] << 1 >> np.arange(layout.half_hours + 2) & 1).astype(np.int8)
    edges = np.diff(on, axis=1)
    bundles, firsts = np.nonzero(edges == 1)
    _, ends = np.nonzero(edges == -1)
    worth = surpluses[bundles] * (ends - firsts) / layout.lengths[bundles]
    units = layout.units[bundles]

    before = np.zeros((layout.units.max() + 1, layout.half_hours + 1))
    after = np.zeros_like(before)
    for end in range(1, layout.half_hours + 1):
        before[:, end] = before[:, end - 1]
        at = np.flatnonzero(ends == end)
        np.maximum.at(before[:, end], units[at], before[units[at], firsts[at]] + worth[at])
    for first in reversed(range(layout.half_hours)):
        after[:, first] = after[:, first + 1]
        at = np.flatnonzero(firsts == first)
        np.maximum.at(after[:, first], units[at], after[units[at], ends[at]] + worth[at])
    lost = after[units, 0] - before[units, firsts] - worth - after[units, ends]
    return np.maximum(sums_by(bundles.astype(np.int32), lost, len(surpluses)), 0), after[:, 0]
