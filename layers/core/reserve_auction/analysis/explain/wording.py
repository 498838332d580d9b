"""Names orders, windows and sums in the words that a provider would use."""

from collections.abc import Sequence
from decimal import Decimal

from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.money import HALF_PENCE_PER_POUND, format_pounds, pounds
from reserve_auction.market.orders import Basket, OrderType, SellOrder
from reserve_auction.market.surplus import Surplus

KINDS = {
    OrderType.PARENT: "parent",
    OrderType.CHILD: "child",
    OrderType.SUBSTITUTABLE_CHILD: "substitutable child",
}
_MAX_LISTED = 8


def amount(in_pounds: float | Decimal) -> str:
    return format_pounds(Decimal(f"{in_pounds:.6f}"))


def surplus(half_pence: float) -> str:
    return amount(half_pence / HALF_PENCE_PER_POUND)


def both_surpluses(earned: Surplus) -> str:
    return f"{amount(earned.matched)} as matched, and {amount(earned.contracted)} as contracted"


def percent(ratio: float) -> str:
    """Formats a ratio between 0 and 1, with as many decimals as tell it from both."""
    places = next((places for places in range(1, 6) if 0 < round(100 * ratio, places) < 100), 6)
    return f"{ratio:.{places}%}"


def price(pence: int) -> str:
    return format_pounds(pounds(pence))


def hours(window: Window) -> str:
    """Formats a window in London time.

    It names the zone, since an hour comes twice when the clocks go back.
    """
    start, end = (instant.astimezone(LONDON) for instant in window)
    zone = f" {start:%Z}" if start.utcoffset() != end.utcoffset() else ""
    return f"{start:%H:%M}{zone}-{end:%H:%M %Z}"


def span(baskets: Sequence[Basket]) -> str:
    return hours(Window(min(b.window.start for b in baskets), max(b.window.end for b in baskets)))


def offered(order: SellOrder) -> str:
    products = " and ".join(f"{offer.quantity_mw} MW of {offer.product}" for offer in order.offers)
    return f"{products} at {price(order.price_pence)}"


def order_name(order: SellOrder) -> str:
    return f"{KINDS[order.order_type]} order {'+'.join(offer.order_id for offer in order.offers)}"


def basket_names(baskets: Sequence[Basket]) -> str:
    return basket_ids([basket.basket_id for basket in baskets])


def basket_ids(ids: Sequence[str]) -> str:
    return f"basket{'s' if len(ids) > 1 else ''} {listed(ids)}"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MAX_LISTED:
        names = [*names[: _MAX_LISTED - 1], f"{len(names) - _MAX_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
