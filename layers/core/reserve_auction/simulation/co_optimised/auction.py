"""A simulated auction of the co-optimised design, with every product and every kind of order."""

from collections.abc import Callable
from datetime import date
from itertools import count

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.ids import default_auction_id
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.register import Register
from reserve_auction.market.rulebook import Rulebook, Service
from reserve_auction.simulation.character import Character
from reserve_auction.simulation.co_optimised import reserve_offers, slow_reserve_offers
from reserve_auction.simulation.co_optimised.forecast import Forecast
from reserve_auction.simulation.co_optimised.order_builder import OrderBuilder
from reserve_auction.simulation.co_optimised.requirement import make_buy_orders, make_links
from reserve_auction.simulation.co_optimised.response_offers import offer_response
from reserve_auction.simulation.fleet import TradingStyle, make_fleet, register_of
from reserve_auction.simulation.random_draws import RandomDraws

_USUAL_UNITS = {
    TradingStyle.OPTIMISER: 24,
    TradingStyle.LOOPER: 25,
    TradingStyle.CURTAILER: 22,
    TradingStyle.RESPONDER: 75,
    TradingStyle.GENERATOR: 190,
    TradingStyle.AGGREGATOR: 30,
}
_LUMPY_UNITS = _USUAL_UNITS | {
    TradingStyle.OPTIMISER: 14,
    TradingStyle.LOOPER: 70,
    TradingStyle.CURTAILER: 8,
    TradingStyle.RESPONDER: 50,
}
_STRATEGIES: dict[TradingStyle, tuple[Callable[[OrderBuilder], None], ...]] = {
    TradingStyle.OPTIMISER: (
        offer_response,
        reserve_offers.offer_ladders,
        slow_reserve_offers.offer_battery_runs,
    ),
    TradingStyle.LOOPER: (offer_response, reserve_offers.offer_blocks),
    TradingStyle.CURTAILER: (offer_response, reserve_offers.offer_curtailable),
    TradingStyle.RESPONDER: (offer_response,),
    TradingStyle.GENERATOR: (slow_reserve_offers.offer_engine_runs, reserve_offers.offer_whole_unit),
    TradingStyle.AGGREGATOR: (reserve_offers.offer_at_any_price,),
}


def simulate(
    service_day: date, rulebook: Rulebook, seed: int, scale: float, character: Character
) -> tuple[Book, Register]:
    """Returns a simulated book and its register.

    Raises `Refusal` for a rulebook that does not allow all the orders that `eac` allows.
    """
    if not _allows_as_much(rulebook, load_rulebook("eac")):
        expected = "a rulebook with the products and windows of eac, and limits on offers no tighter"
        raise Refusal([Fault(expected, value=rulebook.name)])

    forecast = Forecast(service_day, rulebook, RandomDraws(seed, service_day, "prices"))
    units = _LUMPY_UNITS if character is Character.LUMPY else _USUAL_UNITS
    traders = make_fleet(units, scale, RandomDraws(seed, "fleet"))
    ids = count(1)
    baskets: list[Basket] = []
    for trader in traders:
        builder = OrderBuilder(trader, forecast, RandomDraws(seed, service_day, trader.unit.name), ids)
        for strategy in _STRATEGIES[trader.style]:
            strategy(builder)
        baskets += builder.baskets
    buy_orders = make_buy_orders(
        forecast, scale, RandomDraws(seed, service_day, "bids"), tight=character is Character.TIGHT
    )
    book = Book(
        default_auction_id(service_day), service_day, tuple(baskets), buy_orders, make_links(forecast)
    )
    return book, register_of(traders)


def _allows_as_much(rulebook: Rulebook, eac: Rulebook) -> bool:
    services = {service.products: service for service in rulebook.services}
    return (
        rulebook.day_starts == eac.day_starts
        and (rulebook.max_children or 0) >= (eac.max_children or 0)
        and (rulebook.max_substitutable_children or 0) >= (eac.max_substitutable_children or 0)
        and all(_service_allows_as_much(services.get(usual.products), usual) for usual in eac.services)
    )


def _service_allows_as_much(service: Service | None, usual: Service) -> bool:
    largest_unit_mw = 100
    return (
        service is not None
        and (service.window_minutes, service.min_run_windows) == (usual.window_minutes, usual.min_run_windows)
        and (service.max_baskets or 0) >= (usual.max_baskets or 0)
        and (service.max_sell_mw or largest_unit_mw) >= largest_unit_mw
    )
