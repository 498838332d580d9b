"""Explains one basket, or one price, of a published result."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain import published, wording
from reserve_auction.analysis.explain.co_optimised import CoOptimisedExplainer
from reserve_auction.analysis.explain.earnings import underpayments_of
from reserve_auction.analysis.explain.merit_order import MeritOrderExplainer
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.outcomes import sound_baskets
from reserve_auction.formats.tabular.cells import CellError, parse_instant
from reserve_auction.market.designs import Design
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.money import rounded
from reserve_auction.market.orders import Basket, Market
from reserve_auction.market.surplus import members_of, surplus_of

_EXPLAINERS: dict[Design, type[CoOptimisedExplainer | MeritOrderExplainer]] = {
    Design.CO_OPTIMISED: CoOptimisedExplainer,
    Design.MERIT_ORDER: MeritOrderExplainer,
}
_FACTS_ONLY = "The orders are too incomplete, or too far from our rules, for us to give reasons."


@dataclass(frozen=True)
class Explanation:
    text: str
    forcing_cost: Decimal | None = None
    """The welfare lost in the best outcome that was found with the basket, if one was sought."""
    matched_surplus: Decimal | None = None
    """An accepted basket's surplus before its MW are rounded, which is what the rules test."""
    contracted_surplus: Decimal | None = None
    """Its surplus on the MW that it is paid for."""
    paid_under_ask: bool = False
    """Whether it, a child of it, or its looped family or run, makes a loss as contracted."""

    def __str__(self) -> str:
        return self.text


def explain_basket(result: AuditedResult, basket_id: str, limits: RunLimits) -> Explanation:
    """Explains why a basket won, lost or was curtailed.

    `limits` bound the search for what accepting a rejected basket would cost.
    """
    basket = next((basket for basket in result.book.baskets if basket.basket_id == basket_id), None)
    if basket is None:
        if rows := [] if result.has_record else published.stated_rows(result, basket_id):
            return Explanation("\n".join(map(printable, published.unmodelled_basket(result, rows))))
        has_lost_some = result.has_record and any(each.left_out for each in result.book.departures)
        cause = (
            "it may be among the departures that clearing.json lists as left out" if has_lost_some else None
        )
        raise Refusal([Fault("a basketID of the result's sell_orders.csv", value=basket_id, cause=cause)])
    owner = f" ({basket.participant})" if basket.participant else ""
    heading = (
        f"Basket {basket_id} of {basket.unit}{owner}: {basket.service}, {wording.hours(basket.window)}, "
        f"service day {result.book.service_day}"
    )
    if published.can_be_reasoned_about(result) and any(it is basket for it in sound_baskets(result.stated)):
        lines, cost = _EXPLAINERS[result.rulebook.design](result).basket_reasons(basket, limits)
        lines += published.excluded_rows(result, basket)
    else:
        rows = published.stated_rows(result, basket_id)
        lines, cost = [_FACTS_ONLY, *map(published.row_as_stated, rows)], None
    own = {offer.order_id for offer in basket.offers}
    if departures := [it for it in result.book.departures if it.side == "sell" and it.order_id in own]:
        lines += ["", "As published, it departs from the rules:", *(f"- {each}" for each in departures)]
    lines += published.audit_notice(result, [basket])
    text, outcome = "\n".join(map(printable, [heading, "", *lines])), result.outcome
    if not outcome.sell_awards[basket.parent.offers[0].order_id].ratio:
        return Explanation(text, cost)
    surplus = surplus_of(members_of([basket]), outcome.sell_awards, outcome.prices_pence)
    is_underpaid = bool(underpayments_of(result, basket)) or (
        not result.has_record and _loses(result, basket)
    )
    return Explanation(text, cost, rounded(surplus.matched, 3), rounded(surplus.contracted, 3), is_underpaid)


def explain_price(result: AuditedResult, product: str, time: str) -> Explanation:
    """Explains the product's price in the window that holds `time`."""
    product = product.upper()
    try:
        start = parse_instant(time)
    except CellError as error:
        raise Refusal([Fault(str(error), value=time)]) from None
    if product not in result.rulebook.products:
        raise Refusal([Fault(f"one of {', '.join(result.rulebook.products)}", value=product)])
    for market in result.outcome.prices_pence:
        if market.product == product and market.window.start <= start < market.window.end:
            lines = [*_price_reasons(result, market), *published.audit_notice(result, markets=[market])]
            return Explanation("\n".join(map(printable, lines)))
    raise Refusal([Fault(f"a time in service day {result.book.service_day}", value=time)])


def _price_reasons(result: AuditedResult, market: Market) -> Iterable[str]:
    heading, outcome = f"{market.product} {wording.hours(market.window)}", result.outcome
    mw, pence = outcome.volumes_mw[market], outcome.prices_pence[market]
    if not (mw or pence or any(row.market == market for row in result.stated.summary)):
        return [f"{heading}: the results summary has no such market."]
    if not published.can_be_reasoned_about(result):
        return [f"{heading} cleared {mw:,} MW at {wording.price(pence)}/MW/h.", _FACTS_ONLY]
    return _EXPLAINERS[result.rulebook.design](result).price_reasons(market)


def _loses(result: AuditedResult, basket: Basket) -> bool:
    """Tells whether a basket, with its loop or run, is contracted at a loss, whether or not by rounding."""
    together = (
        other
        for other in result.book.baskets
        if other is basket
        or (other.unit == basket.unit and basket.loop_id and other.loop_id == basket.loop_id)
        or (other.unit == basket.unit and basket.group_id and other.group_id == basket.group_id)
    )
    outcome = result.outcome
    return surplus_of(members_of(together), outcome.sell_awards, outcome.prices_pence).contracted < 0
