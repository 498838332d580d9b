"""Builds the baskets of one simulated unit."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import Basket, Offer, OrderType, SellOrder
from reserve_auction.simulation.co_optimised.forecast import Forecast
from reserve_auction.simulation.fleet import Trader
from reserve_auction.simulation.random_draws import RandomDraws


class Quote(NamedTuple):
    """A sell order that has no ids yet. Its price is in pounds, and may be out of range."""

    order_type: OrderType
    quantities_mw: Mapping[str, int]
    price: float


def empty_parent(*products: str) -> Quote:
    """Returns a parent of 0 MW, which makes the whole basket curtailable."""
    return Quote(OrderType.PARENT, dict.fromkeys(products, 0), 0)


class OrderBuilder:
    def __init__(self, trader: Trader, forecast: Forecast, rng: RandomDraws, ids: Iterator[int]) -> None:
        self.trader = trader
        self.forecast = forecast
        self.rng = rng
        self.baskets: list[Basket] = []
        self._ids = ids
        self._margin = rng.around(0.3, 0.6)
        closes = forecast.rulebook.timetable.closes.on(forecast.service_day)
        self._entry_time = closes - timedelta(seconds=60 + round(rng.skewed(3600)))

    def new_id(self) -> str:
        return str(next(self._ids))

    def share_mw(self, low: float, high: float) -> int:
        """Returns some share of the unit's size, and at least 1 MW."""
        return max(1, int(self.trader.size_mw * self.rng.between(low, high)))

    def asking_price(self, quantities_mw: Mapping[str, int], windows: Sequence[Window]) -> float:
        """Returns the likely price, plus the unit's usual margin and some noise."""
        likely = self.forecast.mean_price(quantities_mw, windows)
        return likely + self._margin + self.rng.around(0, 0.5 + abs(likely) * 0.08)

    def ladder(
        self, order_type: OrderType, product: str, windows: Sequence[Window], total_mw: int, rungs: int
    ) -> list[Quote]:
        """Returns children at rising prices.

        Plain ones share `total_mw`; substitutable ones grow towards it.
        """
        rungs = min(rungs, total_mw)
        price = self.asking_price({product: 1}, windows)
        quotes = []
        for rung in range(1, rungs + 1):
            quantity_mw = total_mw * (1 if order_type is OrderType.CHILD else rung) // rungs
            quotes.append(Quote(order_type, {product: quantity_mw}, price))
            price += self.rng.skewed(2.6)
        return quotes

    def two_way_ladder(
        self, order_type: OrderType, products: tuple[str, str], windows: Sequence[Window], total_mw: int
    ) -> list[Quote]:
        """Returns a whole basket: two to five rungs in each direction, under a parent of 0 MW."""
        quotes = [empty_parent(products[0])]
        for product in products:
            quotes += self.ladder(order_type, product, windows, total_mw, self.rng.whole(2, 5))
        return quotes

    def offer(
        self,
        window: Window,
        quotes: Sequence[Quote],
        *,
        loop_id: str | None = None,
        group_id: str | None = None,
        min_run_windows: int | None = None,
    ) -> None:
        """Adds a basket. The first quote is its parent."""
        parent, *children = (self._order(quote, number) for number, quote in enumerate(quotes, 1))
        self.baskets.append(
            Basket(
                basket_id=self.new_id(),
                participant=self.trader.provider.name,
                unit=self.trader.unit.name,
                service=self.forecast.rulebook.products[parent.offers[0].product].name,
                window=window,
                parent=parent,
                children=tuple(children),
                loop_id=loop_id,
                group_id=group_id,
                min_run_windows=min_run_windows,
            )
        )

    def _order(self, quote: Quote, number: int) -> SellOrder:
        offers = tuple(
            Offer(self.new_id(), product, quantity_mw, self._entry_time)
            for product, quantity_mw in quote.quantities_mw.items()
        )
        price_pence = self.forecast.pence(offers[0].product, quote.price)
        return SellOrder(str(number), quote.order_type, price_pence, offers)
