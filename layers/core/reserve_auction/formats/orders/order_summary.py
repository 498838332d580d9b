"""Sums up what a valid order file holds, so that its author can see that it was read as meant."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, PlainSerializer

from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import pounds
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.market.rulebook import Rulebook

FamilyKind = Literal["loop", "group", "joined family", "substitutable family"]
_LondonInstant = Annotated[datetime, PlainSerializer(lambda instant: instant.astimezone(LONDON).isoformat())]
_Periods = tuple[tuple[_LondonInstant, _LondonInstant], ...]


class ProductSummary(BaseModel):
    """What a file holds for one product on one day, and in a sell file for one unit."""

    service_day: date
    unit: str | None
    product: str
    count: int
    """The number of baskets, buy orders or links."""
    periods: _Periods
    """The times covered. Windows that follow on are joined, unless they are different links."""
    quantities_mw: tuple[int, int] | None
    """The smallest and the largest quantity that a row has."""
    prices: tuple[Decimal, Decimal] | None


class FamilySummary(BaseModel):
    """Baskets or buy orders that a label ties together."""

    kind: FamilyKind
    label: str
    row: int
    service_day: date
    unit: str | None
    products: tuple[str, ...]
    count: int
    periods: _Periods
    min_run_windows: int | None = None
    """The shortest run that may be accepted, if the family is a group."""


class _OrderLine(NamedTuple):
    owner: int
    """The row of its basket, buy order or link."""
    unit: str | None
    product: str
    window: Window
    quantity_mw: int | None = None
    price_pence: int | None = None


def product_summaries(
    baskets: Sequence[Basket], bids: Sequence[BuyOrder], links: Sequence[Link], rulebook: Rulebook
) -> tuple[ProductSummary, ...]:
    entries = [
        *(entry for basket in baskets for entry in _basket_rows(basket)),
        *map(_bid_row, bids),
        *(_OrderLine(link.row, None, link.product, link.span) for link in links),
    ]
    day_of, products = cache(rulebook.service_day_of), list(rulebook.products)
    groups = group_by(entries, lambda entry: (day_of(entry.window.start), entry.unit, entry.product))
    summaries = []
    for day, unit, product in sorted(groups, key=lambda key: (key[0], key[1] or "", products.index(key[2]))):
        group = groups[day, unit, product]
        pence = _extremes(entry.price_pence for entry in group)
        summaries.append(
            ProductSummary(
                service_day=day,
                unit=unit,
                product=product,
                count=len({entry.owner for entry in group}),
                periods=_periods(group, join=not links),
                quantities_mw=_extremes(entry.quantity_mw for entry in group),
                prices=pence and (pounds(pence[0]), pounds(pence[1])),
            )
        )
    return tuple(summaries)


def family_summaries(
    baskets: Sequence[Basket], bids: Sequence[BuyOrder], rulebook: Rulebook
) -> tuple[FamilySummary, ...]:
    """Sums up each family, in file order. A label that only one basket or order has is left out."""
    members: dict[tuple[FamilyKind, str], list[_OrderLine]] = {}
    shortest_runs: dict[str | None, int | None] = {}

    def add(kind: FamilyKind, label: str | None, entries: Iterable[_OrderLine]) -> None:
        if label is not None:
            members.setdefault((kind, label), []).extend(entries)

    for basket in baskets:
        add("loop", basket.loop_id, _basket_rows(basket))
        add("group", basket.group_id, _basket_rows(basket))
        shortest_runs[basket.group_id] = basket.min_run_windows
    for bid in bids:
        add("joined family", bid.joined_family, [_bid_row(bid)])
        add("substitutable family", bid.substitutable_family, [_bid_row(bid)])
    summaries = (
        FamilySummary(
            kind=kind,
            label=label,
            row=min(entry.owner for entry in own),
            service_day=rulebook.service_day_of(own[0].window.start),
            unit=own[0].unit,
            products=tuple(dict.fromkeys(entry.product for entry in own)),
            count=count,
            periods=_periods(own, join=True),
            min_run_windows=shortest_runs[label] or rulebook.products[own[0].product].min_run_windows
            if kind == "group"
            else None,
        )
        for (kind, label), own in members.items()
        if (count := len({entry.owner for entry in own})) > 1
    )
    return tuple(sorted(summaries, key=lambda family: family.row))


def _basket_rows(basket: Basket) -> Iterator[_OrderLine]:
    offered = [(order, offer) for order in basket.orders for offer in order.offers]
    # The price of a parent of 0 MW means nothing, so it is shown only if the basket has nothing else.
    for order, offer in [pair for pair in offered if pair[1].quantity_mw] or offered:
        yield _OrderLine(
            basket.row, basket.unit, offer.product, basket.window, offer.quantity_mw, order.price_pence
        )


def _bid_row(bid: BuyOrder) -> _OrderLine:
    return _OrderLine(bid.row, None, bid.product, bid.window, bid.quantity_mw, bid.price_pence)


def _periods(entries: Iterable[_OrderLine], *, join: bool) -> tuple[Window, ...]:
    periods: list[Window] = []
    for window in sorted({entry.window for entry in entries}):
        if join and periods and periods[-1].end == window.start:
            periods[-1] = Window(periods[-1].start, window.end)
        else:
            periods.append(window)
    return tuple(periods)


def _extremes(numbers: Iterable[int | None]) -> tuple[int, int] | None:
    known = [number for number in numbers if number is not None]
    return (min(known), max(known)) if known else None
