"""Orders joined to their published outcomes, and valued at the published prices.

Money is MW times pence times half hours, so that the value of a whole order is an exact whole number.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter

from reserve_auction.audit.precision import Precision
from reserve_auction.audit.result import RowOutcome
from reserve_auction.audit.wording import market_name, some_of
from reserve_auction.market.orders import Basket, BuyOrder, Market, Offer, OrderType, SellOrder, by_window

_IS_ACCEPTED = attrgetter("accepted")


@dataclass(slots=True, eq=False)
class SellLine:
    """One product of a sell order."""

    offer: Offer
    market: Market
    outcome: RowOutcome

    def __str__(self) -> str:
        return f"sell order {self.offer.order_id} ({market_name(self.market)})"


@dataclass(slots=True, eq=False)
class ClearedOrder:
    terms: SellOrder
    basket: Basket
    lines: list[SellLine]
    ratio: float
    ratio_error: float
    value: float
    """The surplus that it would earn if it were accepted whole."""

    def __str__(self) -> str:
        kind = "parent" if self.terms.order_type is OrderType.PARENT else "child"
        return f"{kind} order {self.lines[0].offer.order_id} of basket {self.basket.basket_id}"

    @property
    def substitutable(self) -> bool:
        return self.terms.order_type is OrderType.SUBSTITUTABLE_CHILD


@dataclass(slots=True, eq=False)
class ClearedBasket:
    terms: Basket
    parent: ClearedOrder
    children: list[ClearedOrder]
    accepted: bool
    touched: bool
    """Whether any of its rows has a ratio or MW other than 0, rightly or not."""

    def __str__(self) -> str:
        return f"basket {self.terms.basket_id} of {self.terms.unit}"

    @property
    def accepted_orders(self) -> list[ClearedOrder]:
        return [order for order in (self.parent, *self.children) if order.ratio > 0]


@dataclass(slots=True, eq=False)
class ClearedBid:
    """A buy order."""

    terms: BuyOrder
    outcome: RowOutcome
    ratio: float
    ratio_error: float

    def __str__(self) -> str:
        return f"buy order {self.terms.order_id} ({market_name(self.terms.market)})"


def cleared_baskets(
    baskets: Iterable[Basket],
    outcomes: Mapping[int, RowOutcome],
    prices: dict[Market, float],
    precision: Precision,
) -> list[ClearedBasket]:
    """Joins baskets to their published outcomes.

    A market that is not yet in `prices` is added, at the price in its first row.
    """
    priced = by_window({market: (market, price) for market, price in prices.items()})

    def cleared(basket: Basket) -> ClearedBasket:
        half_hours, markets = basket.window.half_hours, priced.setdefault(basket.window, {})
        orders, touched = [], False
        for order in basket.orders:
            lines = []
            value, quantity_mw = 0.0, 0
            for offer in order.offers:
                outcome = outcomes[offer.row]
                if offer.product not in markets:
                    market = Market(offer.product, basket.window)
                    markets[offer.product] = market, prices.setdefault(market, outcome.price_pence)
                market, price_pence = markets[offer.product]
                lines.append(SellLine(offer, market, outcome))
                value += offer.quantity_mw * (price_pence - order.price_pence)
                quantity_mw += offer.quantity_mw
                if outcome.ratio or outcome.executed_mw:
                    touched = True
            error = ratio = lines[0].outcome.ratio
            if ratio:
                ratio = precision.snapped(ratio)
                error = precision.ratio_error(ratio, quantity_mw)
            orders.append(ClearedOrder(order, basket, lines, ratio, error, value * half_hours))
        return ClearedBasket(basket, orders[0], orders[1:], orders[0].ratio > 0, touched)

    return list(map(cleared, baskets))


def any_accepted(baskets: Iterable[ClearedBasket]) -> bool:
    return any(map(_IS_ACCEPTED, baskets))


def baskets_name(baskets: Iterable[ClearedBasket]) -> str:
    first, *others = baskets
    ids = [basket.terms.basket_id for basket in (first, *others)]
    return f"baskets {some_of(ids)} of {first.terms.unit}" if others else str(first)
