"""How units offer Slow Reserve, which is sold only in runs of windows."""

from collections.abc import Sequence
from itertools import groupby

from reserve_auction.market.calendar import Window
from reserve_auction.market.orders import OrderType
from reserve_auction.simulation.co_optimised.forecast import Forecast, profile_value
from reserve_auction.simulation.co_optimised.order_builder import OrderBuilder, Quote

MIN_RUN_WINDOWS = 4
_PARTS_OF_DAY = {23: 0, 6: 1, 10.5: 2, 15: 3, 21: 4}


def parts_of_day(forecast: Forecast) -> list[tuple[Window, ...]]:
    """Returns the windows of the night, morning, midday, evening peak and late evening.

    The operator links PSR in the middle three.
    """
    parts = groupby(forecast.windows("PSR"), lambda window: profile_value(window, _PARTS_OF_DAY))
    return [tuple(windows) for _, windows in parts]


def offer_engine_runs(builder: OrderBuilder) -> None:
    """Offers the whole unit or nothing, in most parts of the day."""
    markup = builder.rng.between(0.1, 1.9) + (builder.rng.skewed(1.5) if builder.rng.happens(0.2) else 0)
    parts = parts_of_day(builder.forecast)
    if builder.rng.happens(0.05):
        parts[1:3] = [parts[1] + parts[2]]
    for number, part in enumerate(parts):
        looped = (builder.trader.rank, number) == (0, 0) or builder.rng.happens(0.08)
        if builder.trader.rank and builder.rng.happens(0.1):
            continue
        price = builder.forecast.mean_price({"PSR": 1}, part) * markup * builder.rng.between(0.6, 1.4)
        if looped:
            _offer_run(builder, part, price, loop_id=builder.new_id())
        else:
            min_windows = builder.rng.weighted({MIN_RUN_WINDOWS: 7, len(part): 3})
            _offer_run(builder, part, price, group_id=builder.new_id(), min_windows=min_windows)


def offer_battery_runs(builder: OrderBuilder) -> None:
    """Offers ladders in both directions, on the third of the battery that can last for hours."""
    for part in parts_of_day(builder.forecast):
        order_type = builder.rng.one_of((OrderType.CHILD, OrderType.SUBSTITUTABLE_CHILD))
        quotes = builder.two_way_ladder(order_type, ("PSR", "NSR"), part, builder.trader.size_mw // 3)
        min_windows = min(len(part), builder.rng.one_of((MIN_RUN_WINDOWS, 8)))
        group_id = builder.new_id()
        for window in part:
            builder.offer(window, quotes, group_id=group_id, min_run_windows=min_windows)


def _offer_run(
    builder: OrderBuilder,
    windows: Sequence[Window],
    price: float,
    *,
    loop_id: str | None = None,
    group_id: str | None = None,
    min_windows: int | None = None,
) -> None:
    wobble = 0.2 if builder.rng.happens(0.15) else 0
    for window in windows:
        quote = Quote(
            OrderType.PARENT, {"PSR": builder.trader.size_mw}, price * builder.rng.around(1, wobble)
        )
        builder.offer(window, [quote], loop_id=loop_id, group_id=group_id, min_run_windows=min_windows)
