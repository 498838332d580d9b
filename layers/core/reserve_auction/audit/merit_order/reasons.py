"""Each rejection has the code that docs/rulebooks.md gives it, and no accepted order has one."""

from collections.abc import Iterator

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.merit_order.markets import ClearedMarket, Sale, markets_of
from reserve_auction.market.outcome import ReasonCode


def rejections_have_their_codes(day: AuditedDay) -> Iterator[str]:
    markets = markets_of(day)
    unpayable = {
        sale.basket.terms.loop_id
        for market in markets
        for sale in market.sales
        if sale.is_linked and not market.wanted_mw(sale.price_pence)
    }
    for market in markets:
        accepted = [(sale.price_pence, sale.mw) for sale in market.accepted]
        for sale in market.sales:
            supplied_mw = sum(mw for pence, mw in accepted if pence <= sale.price_pence)
            expected = (
                None if sale.mw else _code(market, sale, supplied_mw, sale.basket.terms.loop_id in unpayable)
            )
            yield from _wrong_code(str(sale), sale.line.outcome.reason, expected)
        for bid in market.bids:
            expected = None if bid.outcome.executed_mw else ReasonCode.BID_NOT_MATCHED
            yield from _wrong_code(str(bid), bid.outcome.reason, expected)


def _code(market: ClearedMarket, sale: Sale, supplied_mw: float, link_is_unpayable: bool) -> ReasonCode:
    wanted_mw = market.wanted_mw(sale.price_pence)
    in_precedence = {
        ReasonCode.ABOVE_THE_LIMIT: wanted_mw == 0,
        ReasonCode.LINKED_ORDER_ABOVE_THE_LIMIT: link_is_unpayable,
        ReasonCode.NEED_MET: supplied_mw >= wanted_mw,
        ReasonCode.NEED_UNDER_THE_MINIMUM: supplied_mw + market.min_mw > wanted_mw,
        ReasonCode.LINK_NOT_TAKEN: sale.is_linked,
    }
    return next((code for code, holds in in_precedence.items() if holds), ReasonCode.NO_MORE_SURPLUS)


def _wrong_code(name: str, stated: int | None, expected: ReasonCode | None) -> Iterator[str]:
    if stated != expected:
        found = "none" if stated is None else stated
        yield f"{name} has reason code {found}, where {expected or 'none'} is due"
