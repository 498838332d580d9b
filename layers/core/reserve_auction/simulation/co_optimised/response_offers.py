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


def offer_response(desk: OrderBuilder) -> None:
    blocks = desk.outlook.windows("DCL")
    for rival in range(_rivals(desk)):
        loop_ids = _loops(desk, blocks)
        for block, pair in zip(blocks, _pairs(desk, rival, len(blocks)), strict=True):
            quotes = desk.chance.weighted(_SHAPES)(desk, pair, block)
            desk.offer(block, quotes, loop_id=loop_ids.get(block))


def _rivals(desk: OrderBuilder) -> int:
    """How many baskets the unit offers in each block."""
    if desk.trader.style is TradingStyle.RESPONDER:
        return desk.chance.weighted({1: 2, 2: 2, 3: 4, 4: 2})
    return 3 if desk.trader.style is TradingStyle.CURTAILER else 4


def _pairs(desk: OrderBuilder, rival: int, count: int) -> list[Pair]:
    if desk.trader.rank == 0 and rival == 0:
        return desk.chance.shuffled(list(_PAIRS))
    return [desk.chance.weighted(_PAIRS) for _ in range(count)]


def _loops(desk: OrderBuilder, blocks: tuple[Window, ...]) -> dict[Window, str]:
    """Blocks looped in twos: mostly neighbours, but now and then any two."""
    order = desk.chance.shuffled(blocks) if desk.chance.happens(0.2) else blocks
    loop_ids: dict[Window, str] = {}
    for two in zip(order[::2], order[1::2], strict=True):
        if desk.chance.happens(_LOOPED_SHARE.get(desk.trader.style, 0)):
            loop_ids |= dict.fromkeys(two, desk.new_id())
    return loop_ids


def _quantities_mw(desk: OrderBuilder, pair: Pair) -> dict[str, int]:
    # Regulation drains a battery, so less of it is offered.
    low, high = pair
    return {
        low: desk.share_mw(0.45, 0.65) if "DRL" in pair or "DRH" in pair else desk.share_mw(0.7, 0.92),
        high: desk.share_mw(0.45, 0.65) if "DRL" in pair else desk.share_mw(0.7, 0.92),
    }


def _paired(desk: OrderBuilder, order_type: OrderType, pair: Pair, block: Window) -> Quote:
    quantities_mw = _quantities_mw(desk, pair)
    return Quote(order_type, quantities_mw, desk.asking_price(quantities_mw, [block]))


def _both_or_neither(desk: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    return [_paired(desk, OrderType.PARENT, pair, block)]


def _high_if_low(desk: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    return [
        Quote(order_type, {product: quantity_mw}, desk.asking_price({product: 1}, [block]))
        for order_type, (product, quantity_mw) in zip(
            (OrderType.PARENT, OrderType.CHILD), _quantities_mw(desk, pair).items(), strict=True
        )
    ]


def _ladders(desk: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    quotes = [empty_parent(pair[0])]
    for product, quantity_mw in _quantities_mw(desk, pair).items():
        quotes += desk.ladder(OrderType.CHILD, product, [block], quantity_mw, rungs=2)
    return quotes


def _menu(desk: OrderBuilder, pair: Pair, block: Window) -> list[Quote]:
    pairs = [pair, *(desk.chance.weighted(_PAIRS) for _ in range(desk.chance.whole(2, 5)))]
    return [
        empty_parent(pair[0]),
        *(_paired(desk, OrderType.SUBSTITUTABLE_CHILD, choice, block) for choice in pairs),
    ]


_SHAPES: dict[Callable[[OrderBuilder, Pair, Window], list[Quote]], int] = {
    _both_or_neither: 8,
    _high_if_low: 4,
    _ladders: 4,
    _menu: 4,
}
