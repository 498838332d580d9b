"""What the operator buys: a curve of bids in every market, and its links."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from reserve_auction.market.calendar import Window
from reserve_auction.market.ids import number_buy_orders
from reserve_auction.market.orders import BuyOrder, Link
from reserve_auction.simulation.co_optimised.forecast import Forecast, Profile, profile_value
from reserve_auction.simulation.co_optimised.slow_reserve_offers import parts_of_day
from reserve_auction.simulation.random_draws import RandomDraws


class _DemandCurve(NamedTuple):
    """The bids for one product on a full-size day."""

    main_mw: Profile
    main_price: Profile
    """The main requirement is flagged `false`, so this caps the price."""
    steps: tuple[tuple[int, float], ...] = ()
    """Further bids, flagged `true`: MW, and a share of the main price. A share of 0 is overholding."""


class _SimulatedBid(NamedTuple):
    product: str
    window: Window
    quantity_mw: int
    price: float
    paradoxical_acceptance: bool = True
    substitutable_family: str | None = None
    joined_family: str | None = None


_SMALL_STEPS = ((6, 0.99), (6, 0.98), (7, 0.97), (20, 0))
# Of the order of NESO's published bids in autumn 2026. Those for NBR and NSR were £0 all day, which buys
# nothing. Here a little is bought at night, so that every product trades.
_CURVES = {
    "DCL": _DemandCurve({0: 600}, {0: 99}, ((390, 0.91), (170, 0.75), (170, 0.65), (170, 0.56), (100, 0))),
    "DCH": _DemandCurve({0: 650}, {0: 91}, ((280, 0.57), (280, 0.4), (280, 0.31), (100, 0))),
    "DML": _DemandCurve({0: 495}, {15: 19, 19: 17}, _SMALL_STEPS),
    "DMH": _DemandCurve({0: 510}, {15: 19, 19: 17}, _SMALL_STEPS),
    "DRL": _DemandCurve({0: 460}, {0: 85}, _SMALL_STEPS),
    "DRH": _DemandCurve({0: 460}, {0: 38}, _SMALL_STEPS),
    "PQR": _DemandCurve({0.5: 150, 6: 250}, {16: 28, 21: 24}, ((200, 0.47), (50, 0))),
    "NQR": _DemandCurve({0: 300}, {7: 18, 15: 11, 21: 18}, ((50, 0),)),
    "PBR": _DemandCurve({3: 400, 7: 560, 20: 400, 23: 200}, {3: 29, 14: 45, 16: 70, 19: 36}, ((200, 0),)),
    "NBR": _DemandCurve({5: 1450, 23: 100}, {5: 0, 23: 20}),
    "PSR": _DemandCurve({0: 1800}, {9: 49, 15: 62, 17: 78, 20: 44, 22: 38}, ((100, 0),)),
    "NSR": _DemandCurve({6: 1800, 23: 30}, {6: 0, 23: 20}),
}
_CUT_WHEN_TIGHT = ("DML", "DMH", "PQR", "NQR")


def make_links(forecast: Forecast) -> tuple[Link, ...]:
    linked_parts = parts_of_day(forecast)[1:-1]
    return tuple(Link(str(number), "PSR", part) for number, part in enumerate(linked_parts, 1))


def make_buy_orders(
    forecast: Forecast, scale: float, rng: RandomDraws, *, tight: bool
) -> tuple[BuyOrder, ...]:
    """Returns the operator's buy orders. A bid over the rulebook's limit on MW becomes several orders."""
    rulebook = forecast.rulebook
    entry_time = rulebook.timetable.closes.on(forecast.service_day) - timedelta(minutes=100)
    orders = [
        BuyOrder(
            order_id="",
            product=bid.product,
            window=bid.window,
            quantity_mw=quantity_mw,
            price_pence=forecast.pence(bid.product, bid.price),
            paradoxical_acceptance=bid.paradoxical_acceptance,
            substitutable_family=bid.substitutable_family and f"{bid.substitutable_family} {part}",
            joined_family=bid.joined_family and f"{bid.joined_family} {part}",
            entry_time=entry_time,
        )
        for bid in (*_curve_bids(forecast, rng, tight), *_family_bids(forecast))
        for part, quantity_mw in enumerate(
            _split_mw(max(1, round(bid.quantity_mw * scale)), rulebook.max_buy_mw)
        )
    ]
    return number_buy_orders(orders, first_id=1)


def _curve_bids(forecast: Forecast, rng: RandomDraws, tight: bool) -> Iterator[_SimulatedBid]:
    for product, curve in _CURVES.items():
        need = rng.between(0.96, 1.04)
        for window in forecast.windows(product):
            price = profile_value(window, curve.main_price) * rng.between(0.96, 1.04)
            cut_price = max(0.05, forecast.price(product, window) * rng.between(0.9, 1.3))
            main_price = cut_price if tight and product in _CUT_WHEN_TIGHT else price
            main_mw = round(profile_value(window, curve.main_mw) * need)
            yield _SimulatedBid(product, window, main_mw, main_price, paradoxical_acceptance=False)
            for quantity_mw, share in curve.steps:
                yield _SimulatedBid(product, window, quantity_mw, price * share)


def _family_bids(forecast: Forecast) -> Iterator[_SimulatedBid]:
    """Yields bids over the evening peak for a little more of either PQR or PBR, and a level band of PQR."""
    peak = parts_of_day(forecast)[3]
    for window in peak[:4]:
        for product in ("PQR", "PBR"):
            yield _SimulatedBid(product, window, 40, 14, substitutable_family=window.start.isoformat())
    for window in peak[2:8]:
        yield _SimulatedBid("PQR", window, 50, 16, joined_family="peak")


def _split_mw(quantity_mw: int, max_mw: int) -> list[int]:
    return [min(max_mw, quantity_mw - done_mw) for done_mw in range(0, quantity_mw, max_mw)]
