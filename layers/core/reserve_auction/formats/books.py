"""A book as files: `sell_orders`, `buy_orders` and, optionally, `linked_windows`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import TypeVar

from reserve_auction.formats import order_files, portal
from reserve_auction.formats.cells import parse_label
from reserve_auction.formats.tables import TABLE_SUFFIXES, InputFile, Layout, Table, read_table
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.market.ids import is_id, number_baskets, number_buy_orders, number_links
from reserve_auction.market.orders import Book
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.buy_orders import validate_buy_orders
from reserve_auction.market.validation.links import validate_links
from reserve_auction.market.validation.rows import BuyRow, LinkRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders

Row = TypeVar("Row")


def default_auction_id(service_day: date) -> str:
    return service_day.strftime("%Y%m%d")


def find_table(files: Mapping[str, bytes], stem: str) -> InputFile | None:
    """The file named `stem` in any of the table formats."""
    names = [name for name in files if name.casefold() in {stem + suffix for suffix in TABLE_SUFFIXES}]
    if len(names) > 1:
        raise Refusal([Fault(f"one {stem} file, but there are {' and '.join(sorted(names))}")])
    return InputFile(names[0], files[names[0]]) if names else None


def require_table(files: Mapping[str, bytes], stem: str) -> InputFile:
    if file := find_table(files, stem):
        return file
    raise Refusal([Fault(f"a file named {stem}, ending in {' or '.join(TABLE_SUFFIXES)}, but there is none")])


def read_book(files: Mapping[str, bytes], rulebook: Rulebook, service_day: date | None = None) -> Book:
    """The book in `files`, which are keyed by name. A result is a book too: its summary gives the links.

    `service_day` is needed only for a book with no orders. Raises `Refusal` with the faults of every file.
    """
    reading = _Reading(files)
    sell_name, sell_rows = reading.rows("sell_orders", order_files.SELL_LAYOUT, order_files.sell_rows)
    buy_name, buy_rows = reading.rows("buy_orders", order_files.BUY_LAYOUT, order_files.buy_rows)
    link_name, link_rows = "", list[LinkRow]()
    if find_table(files, "linked_windows"):
        link_name, link_rows = reading.rows("linked_windows", order_files.LINK_LAYOUT, order_files.link_rows)
    elif find_table(files, "results_summary"):
        link_name, link_rows = reading.rows(
            "results_summary", order_files.LINK_LAYOUT, order_files.summary_link_rows
        )

    links, link_faults = validate_links(link_rows, rulebook)
    buy_orders, buy_faults = validate_buy_orders(buy_rows, rulebook, links)
    baskets, sell_faults = validate_sell_orders(sell_rows, rulebook, links)
    service_day = service_day or _usual_day([*sell_rows, *buy_rows], rulebook)
    faults = reading.refusals
    checked: list[tuple[str, Sequence[SellRow | BuyRow | LinkRow], list[Fault]]] = [
        (sell_name, sell_rows, sell_faults),
        (buy_name, buy_rows, buy_faults),
        (link_name, link_rows, link_faults),
    ]
    for name, rows, found in checked:
        faults += in_file(
            name, [*reading.cell_faults.get(name, ()), *found, *_other_days(rows, service_day, rulebook)]
        )
    if faults or service_day is None:
        raise Refusal(faults or [Fault("at least one order, to tell which service day the book is for")])

    (auction_id, *others) = reading.auction_ids or [""]
    return Book(
        auction_id=auction_id if is_id(auction_id) and not others else default_auction_id(service_day),
        service_day=service_day,
        baskets=number_baskets(baskets),
        buy_orders=number_buy_orders(buy_orders),
        links=number_links(links),
    )


def write_book(book: Book, rulebook: Rulebook) -> dict[str, bytes]:
    """The files that `read_book` reads as this book."""
    return {
        "sell_orders.csv": portal.to_csv(portal.sell_orders(book.baskets, book.auction_id)),
        "buy_orders.csv": portal.to_csv(portal.buy_orders(book.buy_orders, rulebook, book.auction_id)),
        "linked_windows.csv": portal.to_csv(portal.linked_windows(book.links)),
    }


class _Reading:
    """Reads one file after another, and keeps the faults until all have been seen."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._files = files
        self.refusals: list[Fault] = []
        self.cell_faults: dict[str, list[Fault]] = {}
        self.auction_ids: set[str] = set()

    def rows(
        self, stem: str, layout: Layout, read_rows: Callable[[Table], tuple[list[Row], list[Fault]]]
    ) -> tuple[str, list[Row]]:
        try:
            file = require_table(self._files, stem)
            table = read_table(file, layout)
        except Refusal as refusal:
            self.refusals += refusal.faults
            return stem, []
        rows, self.cell_faults[file.name] = read_rows(table)
        labels = set(table.columns.get("auctionID", ())) - {""}
        self.auction_ids |= {parse_label(label) for label in labels if label.replace(".", "").isdecimal()}
        return file.name, rows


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
