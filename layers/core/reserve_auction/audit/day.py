"""One published service day, arranged for the checks."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from reserve_auction.audit.families import (
    FlexibleGroup,
    TwinBaskets,
    flexible_groups,
    linked_twins,
    looped_families,
)
from reserve_auction.audit.orders import ClearedBasket, ClearedBid, ClearedOrder, SellLine, cleared_baskets
from reserve_auction.audit.precision import NESO, OURS
from reserve_auction.audit.result import PublishedResult
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import BuyOrder, Market


class AuditedDay:
    def __init__(self, result: PublishedResult, *, as_ours: bool = False) -> None:
        """`as_ours` holds tables that have no `clearing.json` to this project's readings and precision."""
        self.result = result
        self.rulebook = result.rulebook
        self.ours = as_ours or result.record is not None
        self.precision = OURS if self.ours else NESO
        self.summary = {row.market: row for row in reversed(result.summary)}
        self.prices = {market: row.price_pence for market, row in self.summary.items()}
        """Each market's price in the summary or, if that lacks it, in the market's first order."""
        self.baskets = cleared_baskets(result.book.baskets, result.sell_outcomes, self.prices, self.precision)
        for order in result.book.buy_orders:
            self.prices.setdefault(order.market, result.buy_outcomes[order.row].price_pence)

    @cached_property
    def accepted_baskets(self) -> list[ClearedBasket]:
        return [basket for basket in self.baskets if basket.accepted]

    @cached_property
    def touched_baskets(self) -> list[ClearedBasket]:
        """The baskets with any ratio or MW. The rest, which are most, can break no rule on either."""
        return [basket for basket in self.baskets if basket.touched]

    @cached_property
    def touched_orders(self) -> list[ClearedOrder]:
        """Every order of the `touched_baskets`."""
        return [order for basket in self.touched_baskets for order in (basket.parent, *basket.children)]

    @cached_property
    def orders(self) -> list[ClearedOrder]:
        return [order for basket in self.baskets for order in (basket.parent, *basket.children)]

    @cached_property
    def lines(self) -> list[SellLine]:
        return [line for order in self.orders for line in order.lines]

    @cached_property
    def accepted_orders(self) -> list[ClearedOrder]:
        return [order for order in self.touched_orders if order.ratio > 0]

    @cached_property
    def bids(self) -> list[ClearedBid]:
        counts = {m: len(orders) for m, orders in group_by(self.result.book.buy_orders, _market).items()}
        return [self._bid(order, counts[order.market]) for order in self.result.book.buy_orders]

    @cached_property
    def bids_by_market(self) -> dict[Market, list[ClearedBid]]:
        return group_by(self.bids, lambda bid: bid.terms.market)

    @cached_property
    def matched_mw(self) -> dict[Market, float]:
        """The MW that sell orders matched before rounding, in each market that has any."""
        matched: dict[Market, float] = defaultdict(float)
        for order in self.accepted_orders:
            for line in order.lines:
                if line.offer.quantity_mw:
                    matched[line.market] += order.ratio * line.offer.quantity_mw
        return dict(matched)

    @cached_property
    def sold_mw(self) -> dict[Market, float]:
        """The MW for which sell orders are contracted, in every market."""
        sold = dict.fromkeys(self.prices, 0.0)
        for order in self.touched_orders:
            for line in order.lines:
                if line.outcome.executed_mw:
                    sold[line.market] += self.precision.snapped(line.outcome.executed_mw)
        return sold

    @cached_property
    def bought_mw(self) -> dict[Market, float]:
        """The MW for which buy orders are contracted, in every market."""
        bought = dict.fromkeys(self.prices, 0.0)
        for order in self.result.book.buy_orders:
            bought[order.market] += self.precision.snapped(self.result.buy_outcomes[order.row].executed_mw)
        return bought

    @cached_property
    def incomplete(self) -> set[Market]:
        """The markets whose totals cannot be checked, since an order that traded in them is left out."""
        return {
            market
            for product, window, traded in set(self.result.left_out)
            for market in self.prices
            if traded and market.product == product and market.window.overlaps(window)
        }

    @cached_property
    def sell_excerpt(self) -> bool:
        return self._is_excerpt("sell_orders", self.sold_mw, (line.market for line in self.lines))

    @cached_property
    def buy_excerpt(self) -> bool:
        return self._is_excerpt("buy_orders", self.bought_mw, map(_market, self.result.book.buy_orders))

    @cached_property
    def buy_ratios_unrounded(self) -> bool:
        """Whether buy ratios are from before rounding, as this project's are.

        Without `clearing.json`, such ratios show it by balancing the MW that sellers matched.
        """
        return self.ours or all(
            math.isclose(
                sum(bid.ratio * bid.terms.quantity_mw for bid in bids),
                self.matched_mw.get(market, 0.0),
                abs_tol=self.precision.ratio * (1 + sum(bid.terms.quantity_mw for bid in bids)),
            )
            for market, bids in self.bids_by_market.items()
            if market not in self.incomplete
        )

    @cached_property
    def loops(self) -> list[list[ClearedBasket]]:
        """The looped families.

        Each has two members or more (Schedule 1), but an excerpt may show only one.
        """
        return looped_families(self.baskets, min_members=1 if self.sell_excerpt else 2)

    @cached_property
    def looped(self) -> set[ClearedBasket]:
        return {basket for family in self.loops for basket in family}

    @cached_property
    def groups(self) -> list[FlexibleGroup]:
        return flexible_groups(self.baskets, self.looped, self.result.book.links, self.rulebook)

    @cached_property
    def ungrouped(self) -> list[ClearedBasket]:
        """The baskets of the services that are not sold in runs."""
        grouped = {basket for group in self.groups for basket in group.baskets}
        return [basket for basket in self.baskets if basket not in grouped]

    @cached_property
    def twins(self) -> list[TwinBaskets]:
        return linked_twins(self.ungrouped, self.looped, self.result.book.links)

    @cached_property
    def families(self) -> list[list[ClearedBasket]]:
        """Each looped or ungrouped basket once, with all that go with it. Twins share their loop."""
        joined = list(self.loops)
        joined += (twins.baskets for twins in self.twins if twins.baskets[0] not in self.looped)
        taken = {basket for family in joined for basket in family}
        return joined + [[basket] for basket in self.ungrouped if basket not in taken]

    def _is_excerpt(
        self, stem: str, shown_mw: dict[Market, float], markets_of_rows: Iterable[Market]
    ) -> bool:
        """Returns whether an order file has only some of the day's rows.

        A shortfall in only a few markets is a breach. Our own result is never an excerpt.
        """
        if self.ours:
            return False
        traded = [
            row for row in self.summary.values() if row.volume_mw > 0 and row.market not in self.incomplete
        ]
        with_rows = set(markets_of_rows)
        short = sum(shown_mw[row.market] < row.volume_mw for row in traded)
        return (
            stem in self.result.named_excerpts
            or any(row.market not in with_rows for row in traded)
            or short > max(len(traded) / 2, 1)
        )

    def _bid(self, order: BuyOrder, bids_in_market: int) -> ClearedBid:
        outcome = self.result.buy_outcomes[order.row]
        ratio = self.precision.snapped(outcome.ratio)
        error = self.precision.ratio_error(ratio, order.quantity_mw)
        if not self.ours:
            error += self._rounding_mw(order.market, bids_in_market) / max(order.quantity_mw, 1)
        return ClearedBid(order, outcome, ratio, error)

    def _rounding_mw(self, market: Market, bids_in_market: int) -> float:
        """Returns how far rounding can move one buy order's MW. NESO's buy ratios are after rounding."""
        if self.sell_excerpt or self.buy_excerpt or market in self.incomplete:
            return math.inf
        return abs(self.sold_mw[market] - self.matched_mw.get(market, 0.0)) + bids_in_market / 2


def _market(order: BuyOrder) -> Market:
    return order.market
