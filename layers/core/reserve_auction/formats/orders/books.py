"""Reads and writes a book as files: `sell_orders`, `buy_orders` and, optionally, `linked_windows`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from reserve_auction.formats import portal
from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.auction_files import AuctionFiles
from reserve_auction.formats.orders.book_checks import BookCheck
from reserve_auction.formats.orders.file_names import (
    BUY,
    LINKS,
    SELL,
    SUMMARY,
    find_plainly_named,
    missing_file_fault,
)
from reserve_auction.formats.orders.outcome_columns import has_outcome_columns
from reserve_auction.formats.orders.selection import AuctionKey, days_of, describe_auctions
from reserve_auction.formats.orders.swapped_dates import swap_hint
from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.tabular.layouts import InputFile, Table
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.formats.wording import counted
from reserve_auction.market.departures import Departure
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.orders import Book
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

NO_ORDERS = Fault("at least one order, to tell which service day the book is for")
LINK_LAYOUT = replace(order_files.LINK_LAYOUT, optional=(*order_files.LINK_LAYOUT.optional, "auctionID"))
_SUMMARY_LAYOUT = replace(LINK_LAYOUT, optional=(*LINK_LAYOUT.optional, "clearedVolume"))


class BookAndTables(NamedTuple):
    book: Book
    tables: Mapping[str, Table]
    """The tables that the book was made of, by kind, with any outcome columns."""


def require_table(files: Mapping[str, bytes], kind: str) -> InputFile:
    """Returns the file of a book or result that is named `kind`, in any of the table formats."""
    if name := find_plainly_named(files, kind):
        return InputFile(name, files[name])
    raise Refusal([missing_file_fault(kind)])


def read_book(
    files: Mapping[str, bytes],
    rulebook: Rulebook,
    service_day: date | None = None,
    auction_id: str | None = None,
    time_format: TimeFormat = UNSTATED,
) -> Book:
    """Reads the book in `files`, which are keyed by name. A result is a book too: its summary has the links.

    `service_day` or `auction_id` picks one auction from files that hold many, and a book with no orders needs
    the day. Raises `Refusal` with the faults of every file, except that a few faulty orders in a published
    day become the book's `departures`.
    """
    return read_book_and_tables(files, rulebook, AuctionKey(auction_id, service_day), time_format).book


@garbage_collection_paused()
def read_book_and_tables(
    files: Mapping[str, bytes],
    rulebook: Rulebook,
    wanted: AuctionKey,
    time_format: TimeFormat = UNSTATED,
    *,
    only_valid: bool = False,
) -> BookAndTables:
    """Reads as `read_book` does. `only_valid` leaves out published orders that no upload could have."""
    folder = AuctionFiles(files, rulebook, wanted, time_format)
    tables = folder.orders(order_files.SELL_LAYOUT, order_files.BUY_LAYOUT)
    tables |= _link_tables(folder, tables, rulebook, wanted)
    folder.contents.warn_of_unused((SELL, BUY, LINKS, SUMMARY))
    if empty := folder.empty_download_faults(tables):
        raise Refusal([*folder.faults, *empty])
    check = BookCheck(tables, rulebook, wanted.service_day)
    checked = check.strictly(_recorded_departures(files)) if RECORD_FILE in files else check.as_published()
    if folder.faults or checked.faults or checked.book is None:
        raise Refusal([*folder.faults, *checked.faults] or [NO_ORDERS])
    if only_valid and checked.book.departures:
        checked = check.as_published(only_valid=True)
    _warn_of_excluded_rows(tables)
    assert checked.book is not None
    return BookAndTables(checked.book, tables)


def write_book(book: Book, rulebook: Rulebook) -> dict[str, bytes]:
    """Returns the files that `read_book` reads as this book."""
    return {
        "sell_orders.csv": portal.sell_orders_csv(book.baskets, book.auction_id),
        "buy_orders.csv": portal.to_csv(portal.buy_orders(book.buy_orders, rulebook, book.auction_id)),
        "linked_windows.csv": portal.to_csv(portal.linked_windows(book.links)),
    }


def links_differ(notice: Table, summary: Table, rulebook: Rulebook) -> bool:
    (ours, faults), (theirs, _) = (
        order_files.link_rows(notice),
        order_files.summary_link_rows(summary, rulebook),
    )
    spans = [{(link.product, link.start, link.end) for link in links} for links in (ours, theirs)]
    return bool(faults) or spans[0] != spans[1]


def _link_tables(
    folder: AuctionFiles, orders: Mapping[str, Table], rulebook: Rulebook, wanted: AuctionKey
) -> dict[str, Table]:
    """Reads the linking notice, the summary, or both. Beside plainly named orders, names must be plain."""
    plain = folder.contents.plain
    is_plain = bool(plain(SELL) and plain(BUY))
    is_published = any(map(has_outcome_columns, orders.values()))
    tables = {}
    if (plain(LINKS) if is_plain else folder.has(LINKS)) and (notice := folder.table(LINKS, LINK_LAYOUT)):
        tables[LINKS] = notice.table
        if notice.held and not notice.table.rows:
            swap = swap_hint(wanted.service_day, days_of(notice.held))
            cause = f"no link is used, since these are for {describe_auctions(notice.held)}"
            warn(FileWarning(f"{cause}. {swap}" if swap else cause, notice.name))
    if not (plain(SUMMARY) if is_plain and not is_published else folder.has(SUMMARY)):
        return tables
    faults_before = len(folder.faults)
    summary = folder.table(SUMMARY, _SUMMARY_LAYOUT)
    if LINKS in tables:
        for fault in folder.faults[faults_before:][:1]:
            warn(FileWarning("this file could not be read, so its links are not compared", fault.file))
        del folder.faults[faults_before:]
        if summary and summary.table.rows and links_differ(tables[LINKS], summary.table, rulebook):
            cause = f"its links are not those of {tables[LINKS].file}, which are the ones that are used"
            warn(FileWarning(f"{cause}. Remove that file to use these", summary.name))
    elif summary and (summary.table.rows or summary.table.faults):
        tables[SUMMARY] = summary.table
    elif summary and (is_published or summary.is_only_a_header):
        folder.faults.append(folder.no_rows_fault(summary))
    elif summary:
        warn(
            FileWarning(
                f"no link is used, since this summary is of {describe_auctions(summary.held)}", summary.name
            )
        )
    return tables


def _recorded_departures(files: Mapping[str, bytes]) -> tuple[Departure, ...]:
    """Returns the departures in `clearing.json`. If it is damaged, the book is read with none excused."""
    with suppress(Refusal):
        return read_record(files[RECORD_FILE]).record.departures
    return ()


def _warn_of_excluded_rows(tables: Mapping[str, Table]) -> None:
    for table in tables.values():
        if count := table.columns.get("status", []).count("EXCLUDED"):
            cause = (
                f"the published auction did not take in {counted(count, 'row')} with the status EXCLUDED. An"
                " outcome never affects clearing, so remove any that should take no part"
            )
            warn_of(table, cause, table.first_row_with("status", "EXCLUDED"), "status")
