"""How units offer Slow Reserve, which is sold only in runs of windows."""

from collections.abc import Sequence
from itertools import groupby

from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import OrderType
from reserve_auction.simulation.co_optimised.forecast import Outlook, figure_for
from reserve_auction.simulation.co_optimised.order_builder import OrderBuilder, Quote

MIN_RUN_WINDOWS = 4
_PARTS_OF_DAY = {23: 0, 6: 1, 10.5: 2, 15: 3, 21: 4}


def parts_of_day(outlook: Outlook) -> list[tuple[Window, ...]]:
    """Night, morning, midday, evening peak and late evening. The operator links PSR in the middle three."""
    parts = groupby(outlook.windows("PSR"), lambda window: figure_for(window, _PARTS_OF_DAY))
    return [tuple(windows) for _, windows in parts]


def offer_engine_runs(desk: OrderBuilder) -> None:
    """The whole unit or nothing, in most parts of the day."""
    markup = desk.chance.between(0.1, 1.9) + (desk.chance.skewed(1.5) if desk.chance.happens(0.2) else 0)
    parts = parts_of_day(desk.outlook)
    if desk.chance.happens(0.05):
        parts[1:3] = [parts[1] + parts[2]]
    for number, part in enumerate(parts):
        looped = (desk.trader.rank, number) == (0, 0) or desk.chance.happens(0.08)
        if desk.trader.rank and desk.chance.happens(0.1):
            continue
        price = desk.outlook.mean_price({"PSR": 1}, part) * markup * desk.chance.between(0.6, 1.4)
        if looped:
            _offer_run(desk, part, price, loop_id=desk.new_id())
        else:
            least = desk.chance.weighted({MIN_RUN_WINDOWS: 7, len(part): 3})
            _offer_run(desk, part, price, group_id=desk.new_id(), least=least)


def offer_battery_runs(desk: OrderBuilder) -> None:
    """Ladders in both directions, on the third of the battery that can last for hours."""
    for part in parts_of_day(desk.outlook):
        order_type = desk.chance.one_of((OrderType.CHILD, OrderType.SUBSTITUTABLE_CHILD))
        quotes = desk.two_way_ladder(order_type, ("PSR", "NSR"), part, desk.trader.size_mw // 3)
        least = min(len(part), desk.chance.one_of((MIN_RUN_WINDOWS, 8)))
        group_id = desk.new_id()
        for window in part:
            desk.offer(window, quotes, group_id=group_id, min_run_windows=least)


def _offer_run(
    desk: OrderBuilder,
    windows: Sequence[Window],
    price: float,
    *,
    loop_id: str | None = None,
    group_id: str | None = None,
    least: int | None = None,
) -> None:
    wobble = 0.2 if desk.chance.happens(0.15) else 0
    for window in windows:
        quote = Quote(OrderType.PARENT, {"PSR": desk.trader.size_mw}, price * desk.chance.around(1, wobble))
        desk.offer(window, [quote], loop_id=loop_id, group_id=group_id, min_run_windows=least)
