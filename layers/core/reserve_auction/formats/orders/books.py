"""A book as files: `sell_orders`, `buy_orders` and, optionally, `linked_windows`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from reserve_auction.formats import portal
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.file_names import (
    BUY,
    LINKS,
    SELL,
    SUMMARY,
    FileSet,
    file_sets,
    missing_file,
)
from reserve_auction.formats.orders.selection import (
    Auction,
    NamedTable,
    auctions_in,
    choose_file_set,
    select_auction,
)
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.market.ids import is_id, number_baskets, number_buy_orders, number_links
from reserve_auction.market.orders import Book
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.buy_orders import validate_buy_orders
from reserve_auction.market.validation.links import validate_links
from reserve_auction.market.validation.rows import BuyRow, LinkRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders

Row = TypeVar("Row")

NO_ORDERS = Fault("at least one order, to tell which service day the book is for")
_LINK_LAYOUT = replace(order_files.LINK_LAYOUT, optional=(*order_files.LINK_LAYOUT.optional, "auctionID"))


@dataclass(frozen=True, slots=True)
class CheckedBook:
    book: Book | None
    """As much as could be read. None if nothing tells the service day."""
    faults: list[Fault]
    unreadable: list[Fault]
    """Those of the `faults` that are orders' cells which could not be read."""


def default_auction_id(service_day: date) -> str:
    return service_day.strftime("%Y%m%d")


def require_table(files: Mapping[str, bytes], stem: str) -> InputFile:
    """The file of a book or result that is named `stem`, in any of the table formats."""
    if name := file_sets(files, (SELL, BUY, stem))[0].get(stem):
        return InputFile(name, files[name])
    raise Refusal([missing_file(stem)])


def read_book(
    files: Mapping[str, bytes],
    rulebook: Rulebook,
    service_day: date | None = None,
    auction_id: str | None = None,
) -> Book:
    """The book in `files`, which are keyed by name. A result is a book too: its summary gives the links.

    `service_day` or `auction_id` picks one auction from files that hold many, and a book with no orders needs
    the day. Raises `Refusal` with the faults of every file.
    """
    wanted = Auction(auction_id, service_day)
    names = book_file_names(files, rulebook, wanted)
    layouts = {SELL: order_files.SELL_LAYOUT, BUY: order_files.BUY_LAYOUT}
    if link_stem := next((stem for stem in (LINKS, SUMMARY) if stem in names), None):
        layouts[link_stem] = _LINK_LAYOUT
    tables, refusals = read_tables(files, names, layouts)
    checked = check_book(select_auction(tables, rulebook, wanted), rulebook, service_day)
    if refusals or checked.faults or checked.book is None:
        raise Refusal([*refusals, *checked.faults] or [NO_ORDERS])
    return checked.book


def write_book(book: Book, rulebook: Rulebook) -> dict[str, bytes]:
    """The files that `read_book` reads as this book."""
    return {
        "sell_orders.csv": portal.to_csv(portal.sell_orders(book.baskets, book.auction_id)),
        "buy_orders.csv": portal.to_csv(portal.buy_orders(book.buy_orders, rulebook, book.auction_id)),
        "linked_windows.csv": portal.to_csv(portal.linked_windows(book.links)),
    }


def book_file_names(files: Mapping[str, bytes], rulebook: Rulebook, wanted: Auction) -> FileSet:
    return choose_file_set(file_sets(files, (SELL, BUY, LINKS, SUMMARY)), files, rulebook, wanted)


def read_tables(
    files: Mapping[str, bytes], names: FileSet, layouts: Mapping[str, Layout]
) -> tuple[dict[str, NamedTable], list[Fault]]:
    """A table for each stem of `layouts`, and the faults of those that are missing or are no table."""
    tables = {}
    faults: list[Fault] = []
    for stem, layout in layouts.items():
        if (name := names.get(stem)) is None:
            faults.append(missing_file(stem))
            continue
        try:
            tables[stem] = NamedTable(name, read_table(InputFile(name, files[name]), layout))
        except Refusal as refusal:
            faults += refusal.faults
    return tables, faults


def check_book(tables: Mapping[str, NamedTable], rulebook: Rulebook, service_day: date | None) -> CheckedBook:
    """Validates the orders and links of one auction. A table that is absent counts as empty."""
    sell_name, sell_rows, sell_cell_faults = _rows(tables.get(SELL), order_files.sell_rows)
    buy_name, buy_rows, buy_cell_faults = _rows(tables.get(BUY), order_files.buy_rows)
    link_name, link_rows, link_cell_faults = (
        _rows(tables[LINKS], order_files.link_rows)
        if LINKS in tables
        else _rows(tables.get(SUMMARY), order_files.summary_link_rows)
    )
    links, link_faults = validate_links(link_rows, rulebook)
    buy_orders, buy_faults = validate_buy_orders(buy_rows, rulebook, links)
    baskets, sell_faults = validate_sell_orders(sell_rows, rulebook, links)

    day = service_day or _usual_day([*sell_rows, *buy_rows], rulebook)
    faults = [
        *in_file(sell_name, [*sell_cell_faults, *sell_faults, *_other_days(sell_rows, day, rulebook)]),
        *in_file(buy_name, [*buy_cell_faults, *buy_faults, *_other_days(buy_rows, day, rulebook)]),
        *in_file(link_name, [*link_cell_faults, *link_faults, *_other_days(link_rows, day, rulebook)]),
    ]
    unreadable = [*in_file(sell_name, sell_cell_faults), *in_file(buy_name, buy_cell_faults)]
    faults, unreadable = cited(faults, rulebook), cited(unreadable, rulebook)
    if day is None:
        return CheckedBook(None, faults, unreadable)
    book = Book(
        auction_id=_stated_auction_id(tables, rulebook) or default_auction_id(day),
        service_day=day,
        baskets=number_baskets(baskets),
        buy_orders=number_buy_orders(buy_orders),
        links=number_links(links),
    )
    return CheckedBook(book, faults, unreadable)


def _rows(
    named: NamedTable | None, read_rows: Callable[[Table], tuple[list[Row], list[Fault]]]
) -> tuple[str, list[Row], list[Fault]]:
    return (named.name, *read_rows(named.table)) if named else ("", [], [])


def _stated_auction_id(tables: Mapping[str, NamedTable], rulebook: Rulebook) -> str | None:
    """The id that the orders give, if they agree on one."""
    orders = (tables[stem].table for stem in (SELL, BUY) if stem in tables)
    ids = {held.auction_id for table in orders for held in auctions_in(table, rulebook) if held.auction_id}
    return next(filter(is_id, ids), None) if len(ids) == 1 else None


def _usual_day(rows: Sequence[SellRow | BuyRow], rulebook: Rulebook) -> date | None:
    days: Counter[date] = Counter()
    for start, count in Counter(row.start for row in rows).items():
        if start is not None:
            days[rulebook.service_day_of(start)] += count
    return max(days, key=days.__getitem__, default=None)


def _other_days(
    rows: Sequence[SellRow | BuyRow | LinkRow], day: date | None, rulebook: Rulebook
) -> list[Fault]:
    strays = {
        start for start in {row.start for row in rows} if start and rulebook.service_day_of(start) != day
    }
    expected = f"a window of service day {day}, like most of the book: an auction is for one day"
    return [
        Fault(expected, row.row, "deliveryStart", portal_time(row.start), "10.1")
        for row in rows
        if day and row.start and row.start in strays
    ]
