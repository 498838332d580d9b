"""The buy side as the engine sees it: bids, and the caps that they put on prices."""

from collections.abc import Sequence
from typing import NamedTuple

from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import BuyOrder
from reserve_auction.market.rulebook import Rulebook


class Bid(NamedTuple):
    """Buy orders that share one acceptance ratio: a joined family (10.2.7), or an order by itself."""

    orders: tuple[BuyOrder, ...]
    legs: tuple[tuple[int, int], ...]
    """Each market in which it bids for at least 1 MW, by number, and the MW."""
    worth: int
    """What its prices come to if it is accepted whole, in half-pence."""
    caps_pence: tuple[tuple[int, int], ...]
    """Each market whose price it holds down if it is accepted, and the highest price there (10.2.15)."""


def form_bids(orders: Sequence[BuyOrder], rulebook: Rulebook, markets: Markets) -> list[Bid]:
    """Returns the bids that could be accepted and would buy something."""
    margin_pence = 0 if rulebook.price_may_equal_bid else 1
    bids = []
    for members in group_by(orders, lambda order: order.joined_family or order).values():
        members.sort(key=lambda order: order.window)
        placed = [(markets.numbers[order.market], order) for order in members]
        legs = tuple((market, order.quantity_mw) for market, order in placed if order.quantity_mw)
        strict = [(market, order) for market, order in placed if not order.paradoxical_acceptance]
        caps = tuple(
            (market, order.price_pence - margin_pence) for market, order in strict if order.quantity_mw
        )
        never_in_surplus = margin_pence and len(caps) < len(strict)
        if legs and not never_in_surplus and all(cap >= markets.lowest_pence[m] for m, cap in caps):
            worth = sum(order.quantity_mw * order.price_pence * order.window.half_hours for order in members)
            bids.append(Bid(tuple(members), legs, worth, caps))
    return bids


def possible_caps(bids: Sequence[Bid], markets: Markets) -> list[list[int]]:
    """Returns every value that each market's cap can take, lowest first. It has none where nothing is bid.

    The cap is the lowest of the accepted bids' own. A bid with none is bound by the service's price limit.
    """
    caps: list[set[int]] = [set() for _ in markets.all]
    for bid in bids:
        own = dict(bid.caps_pence)
        for market, _ in bid.legs:
            caps[market].add(own.get(market, markets.limits_pence[market]))
    return [sorted(values) for values in caps]
