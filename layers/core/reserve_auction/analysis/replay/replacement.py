"""Changes a book for a what-if: replaces, adds or withdraws units, or replaces the buy orders."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.unit_orders import baskets_of
from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.order_times import read_orders
from reserve_auction.formats.orders.outcome_columns import carries_outcome
from reserve_auction.formats.orders.swapped_dates import is_swapped, swap_fault
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, FileWarning, Refusal, in_file
from reserve_auction.market.ids import number_baskets, number_buy_orders
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import UNSTATED
from reserve_auction.market.validation.books import most_common_day
from reserve_auction.market.validation.buy_orders import validate_buy_orders
from reserve_auction.market.validation.rows import BuyRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders


def changed_book(
    result: AuditedResult,
    sell_orders: InputFile | None = None,
    withdrawn: Collection[str] = (),
    buy_orders: InputFile | None = None,
) -> Book:
    """Returns a result's book with every change that is given. Raises `Refusal` if any is faulty."""
    book, rulebook = result.book, result.rulebook
    gone = {baskets_of(result, unit)[0].unit for unit in withdrawn}
    changed = with_units_withdrawn(book, gone)
    if sell_orders is not None:
        changed = with_orders_replaced(changed, sell_orders, rulebook)
    if both := sorted(gone & {basket.unit for basket in changed.baskets}):
        raise Refusal([Fault("a unit that is withdrawn or has new orders, but not both", value=both[0])])
    return changed if buy_orders is None else _with_buy_orders(changed, buy_orders, rulebook)


def with_orders_replaced(book: Book, file: InputFile, rulebook: Rulebook) -> Book:
    """Returns the book with the file's orders in place of all that their units offered.

    The file's ids are kept where they are whole numbers that no other unit has.
    """
    return with_baskets(book, _read(file, book, rulebook))


def with_units_withdrawn(book: Book, units: Collection[str]) -> Book:
    """Returns the book with none of these units' orders."""
    gone = {offer.order_id for basket in book.baskets if basket.unit in units for offer in basket.offers}
    return replace(
        book,
        baskets=tuple(basket for basket in book.baskets if basket.unit not in units),
        departures=tuple(it for it in book.departures if it.side != "sell" or it.order_id not in gone),
    )


def with_baskets(book: Book, offered: Sequence[Basket]) -> Book:
    """Returns the book with these valid baskets in place of all that their units offered."""
    others = with_units_withdrawn(book, {basket.unit for basket in offered})
    kept = others.baskets
    participants = {basket.unit: basket.participant for basket in book.baskets}
    named = [
        replace(basket, participant=participants.get(basket.unit, basket.participant)) for basket in offered
    ]
    baskets = number_baskets([*kept, *_without_taken_ids(named, kept)])
    places = {basket.basket_id: place for place, basket in enumerate(book.baskets)}
    return replace(
        others, baskets=tuple(sorted(baskets, key=lambda basket: places.get(basket.basket_id, len(places))))
    )


def read_users_orders(file: InputFile, layout: Layout, rulebook: Rulebook) -> Table:
    """Reads orders that a user wrote, or copied from a result."""
    if file.time_format != UNSTATED and carries_outcome(file):
        cause = "this file has an outcome, so its times are read as the portal's, whatever was asked for"
        warn(FileWarning(f"{cause}. If they are your own, remove its outcome columns", file.name))
        file = replace(file, time_format=UNSTATED)
    return read_orders(file, layout, rulebook)


def _read(file: InputFile, book: Book, rulebook: Rulebook) -> list[Basket]:
    table = read_users_orders(file, order_files.SELL_LAYOUT, rulebook)
    rows, faults = order_files.sell_rows(table)
    baskets, rule_faults = validate_sell_orders(rows, rulebook, book.links)
    _refuse_if_faulty(file, table, rows, faults, rule_faults, book, rulebook)
    if not baskets:
        raise Refusal([Fault("at least one order, to name a unit", file=file.name)])
    return baskets


def _with_buy_orders(book: Book, file: InputFile, rulebook: Rulebook) -> Book:
    """Returns the book with the file's buy orders in place of all its own."""
    table = read_users_orders(file, order_files.BUY_LAYOUT, rulebook)
    rows, faults = order_files.buy_rows(table)
    orders, rule_faults = validate_buy_orders(rows, rulebook, book.links)
    _refuse_if_faulty(file, table, rows, faults, rule_faults, book, rulebook)
    if not orders:
        raise Refusal([Fault("at least one buy order", file=file.name)])
    departures = tuple(it for it in book.departures if it.side != "buy")
    return replace(book, buy_orders=number_buy_orders(orders), departures=departures)


def _refuse_if_faulty(
    file: InputFile,
    table: Table,
    rows: Sequence[SellRow | BuyRow],
    cell_faults: Sequence[Fault],
    rule_faults: Sequence[Fault],
    book: Book,
    rulebook: Rulebook,
) -> None:
    own_day = most_common_day(rows, rulebook)
    if own_day and is_swapped((row.start for row in rows), book.service_day, rulebook):
        swap = swap_fault(table, own_day, "the result", book.service_day)
        raise Refusal(in_file(file.name, [*cell_faults, swap]))
    expected = f"a window of service day {book.service_day}, which is the result's"
    other_days = [
        Fault(expected, row.row, "deliveryStart", portal_time(row.start), "10.1")
        for row in rows
        if row.start and rulebook.service_day_of(row.start) != book.service_day
    ]
    if faults := [*cell_faults, *rule_faults, *other_days]:
        raise Refusal(in_file(file.name, cited(faults, rulebook)))


def _without_taken_ids(offered: Sequence[Basket], kept: Sequence[Basket]) -> list[Basket]:
    """Relabels the loops and groups whose ids a kept basket has, since numbering would merge them."""
    loops, groups = {basket.loop_id for basket in kept}, {basket.group_id for basket in kept}

    def own(label: str | None, taken: set[str | None]) -> str | None:
        return f"\0{label}" if label is not None and label in taken else label

    return [
        replace(basket, loop_id=own(basket.loop_id, loops), group_id=own(basket.group_id, groups))
        for basket in offered
    ]
