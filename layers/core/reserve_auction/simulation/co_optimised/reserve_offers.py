"""How each style of unit offers Quick and Balancing Reserve, which are sold by the half hour."""

from collections.abc import Sequence

from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import OrderType
from reserve_auction.simulation.co_optimised.order_builder import OrderBuilder, Quote, empty_parent

_QUICK = ("PQR", "NQR")
_BALANCING = ("PBR", "NBR")
_GENERATORS_PER_BALANCING_UNIT = 7


def offer_ladders(builder: OrderBuilder) -> None:
    """Offers four rival baskets a half hour: plain and substitutable ladders, in each of the two services."""
    for products in (_QUICK, _BALANCING):
        for window in builder.forecast.windows(products[0]):
            for order_type in (OrderType.CHILD, OrderType.SUBSTITUTABLE_CHILD):
                builder.offer(
                    window, builder.two_way_ladder(order_type, products, [window], builder.trader.size_mw)
                )


def offer_blocks(builder: OrderBuilder) -> None:
    """Offers two rival ways to cut the day into looped families, each taken in both directions or neither."""
    windows = builder.forecast.windows("PQR")
    length = builder.rng.weighted({4: 3, 8: 7})
    families = _aligned_families(builder, length)
    if builder.trader.rank == 0 or builder.rng.happens(0.1):
        rival_families = _cut(builder.rng.shuffled(windows), length)
    elif builder.rng.happens(0.2):
        shift = builder.rng.whole(1, length - 1)
        rival_families = [windows[:shift], *_cut(windows[shift:], length)]
    else:
        rival_families = families
    for family in (*families, *rival_families):
        quantities_mw = {"PQR": builder.share_mw(0.4, 0.95), "NQR": builder.share_mw(0.25, 0.85)}
        quote = Quote(OrderType.PARENT, quantities_mw, builder.asking_price(quantities_mw, family))
        loop_id = builder.new_id()
        for window in sorted(family):
            builder.offer(window, [quote], loop_id=loop_id)


def offer_curtailable(builder: OrderBuilder) -> None:
    """Offers one basket a half hour, which splits the unit between the directions. Its last MW is dear."""
    for window in builder.forecast.windows("PQR"):
        positive, negative = _QUICK if builder.rng.happens(0.65) else _BALANCING
        positive_mw = builder.share_mw(0.25, 0.75)
        price = builder.asking_price({positive: 1}, [window])
        quotes = [
            empty_parent(positive, negative),
            Quote(OrderType.CHILD, {positive: positive_mw}, price),
            Quote(
                OrderType.CHILD,
                {negative: builder.trader.size_mw - positive_mw},
                builder.asking_price({negative: 1}, [window]),
            ),
            Quote(OrderType.CHILD, {positive: 1}, price + builder.rng.between(8, 11)),
        ]
        builder.offer(
            window, quotes, loop_id=builder.new_id()
        )  # Some real traders loop every basket to itself.


def offer_at_any_price(builder: OrderBuilder) -> None:
    for window in builder.forecast.windows("PQR"):
        price = 0.01 if builder.rng.happens(0.8) else builder.rng.skewed(1.2)
        builder.offer(window, [Quote(OrderType.PARENT, {"PQR": builder.trader.size_mw}, price)])


def offer_whole_unit(builder: OrderBuilder) -> None:
    if builder.trader.rank % _GENERATORS_PER_BALANCING_UNIT:
        return
    markup = builder.rng.between(0.2, 2.6)
    for window in builder.forecast.windows("PBR"):
        price = builder.forecast.price("PBR", window) * markup * builder.rng.between(0.6, 1.4)
        builder.offer(window, [Quote(OrderType.PARENT, {"PBR": builder.trader.size_mw}, price)])


def _aligned_families(builder: OrderBuilder, length: int) -> list[Sequence[Window]]:
    """Returns families that stay within a response block, so the unit can sell response in the others."""
    rulebook = builder.forecast.rulebook
    response = rulebook.products["DCL"]
    blocks = group_by(
        builder.forecast.windows("PQR"), lambda window: rulebook.window_holding(response, window.start)
    )
    return [family for block in blocks.values() for family in _cut(block, length)]


def _cut(windows: Sequence[Window], length: int) -> list[Sequence[Window]]:
    return [windows[first : first + length] for first in range(0, len(windows), length)]
