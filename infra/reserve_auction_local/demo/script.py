"""The files of a demonstration day, and when each is sent."""

import gzip
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from reserve_auction.formats import portal
from reserve_auction.formats.receipts import counted
from reserve_auction.formats.register import write_register
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.register import Provider, Register, Unit
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.simulation.market import simulate_market

DEMO_DAY = date(2026, 11, 1)
DEMO_SEED, DEMO_SCALE = 3, 0.3
"""All twelve products trade. A smaller market is lumpier, and so is left with a larger gap."""
UNNAMED_PROVIDER = "Unnamed provider"
_COMPRESS_FROM_BYTES = 2**20


@dataclass(frozen=True, slots=True)
class File:
    provider_id: str | None
    """None for the operator."""
    name: str
    data: bytes
    to_be_refused: bool = False


@dataclass(frozen=True, slots=True)
class Scene:
    """Files that are sent together."""

    at: datetime
    narration: str
    files: Sequence[File]


@dataclass(frozen=True, slots=True)
class Script:
    service_day: date
    scenes: Sequence[Scene]
    """In order of time."""


def script_for_book(book: Book, rulebook: Rulebook, register: Register | None = None) -> Script:
    """One upload a provider. Without a `register`, the book's units are registered with ample capacity."""
    register = register or ample_register(book)
    timetable, day = rulebook.timetable, book.service_day
    before_opening = timetable.opens.on(day) - timedelta(hours=1)
    morning = timetable.closes.on(day) - timedelta(hours=4)
    by_provider = group_by(book.baskets, lambda basket: register.units[basket.unit].provider_id)
    offers = [
        _sell_file(provider_id, "orders.csv", [replace(basket, participant="") for basket in baskets])
        for provider_id, baskets in by_provider.items()
    ]
    scenes = []
    if register.providers:
        who = f"{counted(len(register.providers), 'provider')} and {counted(len(register.units), 'unit')}"
        file = File(None, "register/register.csv", write_register(register))
        scenes.append(Scene(before_opening, f"The operator registers {who}.", [file]))
    if book.links:
        file = File(None, "linked_windows/notice.csv", portal.to_csv(portal.linked_windows(book.links)))
        scenes.append(
            Scene(before_opening, f"The operator gives notice of {counted(len(book.links), 'link')}.", [file])
        )
    if book.buy_orders:
        file = File(
            None, "buy_orders/orders.csv", portal.to_csv(portal.buy_orders(book.buy_orders, rulebook))
        )
        scenes.append(
            Scene(morning, f"The operator enters {counted(len(book.buy_orders), 'buy order')}.", [file])
        )
    if offers:
        rows = counted(sum(len(basket.offers) for basket in book.baskets), "sell row")
        scenes.append(
            Scene(morning + timedelta(hours=1), f"Each provider uploads a file: {rows} in all.", offers)
        )
    return Script(day, scenes)


def simulated_script(rulebook: Rulebook) -> Script:
    """An invented market, in which one file is replaced, one is refused and one is late."""
    market = simulate_market(DEMO_DAY, rulebook, seed=DEMO_SEED, scale=DEMO_SCALE)
    book, register = market.book, market.register
    closes = rulebook.timetable.closes.on(DEMO_DAY)
    by_provider = group_by(book.baskets, lambda basket: register.units[basket.unit].provider_id)
    hasty, careless, tardy = (register.providers[provider_id] for provider_id in list(by_provider)[:3])

    def priced_at(provider: Provider, price_pence: int) -> list[Basket]:
        return [_repriced(basket, price_pence) for basket in by_provider[provider.provider_id]]

    mistaken, *sound = by_provider[careless.provider_id]
    too_dear = replace(mistaken, parent=replace(mistaken.parent, price_pence=120_000))
    incidents = [
        Scene(
            closes - timedelta(days=1),
            f"{hasty.name} offers everything at £50 for now. Its next file will replace this one.",
            [_sell_file(hasty.provider_id, "draft.csv", priced_at(hasty, 5000))],
        ),
        Scene(
            closes - timedelta(minutes=15),
            f"{careless.name} mistypes a price in a new file. Its earlier orders stand.",
            [replace(_sell_file(careless.provider_id, "update.csv", [too_dear, *sound]), to_be_refused=True)],
        ),
        Scene(
            closes,
            f"{tardy.name} cuts its prices, a moment too late. Its earlier orders stand.",
            [replace(_sell_file(tardy.provider_id, "cheaper.csv", priced_at(tardy, 1)), to_be_refused=True)],
        ),
    ]
    scenes = [*script_for_book(book, rulebook, register).scenes, *incidents]
    return Script(DEMO_DAY, sorted(scenes, key=lambda scene: scene.at))


def ample_register(book: Book) -> Register:
    """Every unit of the book, able to sell all that any of its baskets offers."""
    providers: dict[str, Provider] = {}
    units = {}
    for name, baskets in group_by(
        book.baskets, lambda basket: basket.participant or UNNAMED_PROVIDER
    ).items():
        provider_id = _provider_id(name, taken=providers)
        providers[provider_id] = Provider(provider_id, name)
        for unit, own in group_by(baskets, lambda basket: basket.unit).items():
            units[unit] = Unit(unit, provider_id, _most_offered_mw(own))
    return Register(providers, units)


def _provider_id(name: str, taken: Iterable[str]) -> str:
    stem = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40] or "provider"
    used = set(taken)
    candidates = (stem, *(f"{stem}-{number}" for number in range(2, len(used) + 2)))
    return next(candidate for candidate in candidates if candidate not in used)


def _most_offered_mw(baskets: Iterable[Basket]) -> dict[str, int]:
    most: dict[str, int] = {}
    for basket in baskets:
        offered: Counter[str] = Counter()
        for offer in basket.offers:
            offered[offer.product] += offer.quantity_mw
        most |= {product: max(mw, most.get(product, 0)) for product, mw in offered.items()}
    return most


def _sell_file(provider_id: str, name: str, baskets: Iterable[Basket]) -> File:
    data = portal.to_csv(portal.sell_orders(baskets))
    if len(data) < _COMPRESS_FROM_BYTES:
        return File(provider_id, name, data)
    return File(provider_id, f"{name}.gz", gzip.compress(data, compresslevel=1))


def _repriced(basket: Basket, price_pence: int) -> Basket:
    parent, *children = (replace(order, price_pence=price_pence) for order in basket.orders)
    return replace(basket, parent=parent, children=tuple(children))
