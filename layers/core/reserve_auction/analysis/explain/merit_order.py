"""Explains an order or a price of the merit order design. Paragraphs are the BR Procurement Rules'."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain import wording
from reserve_auction.clearing.merit_order.curve import Curve, curve_of
from reserve_auction.clearing.runner.auction import force_in_merit_order
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.gaps import describe_gap_share
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Basket, Market
from reserve_auction.market.outcome import Award, Outcome, ReasonCode

_MAX_SETTERS = 5


class MeritOrderExplainer:
    def __init__(self, result: AuditedResult) -> None:
        self._rulebook, self._book, self._outcome = result.rulebook, result.book, result.outcome
        self._min_mw = result.rulebook.services[0].min_sell_mw or 1
        self._orders = group_by(result.book.baskets, _market)

    def basket_reasons(self, order: Basket, limits: RunLimits) -> tuple[list[str], Decimal | None]:
        """Returns the explanation's lines, and the surplus that forcing in a rejected order would lose."""
        linked = sorted(
            (other for other in self._book.baskets if order.loop_id and other.loop_id == order.loop_id),
            key=lambda other: other.window,
        ) or [order]
        reason = self._award(order).reason
        lines, cost = [f"It offers {wording.offered(order.parent)}."], None
        if reason is None:
            lines += self._acceptance(order)
        else:
            lines.append(f"Rejected, with reason code {reason}. {self._rejection(order, reason, linked)}")
            if all(self._wanted_mw(each) >= self._min_mw for each in linked):
                forced = force_in_merit_order(self._book, self._outcome, order, self._rulebook, limits)
                cost = self._outcome.welfare - forced.welfare
                lines += ["", *self._forcing(forced, cost, "its link" if linked[1:] else "it")]
        if linked[1:]:
            lines += ["", "These linked orders are all accepted, at least in part, or all rejected (9.2.7):"]
            lines += map(self._listed, linked)
        return [*lines, "", *self.price_reasons(_market(order))], cost

    def price_reasons(self, market: Market) -> Iterator[str]:
        heading, curve = f"{market.product} {wording.hours(market.window)}", self._curve(market)
        bought_mw, price_pence = self._outcome.volumes_mw[market], self._outcome.prices_pence[market]
        if bought_mw:
            yield f"{heading} cleared {bought_mw:,} MW at {wording.price(price_pence)}/MW/h."
            setters = [each for each in self._accepted(market) if each.parent.price_pence == price_pence]
            yield "  That is the highest accepted offer (9.4):"
            yield from (f"  - basket {each.basket_id} of {each.unit}" for each in setters[:_MAX_SETTERS])
            if more := len(setters[_MAX_SETTERS:]):
                yield f"  - and {more} more."
            limit = wording.price(curve.step_of(bought_mw).limit_pence)
            yield f"  The buyer's limit for {bought_mw:,} MW is {limit}, which caps the price (9.2.2)."
        else:
            yield f"{heading}: nothing was accepted, so the price is £0.00."
        steps = [f"up to {step.to_mw:,} MW at {wording.price(step.limit_pence)}" for step in curve.steps]
        yield f"  The buy order is for {wording.listed(steps) or 'nothing'}."

    def _acceptance(self, order: Basket) -> Iterator[str]:
        market, mw, pence = _market(order), self._award(order).executed_mw, order.parent.price_pence
        margin_pence = self._outcome.prices_pence[market] - pence
        surplus = wording.amount(availability_amount(mw, margin_pence, order.window.half_hours))
        if mw == order.offers[0].quantity_mw:
            yield f"Accepted in full. Its surplus is {surplus}."
            return
        yield f"Accepted, and curtailed to {mw:,} MW. Its surplus is {surplus}."
        bought_mw, curve = self._outcome.volumes_mw[market], self._curve(market)
        if bought_mw == curve.max_mw:
            yield f"The buy order's {bought_mw:,} MW may not be exceeded (9.2.4)."
        elif bought_mw == curve.wanted_mw(self._outcome.prices_pence[market]):
            yield f"Beyond {bought_mw:,} MW, the buyer's limit is under the clearing price (9.2.2)."
        else:
            yield f"Beyond {bought_mw:,} MW, the buyer's limit is lower, and total surplus falls (9.2.8)."
        if dearer := [each for each in self._accepted(market) if each.parent.price_pence > pence]:
            yield (
                f"It makes room for {wording.basket_names(dearer)}, since no order is accepted for under "
                f"{self._min_mw} MW (9.2.5)."
            )
        if tied := [e for e in self._accepted(market) if e.parent.price_pence == pence and e is not order]:
            yield f"It shares the room with {wording.basket_names(tied)} at one price. A draw ranks them."

    def _rejection(self, order: Basket, reason: ReasonCode, linked: Sequence[Basket]) -> str:
        pence, wanted_mw = order.parent.price_pence, self._wanted_mw(order)
        accepted = self._accepted(_market(order))
        supplied_mw = sum(
            self._award(each).executed_mw for each in accepted if each.parent.price_pence <= pence
        )
        need = (
            f"The buyer wants {wanted_mw:,} MW at {wording.price(pence)}, and orders that are no dearer "
            f"supply {supplied_mw:,} MW."
        )
        match reason:
            case ReasonCode.ABOVE_THE_LIMIT:
                return f"The buyer wants nothing at {wording.price(pence)} (9.2.2)."
            case ReasonCode.LINKED_ORDER_ABOVE_THE_LIMIT:
                barred = wording.basket_names([each for each in linked if not self._wanted_mw(each)])
                return f"It is linked to {barred}, whose price the buyer cannot pay (9.2.2, 9.2.7, 9.4)."
            case ReasonCode.NEED_MET:
                return f"{need} That leaves no room for it (9.2.1, 9.2.4)."
            case ReasonCode.NEED_UNDER_THE_MINIMUM:
                return f"{need} That leaves less than the minimum of {self._min_mw} MW (9.2.5)."
            case ReasonCode.LINK_NOT_TAKEN:
                return (
                    f"{need} There is room for it, but the auction did not take its link as a whole (9.2.7)."
                )
        dearer = [each for each in accepted if each.parent.price_pence > pence]
        room = f"The rest went to dearer {wording.basket_names(dearer)}" if dearer else "There is room for it"
        return f"{need} {room}, but taking it would not add to total surplus (9.2.1, 9.2.3)."

    def _forcing(self, forced: Outcome, cost: Decimal, what: str) -> Iterator[str]:
        if cost > 0:
            yield f"Forcing {what} in would cost {wording.amount(cost)} of total surplus."
        elif cost == 0:
            yield f"Forcing {what} in would cost £0.00 of total surplus: it lost a tie."
        else:
            yield f"Forcing {what} in gains {wording.amount(-cost)}, which the search had missed."
        if forced.gap:
            gap = f"{wording.amount(forced.gap)} ({describe_gap_share(forced.gap, forced.cost)})"
            yield f"That is the best found. A longer search might gain {gap}."
        cut = [
            each
            for each in self._book.baskets
            if forced.sell_awards[each.offers[0].order_id].executed_mw < self._award(each).executed_mw
        ]
        if cut:
            yield f"It would curtail or displace {wording.basket_names(cut)}."

    def _listed(self, order: Basket) -> str:
        award, cleared = self._award(order), wording.price(self._outcome.prices_pence[_market(order)])
        result = f"rejected (code {award.reason})" if award.reason else f"{award.executed_mw:,} MW accepted"
        offer = f"{wording.hours(order.window)}, {wording.offered(order.parent)}"
        return f"- Basket {order.basket_id}, {offer}: {result}. The price there is {cleared}."

    def _award(self, order: Basket) -> Award:
        return self._outcome.sell_awards[order.offers[0].order_id]

    def _accepted(self, market: Market) -> list[Basket]:
        return [order for order in self._orders.get(market, []) if self._award(order).executed_mw]

    def _curve(self, market: Market) -> Curve:
        return curve_of((row for row in self._book.buy_orders if row.market == market), self._rulebook)

    def _wanted_mw(self, order: Basket) -> int:
        return self._curve(_market(order)).wanted_mw(order.parent.price_pence)


def _market(order: Basket) -> Market:
    return Market(order.offers[0].product, order.window)
