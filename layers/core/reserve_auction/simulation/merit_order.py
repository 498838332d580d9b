"""A simulated auction of the merit order design: large BM units, and a stepped buy order. All is invented."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.ids import default_auction_id
from reserve_auction.market.orders import Basket, Book, BuyOrder, Offer, OrderType, SellOrder
from reserve_auction.market.register import Register, TechnicalParameters, Unit
from reserve_auction.market.rulebook import Rulebook, Service
from reserve_auction.simulation.character import Character
from reserve_auction.simulation.fleet import make_postcode, make_providers
from reserve_auction.simulation.random_draws import RandomDraws

_UNITS = 150
_MIN_UNITS = 6
_MW_WANTED_PER_UNIT = 14
_STEPS = ((0.6, 1.0), (0.2, 0.85), (0.2, 0.78))
"""Each step's share of the requirement, and its limit as a share of the highest."""
_TOP_PENCE = {Character.USUAL: 3000, Character.LUMPY: 3000, Character.TIGHT: 700}
_LINKED_SHARE = {Character.USUAL: 1 / 3, Character.LUMPY: 2 / 3, Character.TIGHT: 1 / 3}


class _Plant(NamedTuple):
    prefix: str
    fuel: str
    sizes: tuple[float, float]
    """From and to, in multiples of the least order."""
    usual_pence: int


_PLANTS = {
    _Plant("CCG", "Gas", (1.5, 6), 900): 4,
    _Plant("BAT", "Batteries", (1, 2), 550): 3,
    _Plant("PUM", "Pumped Storage", (2, 6), 750): 1,
    _Plant("BIO", "Biomass", (1, 4), 1100): 1,
}


def simulate(
    service_day: date, rulebook: Rulebook, seed: int, scale: float, character: Character
) -> tuple[Book, Register]:
    """Returns a simulated book and its register.

    At `scale` 1, each of 150 units offers in every window, in one direction or the other.
    """
    (service,) = rulebook.services
    windows = rulebook.windows(service, service_day)
    size = max(_MIN_UNITS, round(_UNITS * scale))
    providers, fleet = make_providers(size), RandomDraws(seed, "fleet")
    units, orders, ids = {}, list[Basket](), count(1)
    for number in range(size):
        plant, provider = fleet.weighted(_PLANTS), providers[number % len(providers)]
        unit = _unit(f"{plant.prefix}-{number + 1:04}", provider.provider_id, plant, service, fleet)
        units[unit.name] = unit
        rng = RandomDraws(seed, service_day, unit.name)
        usual_pence = plant.usual_pence * rng.between(0.4, 1.6)
        for stretch in _stretches(windows, rng):
            product = rng.one_of(service.products)
            link = str(next(ids)) if rng.happens(_LINKED_SHARE[character]) else None
            offered_mw = rng.whole(service.min_sell_mw or 1, unit.capacity_mw[product])
            for window in stretch:
                label = str(len(orders) + 1)
                pence = _clamped_pence(
                    usual_pence * _demand_factor(window) * rng.between(0.75, 1.25), service
                )
                order = SellOrder("1", OrderType.PARENT, pence, (Offer(label, product, offered_mw),))
                orders.append(
                    Basket(label, provider.name, unit.name, service.name, window, order, loop_id=link)
                )
    bids = _bids(rulebook, windows, size, _TOP_PENCE[character], RandomDraws(seed, service_day, "bids"))
    book = Book(default_auction_id(service_day), service_day, tuple(orders), tuple(bids))
    return book, Register({provider.provider_id: provider for provider in providers}, units)


def _unit(name: str, provider_id: str, plant: _Plant, service: Service, rng: RandomDraws) -> Unit:
    size_mw = round((service.min_sell_mw or 1) * rng.between(*plant.sizes))
    parameters = TechnicalParameters(notice_minutes=Decimal(2), ramp_mw_per_minute=Decimal(rng.whole(10, 50)))
    return Unit(
        name,
        provider_id,
        dict.fromkeys(service.products, min(size_mw, service.max_sell_mw or size_mw)),
        plant.fuel,
        make_postcode(rng),
        bm_unit=f"T_{name}",
        parameters=dict.fromkeys(service.products, parameters),
    )


def _stretches(windows: Sequence[Window], rng: RandomDraws) -> Iterator[Sequence[Window]]:
    """Cuts the day into stretches.

    Each unit cuts the day in its own places, so that links overlap from one end of it to the other.
    """
    while windows:
        length = rng.whole(2, 8)
        length += len(windows) == length + 1
        yield windows[:length]
        windows = windows[length:]


def _bids(
    rulebook: Rulebook, windows: Sequence[Window], units: int, top_pence: int, rng: RandomDraws
) -> Iterator[BuyOrder]:
    (service,) = rulebook.services
    ids = map(str, count(1))
    usual_mw = (_MW_WANTED_PER_UNIT * units + 100) * (service.min_sell_mw or 1) / 50
    for product in service.products:
        for window in windows:
            wanted_mw = min(usual_mw * _demand_factor(window) * rng.between(0.9, 1.1), rulebook.max_buy_mw)
            for share, worth in _STEPS:
                pence = _clamped_pence(top_pence * worth * _demand_factor(window), service)
                yield BuyOrder(next(ids), product, window, int(wanted_mw * share), pence, False)


def _demand_factor(window: Window) -> float:
    """Returns a multiplier for prices and MW: low at night, and highest over the evening peak."""
    hour = window.start.astimezone(LONDON).hour
    return 0.75 if hour < 6 or hour > 22 else 1.25 if 16 <= hour < 20 else 1.0


def _clamped_pence(pence: float, service: Service) -> int:
    return min(max(round(pence), service.min_price_pence), service.max_price_pence)
