"""A book as the engine sees it: each market's curve and its orders, in the order of merit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reserve_auction.clearing.draw import digest, drawn_order, seed_from
from reserve_auction.clearing.merit_order.curve import Curve, curve_of
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Book, Market
from reserve_auction.market.rulebook import Rulebook


@dataclass(frozen=True, slots=True, eq=False)
class RankedOrder:
    basket: Basket
    market: Market
    min_mw: int
    max_mw: int
    price_pence: int
    link: int | None
    """Shared by the orders that are linked to each other. Links are numbered by the draw."""
    forced: bool = False
    """For a what-if: it must be accepted."""

    @property
    def rate(self) -> int:
        """What each MW of it asks."""
        return self.price_pence * self.market.window.half_hours


class MeritOrder(NamedTuple):
    market: Market
    curve: Curve
    orders: Sequence[RankedOrder]
    """Cheapest first, and at one price by the draw (9.2.1)."""


def merit_orders(
    book: Book, rulebook: Rulebook, seed: int | None, forced: Basket | None = None
) -> tuple[list[MeritOrder], int]:
    """Returns every market's merit order, and the seed of the draw, which by default comes from the book.

    The draw goes by what is offered, so a row's place, a label and a time of upload have no part in it.
    """
    bids = group_by(book.buy_orders, lambda row: row.market)
    curves = {
        market: curve_of(bids.get(market, ()), rulebook) for market in rulebook.markets(book.service_day)
    }
    families = [*group_by(book.baskets, lambda each: (each.loop_id, each.loop_id or each.basket_id)).values()]
    terms = [digest(*sorted(map(_terms, family))) for family in families]
    if seed is None:
        seed = seed_from(*sorted(terms), repr([*curves.values()]).encode())
    places = drawn_order(terms, [family[0].unit for family in families], digest(str(seed).encode()))

    (service,) = rulebook.services
    orders = []
    for number, family in enumerate(map(families.__getitem__, places)):
        is_forced = any(basket is forced for basket in family)
        link = number if len(family) > 1 and not is_forced else None
        for basket in family:
            ((offer,), pence) = basket.parent.offers, basket.parent.price_pence
            market = Market(offer.product, basket.window)
            orders.append(
                RankedOrder(
                    basket, market, service.min_sell_mw or 1, offer.quantity_mw, pence, link, is_forced
                )
            )
    offered = group_by(sorted(orders, key=lambda order: order.price_pence), lambda order: order.market)
    return [MeritOrder(market, curve, offered.get(market, [])) for market, curve in curves.items()], seed


def _terms(basket: Basket) -> bytes:
    (offer,) = basket.parent.offers
    start = basket.window.start.timestamp()
    return repr((offer.product, start, offer.quantity_mw, basket.parent.price_pence)).encode()
