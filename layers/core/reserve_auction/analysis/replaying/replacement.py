"""Puts a file of sell orders into a book, in place of all that its units offered."""

from collections.abc import Sequence
from dataclasses import replace

from reserve_auction.formats.orders import order_files
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.market.ids import number_baskets
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.sell_orders import validate_sell_orders


def with_orders_replaced(book: Book, file: InputFile, rulebook: Rulebook) -> Book:
    """The file's ids are kept where they are whole numbers that no other unit has."""
    offered = _read(file, book, rulebook)
    units = {basket.unit for basket in offered}
    kept = [basket for basket in book.baskets if basket.unit not in units]
    participants = {basket.unit: basket.participant for basket in book.baskets}
    named = [
        replace(basket, participant=participants.get(basket.unit, basket.participant)) for basket in offered
    ]
    baskets = number_baskets([*kept, *_without_taken_ids(named, kept)])
    places = {basket.basket_id: place for place, basket in enumerate(book.baskets)}
    return replace(book, baskets=tuple(sorted(baskets, key=lambda b: places.get(b.basket_id, len(places)))))


def _read(file: InputFile, book: Book, rulebook: Rulebook) -> list[Basket]:
    rows, faults = order_files.sell_rows(read_table(file, order_files.SELL_LAYOUT))
    baskets, rule_faults = validate_sell_orders(rows, rulebook, book.links)
    expected = f"a window of service day {book.service_day}, which is the result's"
    faults += rule_faults + [
        Fault(expected, row.row, "deliveryStart", portal_time(row.start), "10.1")
        for row in rows
        if row.start and rulebook.service_day_of(row.start) != book.service_day
    ]
    if faults or not baskets:
        raise Refusal(
            in_file(file.name, cited(faults, rulebook) or [Fault("at least one order, to name a unit")])
        )
    return baskets


def _without_taken_ids(offered: Sequence[Basket], kept: Sequence[Basket]) -> list[Basket]:
    """Basket and order ids are made unique by numbering. Those of loops and groups would merge instead."""
    loops, groups = {basket.loop_id for basket in kept}, {basket.group_id for basket in kept}

    def own(label: str | None, taken: set[str | None]) -> str | None:
        return f"\0{label}" if label is not None and label in taken else label

    return [
        replace(basket, loop_id=own(basket.loop_id, loops), group_id=own(basket.group_id, groups))
        for basket in offered
    ]
