"""The surplus rules, 10.2.11 to 10.2.15, without price variables.

Sellers' surplus only grows with prices, and only accepted buy orders flagged "false" hold prices down. So an
allocation can be priced if and only if it can be priced at the caps, and a cap takes one of a few values. A
whole-number column, a *lift*, raises a market's cap from one value to the next and shuts out the bids that
needed the lower one. Orders that are in surplus at the lowest caps need no row at all.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from reserve_auction.clearing.co_optimised.bids import Bid, possible_caps
from reserve_auction.clearing.co_optimised.bundles import Bundle, BundleColumns
from reserve_auction.clearing.co_optimised.offer_table import OfferTable
from reserve_auction.clearing.co_optimised.order_groups import Markets, OrderGroup
from reserve_auction.clearing.solver.program import Flags, ProgramBuilder


class Caps:
    def __init__(self, bids: Sequence[Bid], markets: Markets) -> None:
        self._bids = bids
        self._markets = markets
        self._caps_pence = possible_caps(bids, markets)
        self._lowest = markets.rates([min(caps, default=0) for caps in self._caps_pence])
        self._highest = markets.rates([max(caps, default=0) for caps in self._caps_pence])
        self._lifts: list[list[tuple[int, int]]] = [[] for _ in markets.all]
        """For each market, each lift's column and what it adds to the pay for a MW."""

    def acceptable(self, offers: OfferTable) -> Flags:
        """Marks the parents and children that some outcome could accept."""
        has_buyers = ~offers.offers_in(np.array([not caps for caps in self._caps_pence]))
        sells = has_buyers & (offers.leg_counts > 0)
        children = ~offers.is_parent & sells & (offers.values(self._highest) >= 0)
        bundles = has_buyers[offers.parents] & (sells[offers.parents] | offers.bundles_with(children))
        acceptable: Flags = bundles[offers.owners] & (offers.is_parent | children)
        return acceptable

    def could_lose(self, offers: OfferTable, acceptable: Flags) -> Flags:
        """Marks the bundles that may need a row to keep them in surplus."""
        breaks_even_in_parts = [len(bundle.break_even_groups) > 1 for bundle in offers.bundles]
        losing = offers.bundles_with(acceptable & (offers.values(self._lowest) < 0))
        return losing | np.array(breaks_even_in_parts, dtype=np.bool_)

    def hold_prices_under_bids(self, builder: ProgramBuilder) -> list[int]:
        """Enforces 10.2.15: an accepted bid keeps its caps. Returns the market of each lift that it adds."""
        lifted_markets = []
        lift_above: dict[tuple[int, int], int] = {}
        for market, caps in enumerate(self._caps_pence):
            for cap, next_cap in pairwise(caps):
                lift = lift_above[market, cap] = builder.column(whole=True)
                builder.label_column("lift", self._markets.all[market], "above_pence", cap)
                if self._lifts[market]:
                    builder.row([(lift, 1), (self._lifts[market][-1][0], -1)], upper=0)
                    builder.label_row("rule10.2.15_in_order", column=lift)
                self._lifts[market].append((lift, (next_cap - cap) * self._markets.half_hours[market]))
                lifted_markets.append(market)
        for column, bid in enumerate(self._bids):
            for market_cap in bid.caps_pence:
                if market_cap in lift_above:
                    builder.row([(column, 1), (lift_above[market_cap], 1)], upper=1)
                    builder.label_row("rule10.2.15_buy", bid, "bars", column=lift_above[market_cap])
        return lifted_markets

    def keep_children_in_surplus(self, builder: ProgramBuilder, columns: BundleColumns) -> None:
        """Enforces 10.2.11, and 10.2.12 for twins: a child is accepted only if it is in surplus."""
        for place, column in columns.children.items():
            child = columns.bundle.children[place]
            if (loss := -child.value(self._lowest)) <= 0:
                continue
            rule = "rule10.2.12" if len(child.orders) > 1 else "rule10.2.11"
            shares = [(lift, min(gain / loss, 1)) for lift, gain in self._gains(child)]
            if any(share < 1 for _, share in shares):
                # Lifts that cover half the loss must not let in half the child.
                allowed = builder.column(whole=True)
                builder.label_column("in_surplus", columns.bundle, child)
                builder.row([(column, 1), (allowed, -1)], upper=0)
                builder.label_row(rule, "only_if", column=allowed)
                column = allowed
            builder.row([(column, 1), *((lift, -share) for lift, share in shares)], upper=0)
            builder.label_row(rule, "surplus", columns.bundle, child)

    def keep_baskets_in_surplus(self, builder: ProgramBuilder, columns: BundleColumns) -> None:
        """Enforces 10.2.13 and 10.2.14: a basket, looped family or run is accepted only in surplus."""
        break_even_groups = columns.bundle.break_even_groups
        for break_even_group in break_even_groups:
            if len(break_even_groups) == 1 and break_even_group.parent.value(self._lowest) >= 0:
                continue  # Whole children are in surplus already, and can only add to it.
            order_groups = [(columns.parent, break_even_group.parent)]
            order_groups += (
                (column, break_even_group.children[place]) for place, column in columns.children.items()
            )
            values = [(column, order_group.value(self._lowest)) for column, order_group in order_groups]
            worst_loss = -values[0][1] - sum(
                min(value, 0) for _, value in values[1:] if len(break_even_groups) > 1
            )
            if worst_loss > 0:
                self._cover_loss(builder, columns.bundle, order_groups, values, worst_loss)

    def _cover_loss(
        self,
        builder: ProgramBuilder,
        bundle: Bundle,
        order_groups: list[tuple[int, OrderGroup]],
        values: list[tuple[int, int]],
        loss: int,
    ) -> None:
        """Adds rows that keep the surplus at the lowest caps, plus what each lift brings in, at zero or more.

        What a lift brings in is its ratio times the orders' ratios: a product, which is exactly the lesser of
        two linear terms because the lift is 0 or 1.
        """
        gains: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for column, order_group in order_groups:
            for lift, gain in self._gains(order_group):
                gains[lift].append((column, gain))
        max_loss = max(loss, -sum(min(value, 0) for _, value in values))
        parent, parents = order_groups[0]
        rule = "rule10.2.14" if len(parents.orders) > 1 and bundle.baskets[0].loop_id else "rule10.2.13"
        terms = [(column, value / max_loss) for column, value in values]
        for lift, earners in gains.items():
            if earners[0][0] == parent and (len(earners) == 1 or earners[0][1] >= max_loss):
                # The parent alone decides what the lift brings in. If it is rejected, the row holds anyway.
                terms.append((lift, min(earners[0][1] / max_loss, 1)))
                continue
            brought_in = builder.column()
            builder.label_column("gain", bundle, parents, "from", column=lift)
            builder.row([(brought_in, 1), (lift, -1)], upper=0)
            builder.label_row(rule, "needs_lift", column=brought_in)
            builder.row([(brought_in, 1), *((column, -g / max_loss) for column, g in earners)], upper=0)
            builder.label_row(rule, "needs_orders", column=brought_in)
            terms.append((brought_in, 1))
        builder.row(terms, lower=0)
        builder.label_row(rule, "surplus", bundle, parents)

    def _gains(self, order_group: OrderGroup) -> list[tuple[int, int]]:
        return [(lift, mw * rise) for market, mw in order_group.legs for lift, rise in self._lifts[market]]
