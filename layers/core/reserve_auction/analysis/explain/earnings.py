"""The losses as contracted in an audited result."""

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.formats.reports.outcomes import sound_baskets
from reserve_auction.market.orders import Basket
from reserve_auction.market.surplus import Underpayment, underpayments


def underpayments_of(result: AuditedResult, basket: Basket | None = None) -> list[Underpayment]:
    """Returns the result's underpayments, or only those in which `basket` has a part."""
    book, outcome = result.book, result.outcome
    baskets = (each for each in sound_baskets(result.stated) if basket is None or each.unit == basket.unit)
    found = underpayments(baskets, book.links, outcome.sell_awards, outcome.prices_pence, result.rulebook)
    return [each for each in found if basket is None or basket.basket_id in each.basket_ids]
