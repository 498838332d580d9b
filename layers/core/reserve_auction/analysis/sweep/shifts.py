"""Reads shifts of price, and applies them to baskets."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal

from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.money import format_pence
from reserve_auction.market.orders import Basket, Book, SellOrder
from reserve_auction.market.rulebook import Rulebook, Service

DEFAULT_SHIFTS_PENCE = (-500, -200, -100, -50, -25, 0, 25, 50, 100, 200, 500)
_NUMBER = re.compile(r"[+-]?(\d{1,6}(\.\d{0,30})?|\.\d{1,30})", re.ASCII)

Shifts = str | float | Decimal | Iterable[str | float | Decimal] | None
"""In £/MW/h: numbers, or text with commas between them."""


def parse_shifts(shifts: Shifts) -> tuple[int, ...]:
    """Returns the shifts in pence, each once and in rising order. None gives the default ones."""
    if shifts is None:
        return DEFAULT_SHIFTS_PENCE
    given: list[object] = [shifts]
    if isinstance(shifts, str):
        given = [*shifts.split(",")]
    elif isinstance(shifts, Iterable):
        given = [*shifts]
    read = [_pence(shift) for shift in given] or [_pence("")]
    if faults := [each for each in read if isinstance(each, Fault)]:
        raise Refusal(dict.fromkeys(faults))
    return tuple(sorted({each for each in read if isinstance(each, int)}))


def _pence(shift: object) -> int | Fault:
    text = str(shift).strip().replace("\N{MINUS SIGN}", "-").replace("£", "", 1)
    if isinstance(shift, float | Decimal):
        text = f"{shift:.9f}" if isinstance(shift, float) else f"{shift:f}"  # 0.1 + 0.2 is 30p.
    if not _NUMBER.fullmatch(text):
        return Fault("shifts in £/MW/h, each under a million, such as -1,0,0.5", value=str(shift))
    if text.partition(".")[2][2:].strip("0"):
        return Fault("a shift in whole pence, such as 0.25, since prices are", value=str(shift))
    return int(Decimal(text) * 100)


def format_shift(shift_pence: int) -> str:
    return f"{'+' if shift_pence > 0 else ''}{format_pence(shift_pence)}"


def service_of(basket: Basket, rulebook: Rulebook) -> Service:
    return rulebook.products[basket.parent.offers[0].product]


def offers_mw(order: SellOrder) -> bool:
    """Returns whether an order's price can matter. That of a parent of 0 MW cannot."""
    return any(offer.quantity_mw for offer in order.offers)


def shifted_price(price_pence: int, shift_pence: int, service: Service) -> int:
    """Adds the shift within the service's range. A price published outside it goes no further out."""
    floor, limit = min(service.min_price_pence, price_pence), max(service.max_price_pence, price_pence)
    return min(max(price_pence + shift_pence, floor), limit)


def shifted_basket(basket: Basket, shift_pence: int, rulebook: Rulebook) -> Basket:
    service = service_of(basket, rulebook)
    parent, *children = (
        replace(order, price_pence=shifted_price(order.price_pence, shift_pence, service))
        for order in basket.orders
    )
    shifted = replace(basket, parent=parent, children=tuple(children))
    return basket if shifted == basket else shifted


def shifted_book(book: Book, chosen: Callable[[Basket], bool], shift_pence: int, rulebook: Rulebook) -> Book:
    """Shifts the chosen baskets. The others stay the same objects, by which a what-if finds the change."""
    baskets = (shifted_basket(each, shift_pence, rulebook) if chosen(each) else each for each in book.baskets)
    return replace(book, baskets=tuple(baskets))


def count_held(baskets: Iterable[Basket], shift_pence: int, rulebook: Rulebook) -> int:
    """Counts the orders that offer MW and that a limit of their service keeps from the whole shift."""
    return sum(
        shifted_price(order.price_pence, shift_pence, service_of(basket, rulebook))
        != order.price_pence + shift_pence
        for basket in baskets
        for order in filter(offers_mw, basket.orders)
    )
