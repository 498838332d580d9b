"""The contracts that an outcome forms (paragraph 13)."""

from collections import defaultdict

from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import Book, Market
from reserve_auction.market.outcome import Outcome
from reserve_auction.market.value_classes import value_class


@value_class
class Contract:
    """One unit's duty to provide one product in one window (13.4), at the clearing price (13.2)."""

    participant: str
    unit: str
    service: str
    product: str
    window: Window
    quantity_mw: int
    price_pence: int


def form_contracts(book: Book, outcome: Outcome) -> list[Contract]:
    """Returns a contract for each unit, product and window with at least 1 MW contracted."""
    contracted_mw: dict[tuple[str, str, str, str, Window], int] = defaultdict(int)
    awards = outcome.sell_awards
    for basket in book.baskets:
        for offer in basket.offers:
            if executed_mw := awards[offer.order_id].executed_mw:
                key = (basket.participant, basket.unit, basket.service, offer.product, basket.window)
                contracted_mw[key] += executed_mw
    return [
        Contract(
            participant, unit, service, product, window, mw, outcome.prices_pence[Market(product, window)]
        )
        for (participant, unit, service, product, window), mw in sorted(contracted_mw.items())
    ]
