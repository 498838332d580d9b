"""Chooses the few hundred bundles that a move may change, from those of least regret in some hours."""

import numpy as np

from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.neighbourhoods import Neighbourhood
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.solver.program import Flags, Floats

_BLOCK_HALF_HOURS = 8
_SLIGHT_REGRET = 0.1  # Pounds a half hour. Without it, chance could never lift a bundle over one of none.


class BundleChooser:
    def __init__(self, layout: ModelLayout, relaxation: Relaxation) -> None:
        self._layout = layout
        spans = np.minimum(layout.lengths, _BLOCK_HALF_HOURS)
        self._regrets = relaxation.regrets / spans
        self._surpluses = relaxation.surpluses / spans
        self.promising = relaxation.used.copy()
        """Bundles that some relaxed or rival solution uses. They are considered before all others."""
        self._random = np.random.PCG64(0)  # The columns are shuffled already, so any fixed stream will do.
        program = layout.model.program
        in_balance = program.rows < len(layout.model.markets)
        self._markets, self._traders = program.rows[in_balance], program.columns[in_balance]

    def free_columns(self, neighbourhood: Neighbourhood, values: Floats, *, randomise: bool = True) -> Flags:
        """Returns the columns that a move in this neighbourhood may change."""
        layout = self._layout
        accepted = layout.accepted(values)
        blocked = layout.overlapping(accepted & ~neighbourhood.bundles)
        rejected = np.flatnonzero(neighbourhood.bundles & ~accepted & ~blocked)
        ranks = (self._regrets[rejected] + _SLIGHT_REGRET) * np.where(self.promising[rejected], 1e-3, 1)
        if randomise:
            draws = self._random.random_raw((2, len(rejected))) % 1000 + 30
            ranks *= draws[0] / draws[1]
        rejected = rejected[np.argsort(ranks, kind="stable")]
        free, marginal = np.zeros_like(accepted), np.ones_like(accepted)
        for service in np.unique(layout.services[rejected]):
            considered, others = np.split(
                rejected[layout.services[rejected] == service], [int(neighbourhood.size)]
            )
            free[considered] = True
            if len(others):
                reach = self._regrets[considered].max() + _SLIGHT_REGRET
                marginal &= (layout.services != service) | (self._surpluses <= reach)

        # An accepted bundle may go if it is in the way of one of those, or earns no more than they lose.
        free |= accepted & neighbourhood.bundles & (layout.overlapping(free) | marginal)
        return self.around(free, values)

    def around(self, bundles: Flags, values: Floats, columns: Flags | None = None) -> Flags:
        """Returns the columns of `bundles`, any other `columns`, and the ratios that can give way to them."""
        layout, model = self._layout, self._layout.model
        free = layout.columns_of(bundles) if columns is None else layout.columns_of(bundles) | columns
        curtailable = layout.columns_of(layout.accepted(values))
        curtailable[layout.parents] = False
        for _ in range(2):  # The second pass reaches the other markets of orders on several.
            markets = np.zeros(len(model.markets), dtype=np.bool_)
            markets[self._markets[free[self._traders]]] = True
            traders = np.zeros_like(free)
            traders[self._traders[markets[self._markets]]] = True
            touched = np.zeros_like(bundles)
            touched[model.owners[traders & curtailable]] = True
            free |= (traders & ~layout.owned) | (curtailable & layout.columns_of(touched))
        lifts = (
            ~layout.owned
            & model.program.whole
            & (model.time_mask & np.bitwise_or.reduce(model.time_mask[free]) != 0)
        )
        free |= lifts
        free[model.uncapped_columns :] |= curtailable[model.uncapped_columns :] & (
            model.time_mask[model.uncapped_columns :] & np.bitwise_or.reduce(model.time_mask[lifts]) != 0
        )
        return free
