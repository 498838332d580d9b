"""How batteries offer response: a few rival baskets in each block, pairing a low product with a high one."""

from collections.abc import Callable

from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import OrderType
from reserve_auction.simulation.co_optimised.order_builder import OrderBuilder, Quote, empty_parent
from reserve_auction.simulation.fleet import TradingStyle

Pair = tuple[str, str]

_PAIRS = {
    ("DCL", "DCH"): 9,
    ("DML", "DMH"): 3,
    ("DRL", "DRH"): 2,
    ("DCL", "DMH"): 2,
    ("DML", "DCH"): 2,
    ("DCL", "DRH"): 2,
}
_LOOPED_SHARE = {TradingStyle.LOOPER: 0.31, TradingStyle.RESPONDER: 0.23, TradingStyle.CURTAILER: 0.11}


def offer_response(builder: OrderBuilder) -> None:
    blocks = builder.forecast.windows("DCL")
    for rival in range(_rivals(builder)):
        loop_ids = _loops(builder, blocks)
        for block, pair in zip(blocks, _pairs(builder, rival, len(blocks)), strict=True):
            quotes = builder.rng.weighted(_SHAPES)(builder, pair, block)
            builder.offer(block, quotes, loop_id=loop_ids.get(block))


def _rivals(builder: OrderBuilder) -> int:
    """Returns how many baskets the unit offers in each block."""
    if builder.trader.style is TradingStyle.RESPONDER:
        return builder.rng.weighted({1: 2, 2: 2, 3: 4, 4: 2})
    return 3 if builder.trader.style is TradingStyle.CURTAILER else 4


def _pairs(builder: OrderBuilder, rival: int, count: int) -> list[Pair]:
    if builder.trader.rank == 0 and rival == 0:
        return builder.rng.shuffled(list(_PAIRS))
    return [builder.rng.weighted(_PAIRS) for _ in range(count)]


def _loops(builder: OrderBuilder, blocks: tuple[Window, ...]) -> dict[Window, str]:
    """Returns the loop id of each looped block. Loops are pairs, mostly of neighbours."""
    order = builder.rng.shuffled(blocks) if builder.rng.happens(0.2) else blocks
    loop_ids: dict[Window, str] = {}
    for two in zip(order[::2], order[1::2], strict=True):
        if builder.rng.happens(_LOOPED_SHARE.get(builder.trader.style, 0)):
            loop_ids |= dict.fromkeys(two, builder.new_id())
    return loop_ids


def _quantities_mw(builder: OrderBuilder, pair: Pair) -> dict[str, int]:
    # Regulation drains a battery, so less of it is offered.
    low, high = pair
    return {
        low: builder.share_mw(0.45, 0.65) if "DRL" in pair or "DRH" in pair else builder.share_mw(0.7, 0.92),
        high: builder.share_mw(0.45, 0.65) if "DRL" in pair else builder.share_mw(0.7, 0.92),
    }


def _paired(builder: OrderBuilder, order_type: OrderType, pair: Pair, block: Window) -> Quote:
    quantities_mw = _quantities_mw(builder, pair)
    return Quote(order_type, quantities_mw, builder.asking_price(quantities_mw, [block]))


def _both_or_neither(builder: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    return [_paired(builder, OrderType.PARENT, pair, block)]


def _high_if_low(builder: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    return [
        Quote(order_type, {product: quantity_mw}, builder.asking_price({product: 1}, [block]))
        for order_type, (product, quantity_mw) in zip(
            (OrderType.PARENT, OrderType.CHILD), _quantities_mw(builder, pair).items(), strict=True
        )
    ]


def _ladders(builder: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    quotes = [empty_parent(pair[0])]
    for product, quantity_mw in _quantities_mw(builder, pair).items():
        quotes += builder.ladder(OrderType.CHILD, product, [block], quantity_mw, rungs=2)
    return quotes


def _menu(builder: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    pairs = [pair, *(builder.rng.weighted(_PAIRS) for _ in range(builder.rng.whole(2, 5)))]
    return [
        empty_parent(pair[0]),
        *(_paired(builder, OrderType.SUBSTITUTABLE_CHILD, choice, block) for choice in pairs),
    ]


_SHAPES: dict[Callable[[OrderBuilder, Pair, Window], list[Quote]], int] = {
    _both_or_neither: 8,
    _high_if_low: 4,
    _ladders: 4,
    _menu: 4,
}
