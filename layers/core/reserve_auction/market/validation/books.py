"""Validates a whole book, and leaves out of a published day the orders that cannot be cleared."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.departures import Side
from reserve_auction.market.faults import Fault
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.buy_orders import validate_buy_orders
from reserve_auction.market.validation.links import validate_links
from reserve_auction.market.validation.rows import BuyRow, LinkRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders

Faults = Mapping[Side, Sequence[Fault]]
ONE_DAY = "10.1"
_START = attrgetter("start")


class BookRows(NamedTuple):
    sell: Sequence[SellRow]
    buy: Sequence[BuyRow]
    link: Sequence[LinkRow]

    def of(self, side: Side) -> Sequence[SellRow | BuyRow | LinkRow]:
        return self.sell if side == "sell" else self.buy if side == "buy" else self.link


class ValidatedBook(NamedTuple):
    rows: BookRows
    baskets: list[Basket]
    buy_orders: list[BuyOrder]
    links: list[Link]
    faults: Faults


def validate_book(rows: BookRows, rulebook: Rulebook, day: date | None) -> ValidatedBook:
    links, link_faults = validate_links(rows.link, rulebook)
    buy_orders, buy_faults = validate_buy_orders(rows.buy, rulebook, links)
    baskets, sell_faults = validate_sell_orders(rows.sell, rulebook, links)
    found: Faults = {"sell": sell_faults, "buy": buy_faults, "link": link_faults}
    faults = {side: [*own, *_other_days(rows.of(side), day, rulebook)] for side, own in found.items()}
    return ValidatedBook(rows, baskets, buy_orders, links, faults)


def most_common_day(rows: Iterable[SellRow | BuyRow | LinkRow], rulebook: Rulebook) -> date | None:
    """Returns the service day that most of the rows are for."""
    days: Counter[date] = Counter()
    for start, count in Counter(map(_START, rows)).items():
        if start is not None:
            days[rulebook.service_day_of(start)] += count
    return max(days, key=days.__getitem__, default=None)


def leave_out(
    whole: ValidatedBook, rulebook: Rulebook, day: date, should_drop: Callable[[Fault], bool]
) -> tuple[ValidatedBook, Faults]:
    """Returns the book without the orders whose faults `should_drop` picks, and those faults.

    To take one order away can show a fault in another, so this goes on until none is left.
    """
    dropped: dict[Side, list[Fault]] = {side: [] for side in whole.faults}
    rest = whole
    while any((faults := _filtered(rest.faults, should_drop)).values()):
        rows = rest.rows
        while any(faults.values()):
            for side, own in faults.items():
                dropped[side] += own
            faulty = {fault.row for fault in faults["sell"]}
            units = {row.unit for row in rows.sell if row.row in faulty}
            rows = without_faulty_rows(rows, faults)
            touched = rows._replace(sell=[row for row in rows.sell if row.unit in units])
            faults = _filtered(validate_book(touched, rulebook, day).faults, should_drop)
        rest = validate_book(rows, rulebook, day)
    return rest, dropped


def without_faulty_rows(rows: BookRows, faults: Faults) -> BookRows:
    """Takes away each faulty row, with its basket, loop, group, joined family or link."""
    buys, links = ({fault.row for fault in faults[side]} for side in ("buy", "link"))
    joined = {row.joined_family for row in rows.buy if row.row in buys} - {None}
    broken = {fault.value for fault in faults["link"] if fault.column == "linkedServiceWindowID"}
    return BookRows(
        _without_tied_rows(rows.sell, {fault.row for fault in faults["sell"]}),
        [row for row in rows.buy if row.row not in buys and row.joined_family not in joined],
        [row for row in rows.link if row.row not in links and row.link_id not in broken],
    )


def _without_tied_rows(rows: Sequence[SellRow], numbers: set[int | None]) -> Sequence[SellRow]:
    dropping = [row for row in rows if row.row in numbers]
    while dropping:
        baskets = {row.basket for row in dropping}
        loops, groups = {row.loop for row in dropping} - {None}, {row.group for row in dropping} - {None}
        is_tied = [row.basket in baskets or row.loop in loops or row.group in groups for row in rows]
        dropping = [row for row, tied in zip(rows, is_tied, strict=True) if tied]
        rows = [row for row, tied in zip(rows, is_tied, strict=True) if not tied]
    return rows


def _filtered(faults: Faults, is_wanted: Callable[[Fault], bool]) -> Faults:
    return {side: list(filter(is_wanted, own)) for side, own in faults.items()}


def _other_days(
    rows: Sequence[SellRow | BuyRow | LinkRow], day: date | None, rulebook: Rulebook
) -> list[Fault]:
    strays = {start for start in set(map(_START, rows)) if start and rulebook.service_day_of(start) != day}
    expected = f"a window of service day {day}, like most of the book: an auction is for one day"
    return [
        Fault(expected, row.row, "deliveryStart", portal_time(row.start), ONE_DAY)
        for row in (rows if strays else ())
        if day and row.start and row.start in strays
    ]
