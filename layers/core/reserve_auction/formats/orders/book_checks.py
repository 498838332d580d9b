"""Makes a book of one auction's tables: strictly, or as a published day whose departures are listed."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.file_names import BUY, LINKS, SELL, SUMMARY
from reserve_auction.formats.orders.outcome_columns import published_rows
from reserve_auction.formats.orders.selection import auctions_in, ids_of
from reserve_auction.formats.orders.swapped_dates import with_swap_explained
from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.market.citations import cited
from reserve_auction.market.departures import Departure, Side, SoftFault
from reserve_auction.market.faults import Fault, in_file
from reserve_auction.market.ids import (
    default_auction_id,
    is_id,
    number_baskets,
    number_buy_orders,
    number_links,
)
from reserve_auction.market.orders import Book
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.books import (
    BookRows,
    Faults,
    ValidatedBook,
    leave_out,
    most_common_day,
    validate_book,
    without_faulty_rows,
)
from reserve_auction.market.validation.rows import BuyRow, SellRow

Row = TypeVar("Row")

_ORDERS: tuple[Side, ...] = ("sell", "buy")
_FRACTION = re.compile(r"-?\d{1,9}\.\d+")
_MAX_FAULTY_ROWS = ((5, 0.5), (1000, 0.1))
"""Pairs of a count and a share. A published file is refused if its faulty rows exceed both of a pair."""


@dataclass(frozen=True, slots=True)
class CheckedBook:
    book: Book | None
    """As much of the book as could be read, or None if nothing tells the service day."""
    faults: list[Fault]
    unreadable: list[Fault]
    """The `faults` that are orders' cells which could not be read."""
    left_out: Sequence[SellRow | BuyRow] = ()


class BookCheck:
    """Validates the orders and links of one auction. A table that is absent counts as empty."""

    def __init__(self, tables: Mapping[str, Table], rulebook: Rulebook, service_day: date | None) -> None:
        kinds: dict[Side, str] = {"sell": SELL, "buy": BUY, "link": LINKS if LINKS in tables else SUMMARY}
        self._tables = {side: tables[kind] for side, kind in kinds.items() if kind in tables}
        self._rulebook, self._has_notice = rulebook, LINKS in tables
        sell, sell_faults = _rows(tables.get(SELL), order_files.sell_rows)
        buy, buy_faults = _rows(tables.get(BUY), order_files.buy_rows)
        links, link_faults = (
            order_files.link_rows(tables[LINKS])
            if self._has_notice
            else _rows(tables.get(SUMMARY), lambda table: order_files.summary_link_rows(table, rulebook))
        )
        self._cell_faults: Faults = {"sell": sell_faults, "buy": buy_faults, "link": link_faults}
        self._day = service_day or most_common_day([*sell, *buy], rulebook)
        whole = validate_book(BookRows(sell, buy, links), rulebook, self._day)
        found = with_swap_explained(whole, self._tables, rulebook)
        self._whole = whole._replace(
            faults={side: [*self._cell_faults[side], *found[side]] for side in found}
        )

    def strictly(self, recorded: Sequence[Departure] = ()) -> CheckedBook:
        """Reports every fault, except those that one of our results has `recorded` as departures."""
        unreadable = self._with_file_names({side: self._cell_faults[side] for side in _ORDERS})
        if self._day is None:
            return CheckedBook(None, self._with_file_names(self._whole.faults), unreadable)
        book = replace(self._book(self._whole, self._day), departures=tuple(recorded))
        keys = {departure.key for departure in recorded}
        faults = [
            each.fault
            for each in self._departures(self._whole.faults, book)
            if not (isinstance(each.fault, SoftFault) and each.key in keys)
        ]
        return CheckedBook(book, faults, unreadable)

    def as_published(
        self, *, ignored: Callable[[Fault], bool] = lambda _: False, only_valid: bool = False
    ) -> CheckedBook:
        """Takes orders that have an outcome as given, and leaves out those the model cannot express.

        `only_valid` leaves out every order that has a fault. `ignored` faults remain faults, and their orders
        stay. A design of which NESO has published no day is checked strictly.
        """
        whole, rulebook = self._whole, self._rulebook
        faults = {side: [fault for fault in own if not ignored(fault)] for side, own in whole.faults.items()}
        if not any(faults.values()) or self._day is None or not rulebook.design.traits.allows_departures:
            return self.strictly()
        if inexcusable := self._inexcusable(faults):
            return replace(self.strictly(), faults=self._with_file_names(inexcusable))
        if excess := list(self._too_many_faults(faults)):
            strict = self.strictly()
            return replace(strict, faults=[*excess, *strict.faults])

        def must_go(fault: Fault) -> bool:
            return not ignored(fault) and (only_valid or not isinstance(fault, SoftFault))

        rest, gone = leave_out(whole, rulebook, self._day, must_go)
        book = self._book(rest, self._day)
        kept = list(self._departures(rest.faults, book))
        departures = (*self._departures(gone, None), *(each for each in kept if not ignored(each.fault)))
        sold, bought = ({row.row for row in rest.rows.of(side)} for side in _ORDERS)
        left_out: list[SellRow | BuyRow] = [row for row in whole.rows.sell if row.row not in sold]
        left_out += (row for row in whole.rows.buy if row.row not in bought)
        remaining = [each.fault for each in kept if ignored(each.fault)]
        return CheckedBook(replace(book, departures=departures), remaining, [], left_out)

    def _inexcusable(self, faults: Faults) -> Faults | None:
        """Returns the faults that are the file's or its editor's, and not a published order's."""
        published = {side: published_rows(self._tables[side]) for side in _ORDERS if side in self._tables}
        if any(published.values()) and not self._has_notice and "link" in self._tables:
            published["link"] = set(self._tables["link"].rows)
        inexcusable: dict[Side, list[Fault]] = {}
        for side, own in faults.items():
            damaged = {fault for fault in self._cell_faults[side] if not _is_well_formed(fault)}
            repeated = _repeated_rows(self._whole.rows.of(side)) if own and side in _ORDERS else set()
            inexcusable[side] = [
                fault
                for fault in own
                if fault.row not in published.get(side, ())
                or fault in damaged
                or fault.row in repeated
                or fault.cause
            ]
        return inexcusable if any(inexcusable.values()) else None

    def _too_many_faults(self, faults: Faults) -> Iterator[Fault]:
        hard = {
            side: [each for each in own if not isinstance(each, SoftFault)] for side, own in faults.items()
        }
        rest = without_faulty_rows(self._whole.rows, hard)
        for side in _ORDERS:
            total, left = len(self._whole.rows.of(side)), {row.row for row in rest.of(side)}
            count = total - len(left - {fault.row for fault in faults[side]})
            if (total and not left) or any(
                count > max(rows, share * total) for rows, share in _MAX_FAULTY_ROWS
            ):
                cause = f"{count:,} of its {total:,} rows break the rules, too many for a published day"
                expected = "few such orders: check the rulebook, the times and the units"
                yield Fault(expected, file=self._tables[side].file, cause=cause)

    def _book(self, validated: ValidatedBook, day: date) -> Book:
        tables = (self._tables[side] for side in _ORDERS if side in self._tables)
        ids = ids_of(held for table in tables for held in auctions_in(table, self._rulebook))
        stated = next(filter(is_id, ids), None) if len(ids) == 1 else None
        return Book(
            auction_id=stated or default_auction_id(day),
            service_day=day,
            baskets=number_baskets(validated.baskets),
            buy_orders=number_buy_orders(validated.buy_orders),
            links=number_links(validated.links),
        )

    def _departures(self, faults: Faults, book: Book | None) -> Iterator[Departure]:
        """Yields each fault with its order in the `book`. With no book, the orders count as left out."""
        for side, own in faults.items():
            ids = dict(_order_ids(book, side)) if book and own else {}
            for fault in self._with_file_names({side: own}):
                yield Departure(fault, side, ids.get(fault.row or 0))

    def _with_file_names(self, faults: Faults) -> list[Fault]:
        named = (in_file(self._tables[side].file or "", own) for side, own in faults.items() if own)
        return cited((fault for own in named for fault in own), self._rulebook)


def _rows(
    table: Table | None, read_rows: Callable[[Table], tuple[list[Row], list[Fault]]]
) -> tuple[list[Row], list[Fault]]:
    return read_rows(table) if table else ([], [])


def _is_well_formed(fault: Fault) -> bool:
    """Tells whether a cell's fault is only a fraction of a MW or a penny, or a gap in a summary's link."""
    if fault.column in ("quantity", "priceLimit", "price"):
        return bool(_FRACTION.fullmatch(fault.value or ""))
    return fault.column == "linkedServiceWindowID"


def _repeated_rows(rows: Iterable[tuple[object, ...]]) -> set[object]:
    first: dict[tuple[object, ...], object] = {}
    return {row[0] for row in rows if first.setdefault(row[1:], row[0]) != row[0]}


def _order_ids(book: Book, side: Side) -> Iterable[tuple[int, str]]:
    if side == "sell":
        return ((offer.row, offer.order_id) for basket in book.baskets for offer in basket.offers)
    return ((order.row, order.order_id) for order in book.buy_orders) if side == "buy" else ()
