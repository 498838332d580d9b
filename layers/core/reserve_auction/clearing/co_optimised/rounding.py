"""Rounds matched MW to contracted MW (10.3)."""

import math
from dataclasses import dataclass

from reserve_auction.clearing.co_optimised.allocation import AcceptedOrders
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.market.orders import BuyOrder, OrderType
from reserve_auction.market.outcome import RATIO_DECIMALS, Award

_NOISE_MW = 1e-6  # A third of 3 MW can come from the solver as 0.9999999999 MW.


@dataclass(frozen=True, slots=True)
class Volumes:
    sell_awards: dict[str, Award]
    """The award of each row of an accepted order, by id."""
    buy_awards: dict[str, Award]
    cleared_mw: list[int]
    """The contracted MW of each market."""


def contracted_mw(matched_mw: float, order_type: OrderType) -> int:
    if order_type is OrderType.SUBSTITUTABLE_CHILD:
        return math.floor(matched_mw + _NOISE_MW)  # 10.3.3
    return _nearest(matched_mw)  # 10.3.2. A parent's MW are whole already (10.3.1).


def round_volumes(allocation: AcceptedOrders, markets: Markets) -> Volumes:
    volumes = Volumes({}, {}, [0] * len(markets))
    for accepted in allocation.bundles:
        for order_group, ratio in accepted.order_groups():
            # A group's legs are its orders' rows of 1 MW or more, order by order and then by market.
            legs = iter(order_group.legs)
            for order in order_group.orders:
                for offer in order.offers:
                    executed_mw = contracted_mw(offer.quantity_mw * ratio, order.order_type)
                    volumes.sell_awards[offer.order_id] = Award(round(ratio, RATIO_DECIMALS), executed_mw)
                    if offer.quantity_mw:
                        market, quantity_mw = next(legs)
                        volumes.cleared_mw[market] += contracted_mw(quantity_mw * ratio, order.order_type)

    bought: list[list[tuple[BuyOrder, float]]] = [[] for _ in markets.all]
    for bid, ratio in allocation.bids:
        for bid_order in bid.orders:
            bought[markets.numbers[bid_order.market]].append((bid_order, ratio))
    for orders, cleared_mw in zip(bought, volumes.cleared_mw, strict=True):
        volumes.buy_awards.update(_share_out(orders, cleared_mw))
    return volumes


def _share_out(orders: list[tuple[BuyOrder, float]], cleared_mw: int) -> dict[str, Award]:
    """Rounds buy orders to the nearest MW. The cheapest takes what is over or short of the MW sold."""
    residual_mw = cleared_mw - sum(_nearest(order.quantity_mw * ratio) for order, ratio in orders)
    awards = {}
    for order, ratio in sorted(orders, key=lambda pair: pair[0].price_pence):
        rounded_mw = _nearest(order.quantity_mw * ratio)
        executed_mw = max(rounded_mw + residual_mw, 0) if order.quantity_mw else 0
        residual_mw -= executed_mw - rounded_mw
        awards[order.order_id] = Award(round(ratio, RATIO_DECIMALS), executed_mw)
    return awards


def _nearest(matched_mw: float) -> int:
    return math.floor(matched_mw + 0.5 + _NOISE_MW)
