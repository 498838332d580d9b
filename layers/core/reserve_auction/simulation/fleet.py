"""The providers and units of the simulated market. Every name is invented."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from reserve_auction.market.register import Provider, Register, Unit
from reserve_auction.simulation.random_draws import RandomDraws


class TradingStyle(StrEnum):
    """How a unit is traded. The value begins the unit's name."""

    OPTIMISER = "OPT"
    """A large battery that offers price ladders in every service."""
    LOOPER = "BLK"
    """A battery that offers Quick Reserve in all-or-nothing blocks, or response."""
    CURTAILER = "FLX"
    """A battery that offers curtailable reserve in most half hours, or response."""
    RESPONDER = "RSP"
    """A battery that offers only response."""
    GENERATOR = "GEN"
    """Engines that offer Slow Reserve. The first of every seven offers Balancing Reserve too."""
    AGGREGATOR = "AGG"
    """A few MW of demand that takes any Quick Reserve price."""


@dataclass(frozen=True, slots=True)
class Trader:
    unit: Unit
    provider: Provider
    style: TradingStyle
    rank: int
    """Among the units of its style, from 0. The first shows all the style's habits, so tiny markets do."""
    size_mw: int


_RESPONSE = ("DCL", "DCH", "DML", "DMH", "DRL", "DRH")
_PRODUCTS = {
    TradingStyle.OPTIMISER: (*_RESPONSE, "PQR", "NQR", "PBR", "NBR", "PSR", "NSR"),
    TradingStyle.LOOPER: (*_RESPONSE, "PQR", "NQR"),
    TradingStyle.CURTAILER: (*_RESPONSE, "PQR", "NQR", "PBR", "NBR"),
    TradingStyle.RESPONDER: _RESPONSE,
    TradingStyle.GENERATOR: ("PSR", "PBR"),
    TradingStyle.AGGREGATOR: ("PQR",),
}
_SIZES_MW = {
    TradingStyle.OPTIMISER: (20, 30, 35, 48, 50, 50, 60, 95, 99),
    TradingStyle.LOOPER: (10, 16, 20, 40, 49, 50, 50, 95),
    TradingStyle.CURTAILER: (20, 22, 45, 50, 72, 75),
    TradingStyle.RESPONDER: (2, 7, 10, 12, 18, 20, 25, 41, 49, 90),
    TradingStyle.GENERATOR: (3, 6, 10, 15, 19, 20, 20, 22, 25, 45, 68),
    TradingStyle.AGGREGATOR: (1, 2, 3, 4, 5, 7, 8),
}
_TECHNOLOGIES = {
    TradingStyle.GENERATOR: "Gas Reciprocating Engines",
    TradingStyle.AGGREGATOR: "Load Response",
}
_POSTCODE_AREAS = ("AB", "BA", "CF", "DN", "EH", "GL", "HU", "IP", "LE", "ME", "NE", "OX", "PR", "SO", "YO")
_NAME_STARTS = ("Example", "Fictional", "Imaginary", "Notional", "Pretend", "Specimen")
_NAME_ENDS = ("Storage", "Power", "Flexibility", "Energy", "Reserve", "Trading")
_UNITS_PER_PROVIDER = 10
# With fewer, response takes every battery of a tiny market and no reserve is left to buy.
_MIN_OF_A_STYLE = 2


def make_fleet(
    units_at_full_size: Mapping[TradingStyle, int], scale: float, rng: RandomDraws
) -> list[Trader]:
    """Returns at least two units of each style, shared among at least three providers."""
    counts = {
        style: max(_MIN_OF_A_STYLE, round(count * scale)) for style, count in units_at_full_size.items()
    }
    providers = make_providers(sum(counts.values()))
    traders: list[Trader] = []
    for style, count in counts.items():
        for rank, size_mw in enumerate(_sizes(style, count, rng)):
            number = len(traders)
            provider = providers[number] if number < len(providers) else rng.one_of(providers)
            unit = Unit(
                name=f"{style}-{number + 1:04}",
                provider_id=provider.provider_id,
                capacity_mw=dict.fromkeys(_PRODUCTS[style], size_mw),
                technology=_TECHNOLOGIES.get(style, "Batteries"),
                postcode=make_postcode(rng),
            )
            traders.append(Trader(unit, provider, style, rank, size_mw))
    return traders


def make_providers(units: int) -> list[Provider]:
    return [_provider(number) for number in range(max(3, units // _UNITS_PER_PROVIDER))]


def make_postcode(rng: RandomDraws) -> str:
    return f"{rng.one_of(_POSTCODE_AREAS)}{rng.whole(1, 16)}"


def register_of(traders: list[Trader]) -> Register:
    return Register(
        providers={trader.provider.provider_id: trader.provider for trader in traders},
        units={trader.unit.name: trader.unit for trader in traders},
    )


def _sizes(style: TradingStyle, count: int, rng: RandomDraws) -> list[int]:
    """Deals sizes like cards, so that total capacity, and so the price level, varies little with the seed."""
    sizes = _SIZES_MW[style]
    if count < len(sizes):
        sizes = sizes[: max(count, len(sizes) // 2)]  # One giant would swamp a tiny market.
    dealt = [size for _ in range(count // len(sizes) + 1) for size in rng.shuffled(sizes)]
    return [max(1, round(size * rng.between(0.9, 1.0))) for size in dealt[:count]]


def _provider(number: int) -> Provider:
    series, place = divmod(number, len(_NAME_STARTS) * len(_NAME_ENDS))
    cycle, start = divmod(place, len(_NAME_STARTS))
    words = [_NAME_STARTS[start], _NAME_ENDS[(start + cycle) % len(_NAME_ENDS)]]
    if series:
        words.append(str(series + 1))
    return Provider("-".join(words).lower(), f"{' '.join(words)} Ltd")
