"""Copies one published day's rows, from files of any name and layout, into four tables spelt as ours are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import count

from reserve_auction.audit.result import PublishedResult
from reserve_auction.formats import portal
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.auction_files import AuctionFiles
from reserve_auction.formats.orders.file_names import BUY, BY_UNIT, SELL, SUMMARY
from reserve_auction.formats.orders.selection import AuctionKey
from reserve_auction.formats.reports import result_rows
from reserve_auction.formats.reports.dictionary import TABLES, Column, ColumnType
from reserve_auction.formats.reports.outcomes import outcome_of
from reserve_auction.formats.tabular.cells import (
    Cells,
    guard_text,
    parse_flag,
    parse_instant,
    parse_label,
    parse_text,
)
from reserve_auction.formats.tabular.layouts import Layout, Table
from reserve_auction.formats.tabular.rewriting import keep_rows
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.contracts import form_contracts
from reserve_auction.market.garbage_collection import garbage_collection_paused

_LAYOUTS = {
    SELL: order_files.SELL_LAYOUT,
    BUY: order_files.BUY_LAYOUT,
    SUMMARY: result_rows.SUMMARY_LAYOUT,
    BY_UNIT: result_rows.BY_UNIT_LAYOUT,
}
_IN_CAPITALS = ("auctionProduct", "status")


@garbage_collection_paused()
def published_tables(result: PublishedResult, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Returns the four CSV files of the `result` that was read from `files`.

    Every figure is the published one, and rows that are `EXCLUDED` or left out of the book stay. A column
    that the files lack is blank. If they lack the contracts, those are formed from the sell orders.
    """
    auction_id = min(result.auction_ids) if len(result.auction_ids) == 1 else None
    folder = AuctionFiles(files, result.rulebook, AuctionKey(auction_id, result.book.service_day))
    with collected_warnings():  # They were given when the result was read.
        tables = folder.orders(_whole_layout(SELL), _whole_layout(BUY))
        for kind in (SUMMARY,) if result.contracts is None else (SUMMARY, BY_UNIT):
            if found := folder.table(kind, _whole_layout(kind)):
                tables[kind] = found.table
    if BY_UNIT in tables:
        tables[BY_UNIT] = _of_this_auction(tables[BY_UNIT], tables[SUMMARY], auction_id)
    written = {f"{kind}.csv": _to_csv(table, TABLES[kind].columns) for kind, table in tables.items()}
    if BY_UNIT not in tables:
        contracts = form_contracts(result.book, outcome_of(result, None))
        formed = portal.results_by_unit(contracts, result.book.auction_id, {})
        written[f"{BY_UNIT}.csv"] = portal.to_csv(formed)
    return written


def _whole_layout(kind: str) -> Layout:
    layout = _LAYOUTS[kind]
    added = [column.name for column in TABLES[kind].columns if column.name not in layout.columns]
    ignored = tuple(name for name in layout.ignored if name not in added)
    return replace(layout, optional=(*layout.optional, *added), ignored=ignored)


def _of_this_auction(contracts: Table, summary: Table, auction_id: str | None) -> Table:
    """Drops the contracts of the day's other auction, as Balancing Reserve's once were."""
    products = set(summary.columns["auctionProduct"])
    rows = zip(contracts.columns["unitResultID"], contracts.columns["auctionProduct"], strict=True)
    ours = [
        label.startswith(f"{auction_id}#") if auction_id and "#" in label else product in products
        for label, product in rows
    ]
    return keep_rows(contracts, ours)


def _to_csv(table: Table, columns: Sequence[Column]) -> bytes:
    cells = Cells(table)
    spelt = []
    for column in columns:
        texts = cells.optional(column.name, _speller(column, cells))
        spelt.append(_numbered(texts) if column.kind is ColumnType.ID else texts)
    return portal.rows_to_csv(list(zip(*spelt, strict=True)), [column.name for column in columns])


def _speller(column: Column, cells: Cells) -> Callable[[str], str]:
    match column.kind:
        case ColumnType.TIME:
            return lambda text: portal_time(parse_instant(text))
        case ColumnType.FLAG:
            return lambda text: str(parse_flag(text)).lower()
        case ColumnType.ID:
            return parse_label
        case ColumnType.TEXT if column.name in _IN_CAPITALS:
            return lambda text: guard_text(parse_text(text).upper())
        case ColumnType.TEXT:
            return lambda text: guard_text(parse_text(text))
    zero = Decimal("0.00" if column.kind is ColumnType.PRICE else 0)  # Adding it sets the fewest decimals.
    return lambda text: f"{cells.number(text.replace('£', '', 1)).normalize() + zero:f}"


def _numbered(labels: list[str | None]) -> list[str | None]:
    """Gives a number of its own to each id that is not one, since the portal's ids are whole numbers."""
    taken = dict.fromkeys(filter(None, labels))
    free = (number for number in map(str, count(1)) if number not in taken)
    numbers = {label: next(free) for label in taken if not (label.isascii() and label.isdigit())}
    return [numbers.get(label or "", label) for label in labels] if numbers else labels
