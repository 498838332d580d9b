"""The files of a demonstration day, and when each is sent."""

import gzip
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from reserve_auction.formats import portal
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.registration.files import write_register
from reserve_auction.formats.wording import counted
from reserve_auction.market.designs import Design
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.register import Provider, Register, Unit
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.simulation.market import simulate_market

DEMO_DAY = date(2026, 11, 1)
DEMO_SEED = 3
DEMO_SCALES = {Design.CO_OPTIMISED: 0.3, Design.MERIT_ORDER: 0.1}
"""The simulated market's size for each design: enough for every product to trade.

A smaller co-optimised market is lumpier, and left with a larger gap.
"""
UNNAMED_PROVIDER = "Unnamed provider"
_COMPRESS_FROM_BYTES = 2**20
_HOUR = timedelta(hours=1)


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
    """Returns a script that uploads a book, with one file for each provider.

    Without a `register`, the book's units are registered with ample capacity.
    """
    register = register or ample_register(book, rulebook)
    day = book.service_day
    before_opening = rulebook.timetable.opens.on(day) - _HOUR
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
        bids = counted(len(book.buy_orders), "buy order")
        scenes.append(Scene(_before_close(4 * _HOUR, day, rulebook), f"The operator enters {bids}.", [file]))
    if offers:
        rows = counted(sum(len(basket.offers) for basket in book.baskets), "sell row")
        narration = f"Each provider uploads a file: {rows} in all."
        scenes.append(Scene(_before_close(3 * _HOUR, day, rulebook), narration, offers))
    return Script(day, scenes)


def simulated_script(rulebook: Rulebook) -> Script:
    """Scripts an invented market, in which one file is replaced, one is refused and one is late."""
    market = simulate_market(DEMO_DAY, rulebook, seed=DEMO_SEED, scale=DEMO_SCALES[rulebook.design])
    book, register = market.book, market.register
    lowest = max(service.min_price_pence for service in rulebook.services)
    highest = min(service.max_price_pence for service in rulebook.services)
    draft_pence, cut_pence = (min(max(pence, lowest), highest) for pence in (5000, 1))
    by_provider = group_by(book.baskets, lambda basket: register.units[basket.unit].provider_id)
    hasty, careless, tardy = (register.providers[provider_id] for provider_id in list(by_provider)[:3])

    def priced_at(provider: Provider, price_pence: int) -> list[Basket]:
        return [_repriced(basket, price_pence) for basket in by_provider[provider.provider_id]]

    mistaken, *sound = by_provider[careless.provider_id]
    beyond_limit = rulebook.products[mistaken.offers[0].product].max_price_pence + 20_001
    too_dear = replace(mistaken, parent=replace(mistaken.parent, price_pence=beyond_limit))
    incidents = [
        Scene(
            _before_close(24 * _HOUR, DEMO_DAY, rulebook),
            f"{hasty.name} offers everything at £{draft_pence / 100:g} for now. "
            "Its next file will replace this one.",
            [_sell_file(hasty.provider_id, "draft.csv", priced_at(hasty, draft_pence))],
        ),
        Scene(
            _before_close(_HOUR / 4, DEMO_DAY, rulebook),
            f"{careless.name} mistypes a price in a new file. Its earlier orders stand.",
            [replace(_sell_file(careless.provider_id, "update.csv", [too_dear, *sound]), to_be_refused=True)],
        ),
        Scene(
            rulebook.timetable.closes.on(DEMO_DAY),
            f"{tardy.name} cuts its prices, a moment too late. Its earlier orders stand.",
            [
                replace(
                    _sell_file(tardy.provider_id, "cheaper.csv", priced_at(tardy, cut_pence)),
                    to_be_refused=True,
                )
            ],
        ),
    ]
    scenes = [*script_for_book(book, rulebook, register).scenes, *incidents]
    return Script(DEMO_DAY, sorted(scenes, key=lambda scene: scene.at))


def ample_register(book: Book, rulebook: Rulebook) -> Register:
    """Returns a register in which each of the book's units can sell all that any of its baskets offers."""
    in_bm = any(limits.primary_bm_only for limits in load_eligibility(rulebook.eligibility).services.values())
    providers: dict[str, Provider] = {}
    units: dict[str, Unit] = {}
    for name, baskets in group_by(
        book.baskets, lambda basket: basket.participant or UNNAMED_PROVIDER
    ).items():
        provider_id = _provider_id(name, taken=providers)
        providers[provider_id] = Provider(provider_id, name)
        for unit, own in group_by(baskets, lambda basket: basket.unit).items():
            bm_unit = f"T_UNIT-{len(units) + 1}" if in_bm else ""
            units[unit] = Unit(unit, provider_id, _max_offered_mw(own), bm_unit=bm_unit)
    return Register(providers, units)


def _before_close(lead: timedelta, day: date, rulebook: Rulebook) -> datetime:
    """Returns the time `lead` before the close, or less if the gate is open for under two days."""
    opens, closes = rulebook.timetable.opens.on(day), rulebook.timetable.closes.on(day)
    return closes - lead * min(1, (closes - opens) / (48 * _HOUR))


def _provider_id(name: str, taken: Iterable[str]) -> str:
    stem = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40] or "provider"
    used = set(taken)
    candidates = (stem, *(f"{stem}-{number}" for number in range(2, len(used) + 2)))
    return next(candidate for candidate in candidates if candidate not in used)


def _max_offered_mw(baskets: Iterable[Basket]) -> dict[str, int]:
    max_mw: dict[str, int] = {}
    for basket in baskets:
        offered: Counter[str] = Counter()
        for offer in basket.offers:
            offered[offer.product] += offer.quantity_mw
        max_mw |= {product: max(mw, max_mw.get(product, 0)) for product, mw in offered.items()}
    return max_mw


def _sell_file(provider_id: str, name: str, baskets: Iterable[Basket]) -> File:
    data = portal.to_csv(portal.sell_orders(baskets))
    if len(data) < _COMPRESS_FROM_BYTES:
        return File(provider_id, name, data)
    return File(provider_id, f"{name}.gz", gzip.compress(data, compresslevel=1))


def _repriced(basket: Basket, price_pence: int) -> Basket:
    parent, *children = (replace(order, price_pence=price_pence) for order in basket.orders)
    return replace(basket, parent=parent, children=tuple(children))
