"""Orders as the engine sees them: MW in numbered markets, and a sum of money.

Money here is in half-pence, the unit of MW x pence per hour x half hours, so every sum is a whole number.
"""

from collections.abc import Sequence
from typing import NamedTuple

from reserve_auction.market.calendar import HALF_HOUR, Window
from reserve_auction.market.orders import Book, Market, SellOrder, by_window
from reserve_auction.market.rulebook import Rulebook


class OrderGroup(NamedTuple):
    """Sell orders that share one acceptance ratio."""

    orders: tuple[SellOrder, ...]
    legs: tuple[tuple[int, int], ...]
    """Each market in which it offers at least 1 MW, by number, and the MW."""
    ask: int
    """What its price limits come to if it is accepted whole."""

    def value(self, rates: Sequence[int]) -> int:
        """Returns the surplus if it is accepted whole, where each market pays `rates` for a MW."""
        total = -self.ask
        for market, quantity_mw in self.legs:
            total += quantity_mw * rates[market]
        return total


def joined(order_groups: Sequence[OrderGroup]) -> OrderGroup:
    """Joins order groups that are on different windows into one."""
    if len(order_groups) == 1:
        return order_groups[0]
    orders, legs, asks = zip(*order_groups, strict=True)
    return OrderGroup(sum(orders, ()), sum(legs, ()), sum(asks))


class Markets:
    """The markets of a service day, numbered in the rulebook's order."""

    def __init__(self, book: Book, rulebook: Rulebook) -> None:
        markets = self.all = tuple(rulebook.markets(book.service_day))
        self.numbers = {market: number for number, market in enumerate(markets)}
        self._numbers_by_window = by_window(self.numbers)
        self.half_hours = [market.window.half_hours for market in markets]
        self.floors_pence = [rulebook.products[market.product].min_price_pence for market in markets]
        self.limits_pence = [rulebook.products[market.product].max_price_pence for market in markets]
        """Each service's price limit, or the highest price of an order in the market if that is above it."""
        self.lowest_pence = list(self.floors_pence)
        """The floor, or as far under it as an order in the market needs the price to go."""
        self._widen_ranges(book, rulebook)
        start = min(market.window.start for market in markets)
        self.time_mask: dict[Window, int] = {
            window: (2**window.half_hours - 1) << ((window.start - start) // HALF_HOUR)
            for _, window in markets
        }
        """Each window as a set of bits, one for each half hour of the day."""

    def _widen_ranges(self, book: Book, rulebook: Rulebook) -> None:
        """Makes room for the orders of a published day that are priced outside their service's range."""
        floor, limit = max(self.floors_pence), min(self.limits_pence)
        margin_pence = 0 if rulebook.price_may_equal_bid else 1
        priced = [
            (Market(offer.product, basket.window), order.price_pence, 0)
            for basket in book.baskets
            for order in basket.orders
            if not floor <= order.price_pence <= limit
            for offer in order.offers
            if offer.quantity_mw
        ]
        priced += ((bid.market, bid.price_pence, margin_pence) for bid in book.buy_orders if bid.quantity_mw)
        for market, price_pence, under_pence in priced:
            number = self.numbers[market]
            self.limits_pence[number] = max(self.limits_pence[number], price_pence)
            if price_pence < self.floors_pence[number]:
                self.lowest_pence[number] = min(self.lowest_pence[number], price_pence - under_pence)

    def __len__(self) -> int:
        return len(self.all)

    def rates(self, prices_pence: Sequence[int]) -> list[int]:
        """Returns what each market pays for one MW over its whole window."""
        return [price * length for price, length in zip(prices_pence, self.half_hours, strict=True)]

    def order_group(self, order: SellOrder, window: Window) -> OrderGroup:
        return self.order_groups([order], window)[0]

    def order_groups(self, orders: Sequence[SellOrder], window: Window) -> list[OrderGroup]:
        """Returns an order group for each of these orders of one window."""
        numbers, half_hours = self._numbers_by_window[window], self.time_mask[window].bit_count()
        order_groups = []
        for order in orders:
            legs, size_mw = [], 0
            for offer in order.offers:
                if quantity_mw := offer.quantity_mw:
                    legs.append((numbers[offer.product], quantity_mw))
                    size_mw += quantity_mw
            legs.sort()
            order_groups.append(OrderGroup((order,), tuple(legs), order.price_pence * size_mw * half_hours))
        return order_groups
