"""Picks a unit's best rejected baskets, by what the clearing prices suggest that a cut in price would win."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.unit_orders import has_won
from reserve_auction.analysis.sweep.shifts import offers_mw, service_of, shifted_price
from reserve_auction.clearing.co_optimised.bundles import form_bundles
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.clearing.co_optimised.reasons import OrderValues
from reserve_auction.market.calendar import Window
from reserve_auction.market.money import HALF_PENCE_PER_POUND
from reserve_auction.market.orders import Basket, Market, OrderType, SellOrder
from reserve_auction.market.surplus import members_of, surplus_of

MAX_NEAR_MISSES = 3
_MIN_APART = timedelta(hours=2)
_SMALL_CUT_PENCE = 100
"""Added to each cut in ranking, so that a penny's cut which wins almost nothing does not come first."""


@dataclass(frozen=True, slots=True)
class NearMiss:
    baskets: tuple[Basket, ...]
    """A basket that won no MW, with those that go with it and won none: its loop, twins or best run."""
    guess_pence: int
    """The cut at which, if no price moved, they would earn more surplus than the unit made at that time."""
    max_cut_pence: int
    """The cut that takes every one of their prices to its service's floor."""
    added_revenue: float
    """What they would add to the unit's revenue if no price moved, in pounds."""
    has_prospects: bool
    """Whether there is any such cut."""

    @property
    def span(self) -> Window:
        return Window(self.baskets[0].window.start, max(basket.window.end for basket in self.baskets))

    @property
    def products(self) -> list[str]:
        offers = (offer for basket in self.baskets for offer in basket.offers if offer.quantity_mw)
        return list(dict.fromkeys(offer.product for offer in offers))


def near_misses(result: AuditedResult, own: Sequence[Basket]) -> list[NearMiss]:
    """Returns the few that promise the most added revenue for the least cut, no two of them alike.

    Those that would only take the place of a better basket of the unit's own come after the others.
    """
    estimator = _Estimator(result, own)
    chosen: list[NearMiss] = []
    for miss in sorted(map(estimator.near_miss, _families(result, own)), key=_rank):
        if not any(_are_alike(miss, other) for other in chosen):
            chosen.append(miss)
        if len(chosen) == MAX_NEAR_MISSES:
            break
    return chosen


def _families(result: AuditedResult, own: Sequence[Basket]) -> Iterator[tuple[Basket, ...]]:
    book, outcome = replace(result.book, baskets=tuple(own)), result.outcome
    markets = Markets(book, result.rulebook)
    prices_pence = [outcome.prices_pence[market] for market in markets.all]
    bundles = form_bundles(book, result.rulebook, markets)
    values = OrderValues(bundles, markets, prices_pence)
    acceptable = {basket.basket_id for bundle in bundles for basket in bundle.baskets}
    lost = {each.basket_id for each in own if each.basket_id in acceptable and not has_won(each, outcome)}
    seen = set()
    for basket in own:
        if basket.basket_id in lost and any(map(offers_mw, basket.orders)):
            family = [each for each in values.family(basket).baskets if each.basket_id in lost]
            if (ids := tuple(each.basket_id for each in family)) not in seen:
                seen.add(ids)
                yield tuple(sorted(family, key=lambda each: each.window))


def _rank(miss: NearMiss) -> tuple[bool, float, int]:
    promise = max(miss.added_revenue, 0) / (miss.guess_pence + _SMALL_CUT_PENCE)
    return not miss.has_prospects, -promise, miss.guess_pence


def _are_alike(one: NearMiss, other: NearMiss) -> bool:
    """Returns whether two share a basket or group, repeat an offer, or sell one product close in time."""
    first, second = one.baskets[0], other.baskets[0]
    if first.group_id is not None and first.group_id == second.group_id:
        return True
    if not set(one.products) & set(other.products):
        return any(basket in other.baskets for basket in one.baskets)
    around = Window(one.span.start - _MIN_APART, one.span.end + _MIN_APART)
    return around.overlaps(other.span) or _terms(one) == _terms(other)


def _terms(miss: NearMiss) -> set[tuple[object, ...]]:
    return {
        (order.order_type, order.price_pence, offer.product, offer.quantity_mw)
        for basket in miss.baskets
        for order in basket.orders
        for offer in order.offers
    }


class _Estimator:
    """Values baskets at the published prices. Where nothing cleared, the highest bid stands for the price."""

    def __init__(self, result: AuditedResult, own: Sequence[Basket]) -> None:
        outcome, self._rulebook = result.outcome, result.rulebook
        self._prices_pence = {
            market: pence for market, pence in outcome.prices_pence.items() if outcome.volumes_mw[market]
        }
        for bid in sorted(result.book.buy_orders, key=lambda bid: -bid.price_pence):
            if bid.quantity_mw:
                self._prices_pence.setdefault(bid.market, bid.price_pence)
        self._winners = [
            (basket.window, surplus_of(members_of([basket]), outcome.sell_awards, outcome.prices_pence))
            for basket in own
            if has_won(basket, outcome)
        ]

    def near_miss(self, family: tuple[Basket, ...]) -> NearMiss:
        rivals = [
            won for window, won in self._winners if any(each.window.overlaps(window) for each in family)
        ]
        to_beat = float(sum(won.matched for won in rivals))
        max_cut_pence = max(
            order.price_pence - service_of(basket, self._rulebook).min_price_pence
            for basket in family
            for order in filter(offers_mw, basket.orders)
        )
        cuts = range(max(max_cut_pence, 0) + 1)
        least = bisect_left(cuts, True, key=lambda cut: self._value(family, cut)[0] > to_beat)
        guess_pence = min(least, cuts[-1])
        added = self._value(family, guess_pence)[1] - float(sum(won.paid for won in rivals))
        return NearMiss(family, guess_pence, cuts[-1], added, has_prospects=least in cuts)

    def _value(self, family: Sequence[Basket], cut_pence: int) -> tuple[float, float]:
        """Returns the most surplus that the baskets could earn after a cut, and its revenue, in pounds."""
        taken = []
        for basket in family:
            taken.append(self._order_value(basket, basket.parent, cut_pence))
            substitutes = [(0.0, 0.0)]
            for child in basket.children:
                if (value := self._order_value(basket, child, cut_pence))[0] > 0:
                    (taken if child.order_type is OrderType.CHILD else substitutes).append(value)
            taken.append(max(substitutes))
        surplus, revenue = (sum(column) / HALF_PENCE_PER_POUND for column in zip(*taken, strict=True))
        return surplus, revenue

    def _order_value(self, basket: Basket, order: SellOrder, cut_pence: int) -> tuple[float, float]:
        ask_pence = shifted_price(order.price_pence, -cut_pence, service_of(basket, self._rulebook))
        asked = paid = 0
        for offer in (offer for offer in order.offers if offer.quantity_mw):
            if (price_pence := self._prices_pence.get(Market(offer.product, basket.window))) is None:
                return -float("inf"), 0  # Nothing is bid.
            asked += offer.quantity_mw * ask_pence
            paid += offer.quantity_mw * price_pence
        return (paid - asked) * basket.window.half_hours, paid * basket.window.half_hours
