"""Explains a basket or a price of the co-optimised design."""

from collections.abc import Iterator
from decimal import Decimal

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain import basket_reasons, families, wording
from reserve_auction.analysis.explain.cleared_day import ClearedDay
from reserve_auction.analysis.explain.order_reasons import order_reasons
from reserve_auction.analysis.explain.price_reasons import price_reasons
from reserve_auction.analysis.explain.published import is_comparable, is_excerpt
from reserve_auction.clearing.co_optimised.what_if import ForcedResult
from reserve_auction.clearing.runner import auction
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.gaps import describe_gap_share
from reserve_auction.market.orders import Basket, Market


class CoOptimisedExplainer:
    def __init__(self, result: AuditedResult) -> None:
        self._day = ClearedDay(result)

    def price_reasons(self, market: Market) -> Iterator[str]:
        return price_reasons(self._day, market)

    def basket_reasons(self, basket: Basket, limits: RunLimits) -> tuple[list[str], Decimal | None]:
        """Returns the explanation's lines, and for a paradoxical rejection, the cost of forcing it in."""
        day = self._day
        lines = [*basket_reasons.verdict(day, basket)]
        cost = None
        is_paradox = families.is_paradox(day, basket)
        if is_paradox and not day.result.has_record and is_excerpt(day.result):
            lines += ["", "Too many of the day's orders are missing to say what forcing it in would cost."]
        elif is_paradox:
            # A parent of no MW can be forced in for nothing, so it is its best child that has to be.
            sells = families.family_of(day, basket).parent.legs or not basket.children
            order = (
                basket.parent if sells else max(basket.children, key=lambda c: day.values.of_order(c, basket))
            )
            forced = auction.force(day.problem, day.outcome, order, limits)
            if forced.allocation:
                cost = day.outcome.welfare - Decimal(f"{forced.allocation.welfare:.6f}")
            is_part = 0 < forced.ratio < 1 - 1e-7
            share = f"{wording.percent(forced.ratio)}, the most that fits," if is_part else "the whole"
            what = "it" if sells else f"it, with {share} of {wording.order_name(order)},"
            lines += ["", *_forcing(day, what, forced, cost)]
            cost = cost if is_comparable(day.result) else None
        lines += ["", "Its orders, at the clearing prices:", *order_reasons(day, basket)]
        if rivals := list(basket_reasons.rivals(day, basket)):
            lines += ["", *rivals]
        lines += ["", "The prices:"]
        for product in dict.fromkeys(offer.product for offer in basket.offers):
            lines += price_reasons(day, Market(product, basket.window))
        return lines, cost


def _forcing(day: ClearedDay, what: str, forced: ForcedResult, cost: Decimal | None) -> Iterator[str]:
    if forced.allocation is None or cost is None:
        if forced.bound < 0:
            yield (
                f"Forcing {what} in would cost all the day's welfare or cannot be done: the markets "
                "could not balance (10.2.16) at prices that every accepted order allows (10.2.11 to 10.2.15)."
            )
        else:
            yield f"The search found no valid outcome with {what} in, but has not proved that there is none."
        return
    least, is_ours = float(day.outcome.welfare) - forced.bound, day.result.has_record
    if not is_comparable(day.result):
        yield (
            f"The best outcome that was found with {what} in has {wording.amount(abs(cost))} "
            f"{'less' if cost >= 0 else 'more'} welfare than the published one. That is not its cost alone, "
            "since our engine cannot match the published orders as they were."
        )
        return
    if cost > Decimal("0.004"):
        yield f"Forcing {what} in would cost {wording.amount(cost)} of welfare."
    elif cost > Decimal("-0.004"):
        settled = ", which the seed settled" if is_ours else ""
        yield f"Forcing {what} in would cost £0.00 of welfare: it lost a tie{settled}."
    else:
        missed = "which the search had missed" if is_ours else "by our reading of the rules"
        yield f"Forcing {what} in gains {wording.amount(-cost)} of welfare, {missed}."
    if float(cost) - least > 0.005:
        floor = (
            f"It is proven to cost at least {wording.amount(least)}"
            if least > 0
            else "A longer search might do better"
        )
        yield f"That is the best that was found. {floor}{_published_gap(day)}."
        if not is_ours:
            yield "The published outcome is not proven best, so the figure may include unrelated gains."
    kept = {member.basket_id for bundle, _ in forced.allocation.bundles for member in bundle.baskets}
    displaced = [
        member
        for bundle, _ in day.allocation.bundles
        for member in bundle.baskets
        if member.basket_id not in kept
    ]
    if displaced:
        yield f"It would displace {wording.basket_names(displaced)}."


def _published_gap(day: ClearedDay) -> str:
    if not day.result.has_record:
        return ""
    gap = day.outcome.gap
    return f"; the published gap is {wording.amount(gap)} ({describe_gap_share(gap, day.outcome.cost)})"
