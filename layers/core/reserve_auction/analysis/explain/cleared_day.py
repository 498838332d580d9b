"""A published day, laid out so that questions can be asked of it."""

from functools import cached_property

from reserve_auction.analysis.audited import Audited
from reserve_auction.clearing.co_optimised.break_even import BreakEvenConstraint, sellers_needs
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.co_optimised.published import published_allocation
from reserve_auction.clearing.co_optimised.reasons import Values
from reserve_auction.market.orders import Basket, Market, SellOrder
from reserve_auction.market.outcome import Award


class Hindsight:
    def __init__(self, result: Audited) -> None:
        self.rulebook, self.book, self.outcome = result.rulebook, result.book, result.outcome
        self.problem = formulate(self.book, self.rulebook, self.outcome.seed)
        self.markets = self.problem.model.markets
        self.prices_pence = [self.outcome.prices_pence[market] for market in self.markets.all]
        self.values = Values(self.problem.bundles, self.markets, self.prices_pence)
        self.allocation = published_allocation(self.problem, self.outcome)

    @cached_property
    def needs(self) -> list[BreakEvenConstraint]:
        return sellers_needs(self.allocation, self.markets)

    @cached_property
    def _baskets(self) -> dict[str, Basket]:
        return {order.offers[0].order_id: basket for basket in self.book.baskets for order in basket.orders}

    @cached_property
    def _matched(self) -> set[int]:
        return {number for need in self.needs for number in need.weights}

    def matched(self, market: Market) -> bool:
        return self.markets.numbers[market] in self._matched

    def basket_of(self, order: SellOrder) -> Basket:
        return self._baskets[order.offers[0].order_id]

    def award(self, order: SellOrder) -> Award:
        return self.outcome.sell_awards[order.offers[0].order_id]

    def earned(self, basket: Basket) -> float:
        """Its surplus as accepted, in half-pence."""
        return self.values.earned(basket, self.outcome.sell_awards)
