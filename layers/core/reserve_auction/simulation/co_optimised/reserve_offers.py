"""How each style of unit offers Quick and Balancing Reserve, which are sold by the half hour."""

from collections.abc import Sequence

from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import OrderType
from reserve_auction.simulation.co_optimised.order_builder import OrderBuilder, Quote, empty_parent

_QUICK = ("PQR", "NQR")
_BALANCING = ("PBR", "NBR")
_GENERATORS_PER_BALANCING_UNIT = 7


def offer_ladders(desk: OrderBuilder) -> None:
    """Four rival baskets a half hour: plain and substitutable ladders, in each of the two services."""
    for products in (_QUICK, _BALANCING):
        for window in desk.outlook.windows(products[0]):
            for order_type in (OrderType.CHILD, OrderType.SUBSTITUTABLE_CHILD):
                desk.offer(window, desk.two_way_ladder(order_type, products, [window], desk.trader.size_mw))


def offer_blocks(desk: OrderBuilder) -> None:
    """Two rival ways to cut the day into looped families, each taken in both directions or not at all."""
    windows = desk.outlook.windows("PQR")
    length = desk.chance.weighted({4: 3, 8: 7})
    families = _aligned_families(desk, length)
    if desk.trader.rank == 0 or desk.chance.happens(0.1):
        rival_families = _cut(desk.chance.shuffled(windows), length)
    elif desk.chance.happens(0.2):
        shift = desk.chance.whole(1, length - 1)
        rival_families = [windows[:shift], *_cut(windows[shift:], length)]
    else:
        rival_families = families
    for family in (*families, *rival_families):
        quantities_mw = {"PQR": desk.share_mw(0.4, 0.95), "NQR": desk.share_mw(0.25, 0.85)}
        quote = Quote(OrderType.PARENT, quantities_mw, desk.asking_price(quantities_mw, family))
        loop_id = desk.new_id()
        for window in sorted(family):
            desk.offer(window, [quote], loop_id=loop_id)


def offer_curtailable(desk: OrderBuilder) -> None:
    """One basket a half hour, which splits the unit between the directions and keeps its last MW dear."""
    for window in desk.outlook.windows("PQR"):
        positive, negative = _QUICK if desk.chance.happens(0.65) else _BALANCING
        positive_mw = desk.share_mw(0.25, 0.75)
        price = desk.asking_price({positive: 1}, [window])
        quotes = [
            empty_parent(positive, negative),
            Quote(OrderType.CHILD, {positive: positive_mw}, price),
            Quote(
                OrderType.CHILD,
                {negative: desk.trader.size_mw - positive_mw},
                desk.asking_price({negative: 1}, [window]),
            ),
            Quote(OrderType.CHILD, {positive: 1}, price + desk.chance.between(8, 11)),
        ]
        desk.offer(window, quotes, loop_id=desk.new_id())  # Some real traders loop every basket to itself.


def offer_at_any_price(desk: OrderBuilder) -> None:
    for window in desk.outlook.windows("PQR"):
        price = 0.01 if desk.chance.happens(0.8) else desk.chance.skewed(1.2)
        desk.offer(window, [Quote(OrderType.PARENT, {"PQR": desk.trader.size_mw}, price)])


def offer_whole_unit(desk: OrderBuilder) -> None:
    if desk.trader.rank % _GENERATORS_PER_BALANCING_UNIT:
        return
    markup = desk.chance.between(0.2, 2.6)
    for window in desk.outlook.windows("PBR"):
        price = desk.outlook.price("PBR", window) * markup * desk.chance.between(0.6, 1.4)
        desk.offer(window, [Quote(OrderType.PARENT, {"PBR": desk.trader.size_mw}, price)])


def _aligned_families(desk: OrderBuilder, length: int) -> list[Sequence[Window]]:
    """Families that stay within a response block, so that the unit can sell response in the others."""
    rulebook = desk.outlook.rulebook
    response = rulebook.products["DCL"]
    blocks = group_by(
        desk.outlook.windows("PQR"), lambda window: rulebook.window_holding(response, window.start)
    )
    return [family for block in blocks.values() for family in _cut(block, length)]


def _cut(windows: Sequence[Window], length: int) -> list[Sequence[Window]]:
    return [windows[first : first + length] for first in range(0, len(windows), length)]
