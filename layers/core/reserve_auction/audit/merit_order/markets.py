"""Each market of a published day, with its orders, and its buy order as a limit for each quantity."""

from dataclasses import dataclass
from functools import lru_cache

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.orders import ClearedBasket, ClearedBid, SellLine
from reserve_auction.audit.wording import market_name
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Market


@dataclass(frozen=True, slots=True, eq=False)
class Sale:
    """A sell order and what came of it."""

    basket: ClearedBasket
    line: SellLine
    is_linked: bool

    def __str__(self) -> str:
        return f"{self.line} of {self.basket.terms.unit}"

    @property
    def price_pence(self) -> int:
        return self.basket.terms.parent.price_pence

    @property
    def offered_mw(self) -> int:
        return self.line.offer.quantity_mw

    @property
    def mw(self) -> float:
        return self.line.outcome.executed_mw


@dataclass(frozen=True, slots=True)
class ClearedMarket:
    market: Market
    sales: list[Sale]
    bids: list[ClearedBid]
    """From the highest limit down."""
    price_pence: float
    min_mw: int
    each_mw_at_its_own_step: bool

    def __str__(self) -> str:
        return market_name(self.market)

    @property
    def accepted(self) -> list[Sale]:
        return [sale for sale in self.sales if sale.mw]

    @property
    def sold_mw(self) -> float:
        return sum(sale.mw for sale in self.sales)

    def wanted_mw(self, price_pence: float = float("-inf")) -> int:
        """Returns the MW that the buyer wants at that price or, by default, at any."""
        return sum(bid.terms.quantity_mw for bid in self.bids if bid.terms.price_pence >= price_pence)

    def limit_pence(self, total_mw: float) -> int | None:
        """Returns the buyer's price limit for a total, or None beyond the buy order's last MW."""
        for bid in self.bids:
            if (total_mw := total_mw - bid.terms.quantity_mw) <= 0:
                return bid.terms.price_pence
        return None

    def worth(self, total_mw: float) -> float:
        """Returns what a total is worth to the buyer, in MW times pence (9.2.8(d))."""
        if not self.each_mw_at_its_own_step:
            return total_mw * (self.limit_pence(total_mw) or 0)
        worth = 0.0
        for bid in self.bids:
            worth += (mw := min(total_mw, bid.terms.quantity_mw)) * bid.terms.price_pence
            total_mw -= mw
        return worth

    @property
    def surplus(self) -> float:
        """The buyer's and the sellers' surplus together, in MW times pence (9.2.8(e))."""
        buyers = self.worth(self.sold_mw) - self.sold_mw * self.price_pence
        return buyers + sum(sale.mw * (self.price_pence - sale.price_pence) for sale in self.sales)


@lru_cache(maxsize=1)
def markets_of(day: AuditedDay) -> list[ClearedMarket]:
    sales = group_by(
        (Sale(basket, line, basket in day.looped) for basket in day.baskets for line in basket.parent.lines),
        lambda sale: sale.line.market,
    )
    return [
        ClearedMarket(
            market,
            sales.get(market, []),
            sorted(day.bids_by_market.get(market, []), key=lambda bid: -bid.terms.price_pence),
            price_pence,
            day.rulebook.services[0].min_sell_mw or 1,
            day.rulebook.bought_mw_valued_at == "own step",
        )
        for market, price_pence in day.prices.items()
    ]
