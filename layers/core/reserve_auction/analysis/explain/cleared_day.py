"""A result of the co-optimised design, rebuilt in the engine's terms so that it can be explained."""

from functools import cached_property

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.earnings import underpayments_of
from reserve_auction.clearing.co_optimised.break_even import BreakEvenConstraint, break_even_constraints
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.co_optimised.published import published_allocation
from reserve_auction.clearing.co_optimised.reasons import OrderValues
from reserve_auction.market.orders import Basket, Market, SellOrder
from reserve_auction.market.outcome import Award
from reserve_auction.market.surplus import Members, Surplus, Underpayment, members_of, surplus_of


class ClearedDay:
    def __init__(self, result: AuditedResult) -> None:
        self._result = result
        self.rulebook, self.book, self.outcome = result.rulebook, result.book, result.outcome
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
    def _matched(self) -> set[int]:
        return {number for constraint in self.constraints for number in constraint.weights}

    def matched(self, market: Market) -> bool:
        return self.markets.numbers[market] in self._matched

    def highest_bid_pence(self, market: Market) -> int | None:
        bids = (bid for bid in self.book.buy_orders if bid.quantity_mw and bid.market == market)
        return max((bid.price_pence for bid in bids), default=None)

    def basket_of(self, order: SellOrder) -> Basket:
        return self._baskets[order.offers[0].order_id]

    def award(self, order: SellOrder) -> Award:
        return self.outcome.sell_awards[order.offers[0].order_id]

    def earned(self, basket: Basket) -> float:
        """Returns a basket's surplus as matched, in half-pence."""
        return self.values.earned(basket, self.outcome.sell_awards)

    def surplus(self, basket: Basket) -> Surplus:
        return self.surplus_of(members_of([basket]))

    def surplus_of(self, members: Members) -> Surplus:
        return surplus_of(members, self.outcome.sell_awards, self.outcome.prices_pence)

    def underpayments(self, basket: Basket) -> list[Underpayment]:
        return underpayments_of(self._result, basket)
