"""The prices that 10.4 allows, whatever their cost. `least_cost` tests the cost."""

from collections.abc import Iterator
from typing import NamedTuple

from reserve_auction.audit.co_optimised.surplus import price_cap_pence
from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.wording import market_name, price_text
from reserve_auction.market.orders import Market


class PriceRange(NamedTuple):
    least: int
    most: int

    def holding(self, price_pence: int) -> "PriceRange":
        return PriceRange(min(self.least, price_pence), max(self.most, price_pence))


def price_ranges(day: AuditedDay) -> dict[Market, PriceRange]:
    """Returns the prices that each market may have.

    Each market's range is its service's, unless a published day has orders that are priced outside it. The
    ceiling then rises to the highest of them. The floor falls as far as the accepted ones need.
    """
    ranges = {
        market: PriceRange(service.min_price_pence, service.max_price_pence)
        for market in day.prices
        if (service := day.rulebook.products.get(market.product))
    }
    if not day.result.book.departures:
        return ranges
    asks = [
        (line.market, order.terms.price_pence, order.ratio > 0)
        for order in day.orders
        for line in order.lines
        if line.offer.quantity_mw
    ]
    bids = [bid for bid in day.bids if bid.terms.quantity_mw]
    prices = [(market, pence) for market, pence, _ in asks]
    prices += ((bid.terms.market, bid.terms.price_pence) for bid in bids)
    under_the_floor = {market for market, pence in prices if pence < ranges[market].least}
    reached = [(market, pence) for market, pence in prices if pence > ranges[market].most]
    reached += ((market, pence) for market, pence, is_accepted in asks if is_accepted)
    reached += (
        (bid.terms.market, cap)
        for bid in bids
        if bid.terms.market in under_the_floor and (cap := price_cap_pence(day, bid)) is not None
    )
    for market, pence in reached:
        ranges[market] = ranges[market].holding(pence)
    return ranges


def prices_whole_and_in_range(day: AuditedDay) -> Iterator[str]:
    """Yields the prices that are not whole pence within their range.

    A price of 0 where nothing matched is this project's reading, so NESO's files are not held to it.
    """
    ranges = price_ranges(day)
    for market, (least, most) in (ranges if day.ours else _over_each_service(day, ranges)).items():
        price = day.prices[market]
        priced = f"{market_name(market)} is priced at {price_text(price)}"
        if not day.precision.snapped(price).is_integer():
            yield f"{priced}, which is not a whole number of pence"
        elif day.ours and market not in day.matched_mw:
            if price:
                yield f"{priced}, not £0.00, though nothing matched"
        elif not least <= price <= most and market not in day.incomplete:
            yield f"{priced}, outside {price_text(least)} to {price_text(most)}"


def _over_each_service(day: AuditedDay, ranges: dict[Market, PriceRange]) -> dict[Market, PriceRange]:
    """Widens each market's range to hold every price that NESO took in for the same service."""
    if not day.result.book.departures:
        return ranges
    shown = [(market.product, pence) for market, own in ranges.items() for pence in own]
    shown += ((order.lines[0].market.product, order.terms.price_pence) for order in day.orders)
    shown += ((bid.terms.product, bid.terms.price_pence) for bid in day.bids)
    services = day.rulebook.products
    widest: dict[str, PriceRange] = {}
    for product, pence in set(shown):
        name = services[product].name
        widest[name] = widest.get(name, PriceRange(pence, pence)).holding(pence)
    return {market: widest[services[market.product].name] for market in ranges}
