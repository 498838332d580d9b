"""A result of the co-optimised design, rebuilt in the engine's terms so that it can be explained."""

from dataclasses import replace
from functools import cached_property

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.earnings import underpayments_of
from reserve_auction.clearing.co_optimised.break_even import BreakEvenConstraint, break_even_constraints
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.co_optimised.published import published_allocation
from reserve_auction.clearing.co_optimised.reasons import OrderValues, rejections
from reserve_auction.formats.reports.outcomes import sound_baskets
from reserve_auction.market.orders import Basket, Market, SellOrder
from reserve_auction.market.outcome import Award, ReasonCode
from reserve_auction.market.surplus import Members, Surplus, Underpayment, members_of, surplus_of


class ClearedDay:
    def __init__(self, result: AuditedResult) -> None:
        self.result = result
        self.rulebook, self.outcome = result.rulebook, result.outcome
        self.book = replace(result.book, baskets=tuple(sound_baskets(result.stated)))
        self.problem = formulate(self.book, self.rulebook, self.outcome.seed)
        self.markets = self.problem.model.markets
        self.prices_pence = [self.outcome.prices_pence[market] for market in self.markets.all]
        self.values = OrderValues(self.problem.bundles, self.markets, self.prices_pence)
        self.allocation = published_allocation(self.problem, self.outcome)

    @cached_property
    def constraints(self) -> list[BreakEvenConstraint]:
        return break_even_constraints(self.allocation, self.markets)

    @cached_property
    def _baskets(self) -> dict[str, Basket]:
        return {order.offers[0].order_id: basket for basket in self.book.baskets for order in basket.orders}

    @cached_property
    def _matched(self) -> set[Market]:
        return {market for market, mw in self.outcome.volumes_mw.items() if mw} | {
            Market(offer.product, basket.window)
            for basket in self.book.baskets
            for order in basket.orders
            if self.award(order).ratio
            for offer in order.offers
            if offer.quantity_mw
        }

    def matched(self, market: Market) -> bool:
        return market in self._matched

    def highest_bid_pence(self, market: Market) -> int | None:
        bids = (bid for bid in self.book.buy_orders if bid.quantity_mw and bid.market == market)
        return max((bid.price_pence for bid in bids), default=None)

    def basket_of(self, order: SellOrder) -> Basket:
        return self._baskets[order.offers[0].order_id]

    def award(self, order: SellOrder) -> Award:
        return self.outcome.sell_awards[order.offers[0].order_id]

    def is_accepted(self, basket: Basket) -> bool:
        return bool(self.award(basket.parent).ratio)

    def code(self, order: SellOrder) -> str:
        """Names a rejected order's reason code as it was published, whether or not we know it."""
        code = self.result.stated.sell_outcomes[order.offers[0].row].reason
        return "no code" if code is None else f"code {code}"

    def our_code(self, basket: Basket) -> ReasonCode | None:
        """Returns the code that our engine would give a rejected basket's parent in this outcome."""
        accepted = {order_id: award for order_id, award in self.outcome.sell_awards.items() if award.ratio}
        given = dict(rejections([basket], self.allocation, accepted, self.values))
        return given[basket.parent.offers[0].order_id].reason

    def earned(self, basket: Basket) -> float:
        """Returns a basket's surplus as matched, in half-pence."""
        return self.values.earned(basket, self.outcome.sell_awards)

    def surplus(self, basket: Basket) -> Surplus:
        return self.surplus_of(members_of([basket]))

    def surplus_of(self, members: Members) -> Surplus:
        return surplus_of(members, self.outcome.sell_awards, self.outcome.prices_pence)

    def underpayments(self, basket: Basket) -> list[Underpayment]:
        return underpayments_of(self.result, basket)
