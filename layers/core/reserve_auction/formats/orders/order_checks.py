"""Checks one order file by itself, whichever of the three kinds it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.order_times import read_orders
from reserve_auction.formats.tabular.headings import columns_named
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.splitting import top_cells
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, in_file
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.buy_orders import validate_buy_orders
from reserve_auction.market.validation.links import validate_links
from reserve_auction.market.validation.sell_orders import validate_sell_orders

_ONLY_SELL = {"auctionUnit", "basketID", "orderType", "priceLimit"}
_ONLY_BUY = {"price", "paradoxicallyAcceptanceAllowed"}
_ONLY_SUMMARY = Layout(("clearedVolume",))


class FileKind(StrEnum):
    SELL_ORDERS = "sell_orders"
    BUY_ORDERS = "buy_orders"
    LINKED_WINDOWS = "linked_windows"


@dataclass(frozen=True, slots=True)
class CheckedFile:
    """What a file holds, under its author's labels. That is fit for use only if there is no fault."""

    kind: FileKind
    table: Table
    faults: list[Fault]
    baskets: Sequence[Basket] = ()
    buy_orders: Sequence[BuyOrder] = ()
    links: Sequence[Link] = ()


def check_order_file(file: InputFile, rulebook: Rulebook, links: Sequence[Link] = ()) -> CheckedFile:
    """Checks all but registration, capacity and the gate. Raises `Refusal` if it is no table of orders."""
    match _kind(file):
        case FileKind.SELL_ORDERS:
            table = read_orders(file, order_files.SELL_LAYOUT, rulebook)
            sell_rows, cell_faults = order_files.sell_rows(table)
            baskets, faults = validate_sell_orders(sell_rows, rulebook, links)
            faults = in_file(file.name, cited(cell_faults + faults, rulebook))
            return CheckedFile(FileKind.SELL_ORDERS, table, faults, baskets=baskets)
        case FileKind.BUY_ORDERS:
            table = read_orders(file, order_files.BUY_LAYOUT, rulebook)
            buy_rows, cell_faults = order_files.buy_rows(table)
            orders, faults = validate_buy_orders(buy_rows, rulebook, links)
            faults = in_file(file.name, cited(cell_faults + faults, rulebook))
            return CheckedFile(FileKind.BUY_ORDERS, table, faults, buy_orders=orders)
        case FileKind.LINKED_WINDOWS:
            return check_linking_notice(file, rulebook)


def check_linking_notice(file: InputFile, rulebook: Rulebook) -> CheckedFile:
    """Checks a linking notice. A results summary serves too: NESO publishes its links nowhere else."""
    is_summary = bool(columns_named(top_cells(file, _ONLY_SUMMARY), _ONLY_SUMMARY))
    table = read_orders(file, order_files.LINK_LAYOUT, rulebook)
    rows, cell_faults = (
        order_files.summary_link_rows(table, rulebook) if is_summary else order_files.link_rows(table)
    )
    links, faults = validate_links(rows, rulebook)
    faults = in_file(file.name, cited(cell_faults + faults, rulebook))
    return CheckedFile(FileKind.LINKED_WINDOWS, table, faults, links=links)


def _kind(file: InputFile) -> FileKind:
    """Tells a file's kind. One that fits none counts as sell orders, so its refusal names their columns."""
    layouts = (order_files.SELL_LAYOUT, order_files.BUY_LAYOUT, order_files.LINK_LAYOUT)
    top = top_cells(file, *layouts)
    sell, buy, links = (columns_named(top, layout) for layout in layouts)
    if buy & _ONLY_BUY and not sell & _ONLY_SELL:
        return FileKind.BUY_ORDERS
    if "deliveryEnd" in links and not sell & {*_ONLY_SELL, "quantity"}:
        return FileKind.LINKED_WINDOWS
    return FileKind.SELL_ORDERS
