"""Turns the accepted MW into an outcome: prices, each row's award, and the reason for each rejection."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from reserve_auction.clearing.merit_order.orders import MeritOrder, RankedOrder
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import HALF_PENCE_PER_POUND, availability_amount
from reserve_auction.market.orders import Book, BuyOrder, Market
from reserve_auction.market.outcome import RATIO_DECIMALS, Award, Outcome, ReasonCode, Status, Work


def outcome_of(
    book: Book,
    merits: Sequence[MeritOrder],
    accepted: Mapping[RankedOrder, int],
    gap: int,
    seed: int,
    work: Work,
) -> Outcome:
    volumes_mw, prices_pence, surplus = {}, {}, 0
    for market, curve, orders in merits:
        own = {order: accepted[order] for order in orders if order in accepted}
        volumes_mw[market] = sum(own.values())
        prices_pence[market] = max((order.price_pence for order in own), default=0)  # 9.4
        surplus += curve.worth(volumes_mw[market]) * market.window.half_hours  # 9.2.8(e)
        surplus -= sum(order.rate * mw for order, mw in own.items())
    costs = (availability_amount(mw, prices_pence[m], m.window.half_hours) for m, mw in volumes_mw.items())
    return Outcome(
        sell_awards={
            order.basket.offers[0].order_id: award for order, award in _sell_awards(merits, accepted)
        },
        buy_awards=dict(_buy_awards(book.buy_orders, volumes_mw)),
        prices_pence=prices_pence,
        volumes_mw=volumes_mw,
        welfare=Decimal(surplus) / HALF_PENCE_PER_POUND,
        bound=Decimal(surplus + gap) / HALF_PENCE_PER_POUND,
        cost=sum(costs, Decimal(0)),
        status=Status.FEASIBLE if gap else Status.OPTIMAL,
        seconds=0.0,
        seed=seed,
        work=work,
    )


def _sell_awards(
    merits: Sequence[MeritOrder], accepted: Mapping[RankedOrder, int]
) -> Iterator[tuple[RankedOrder, Award]]:
    barred_links = {
        order.link
        for _, curve, orders in merits
        for order in orders
        if not curve.wanted_mw(order.price_pence)
    } - {None}
    for _, curve, orders in merits:
        supplied_mw = 0
        for price_pence, alike in group_by(orders, lambda order: order.price_pence).items():
            supplied_mw += sum(accepted.get(order, 0) for order in alike)
            wanted_mw = curve.wanted_mw(price_pence)
            for order in alike:
                if mw := accepted.get(order):
                    yield order, _award(mw, order.max_mw)
                elif not wanted_mw:
                    yield order, Award(0.0, 0, ReasonCode.ABOVE_THE_LIMIT)
                elif order.link in barred_links:
                    yield order, Award(0.0, 0, ReasonCode.LINKED_ORDER_ABOVE_THE_LIMIT)
                else:
                    yield order, Award(0.0, 0, _passed_over(order, wanted_mw - supplied_mw))


def _passed_over(order: RankedOrder, need_mw: int) -> ReasonCode:
    """Returns the reason code of a rejected order whose price the buyer could pay.

    `need_mw` is what the buyer wants at the order's price, beyond what no dearer orders supply.
    """
    if need_mw <= 0:
        return ReasonCode.NEED_MET
    if need_mw < order.min_mw:
        return ReasonCode.NEED_UNDER_THE_MINIMUM
    return ReasonCode.NO_MORE_SURPLUS if order.link is None else ReasonCode.LINK_NOT_TAKEN


def _buy_awards(rows: Sequence[BuyOrder], volumes_mw: Mapping[Market, int]) -> Iterator[tuple[str, Award]]:
    """Yields each buy row's award. The total fills the steps from the highest limit down."""
    left_mw = dict(volumes_mw)
    for row in sorted(rows, key=lambda row: (-row.price_pence, -row.quantity_mw, int(row.order_id))):
        mw = min(row.quantity_mw, left_mw[row.market])
        left_mw[row.market] -= mw
        yield row.order_id, _award(mw, row.quantity_mw) if mw else Award(0.0, 0, ReasonCode.BID_NOT_MATCHED)


def _award(accepted_mw: int, offered_mw: int) -> Award:
    """Returns an accepted order's award. A part is never rounded to none or all, however large the order."""
    least = 10.0**-RATIO_DECIMALS
    part = min(max(round(accepted_mw / offered_mw, RATIO_DECIMALS), least), 1 - least)
    return Award(1.0 if accepted_mw == offered_mw else part, accepted_mw)
