"""Finds the orders that are paid under their ask in a result's files, and lists them as a table."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache

from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.tabular.cells import guard_text, parse_text
from reserve_auction.market.calendar import Window, portal_time
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import rounded
from reserve_auction.market.orders import Basket, Link, Market, Offer, OrderType, SellOrder
from reserve_auction.market.outcome import Award
from reserve_auction.market.surplus import Grouping, Surplus, Underpayment, is_rounded, underpayments

UNDERPAYMENTS_FILE = "paid_under_ask.csv"
UNDERPAYMENT_CAUSE = (
    "The rules test surplus on matched MW, and only then round them to whole contracted MW (10.2.11 to 10.4)."
)
_COLUMNS = (
    "auctionUnit",
    "grouping",
    "deliveryStart",
    "deliveryEnd",
    "basketIDs",
    "orderIDs",
    "asked",
    "paid",
    "contractedSurplus",
    "matchedSurplus",
)

_Row = Mapping[str, str]


def find_underpayments(result: Mapping[str, bytes]) -> list[Underpayment]:
    """Returns the underpayments of an audited result.

    It reads only the accepted baskets of units with a rounded row, which is far quicker than the whole book.
    """
    return list(_find(result["sell_orders.csv"], result["results_summary.csv"], result[RECORD_FILE]))


@lru_cache(maxsize=1)  # A command asks for its page, and again for its summary.
def _find(sell_orders: bytes, summary: bytes, record: bytes) -> list[Underpayment]:
    rows = _rows_of_rounded_units(sell_orders)
    if not rows:
        return []
    return underpayments(
        map(_basket, group_by(rows, lambda row: row["basketID"]).values()),
        _links(summary),
        {row["orderID"]: _award(row["acceptanceRatio"], row["executedQuantity"]) for row in rows},
        {Market(row["auctionProduct"], _window(row)): _pence(row["clearingPrice"]) for row in rows},
        read_record(record).rulebook,
    )


def write_underpayments(found: Iterable[Underpayment]) -> bytes:
    """Writes a table with amounts in pounds, and ids parted by spaces."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(_COLUMNS)
    for each in found:
        amounts = (each.surplus.asked, each.surplus.paid, each.surplus.contracted, each.surplus.matched)
        writer.writerow(
            (
                guard_text(each.unit),
                each.grouping,
                *map(portal_time, each.span),
                " ".join(each.basket_ids),
                " ".join(each.order_ids),
                *(rounded(amount, 3) for amount in amounts),
            )
        )
    return text.getvalue().encode()


def read_underpayments(data: bytes) -> list[Underpayment]:
    """Reads what `write_underpayments` wrote."""
    return [
        Underpayment(
            Grouping(row["grouping"]),
            parse_text(row["auctionUnit"]),
            _window(row),
            tuple(row["basketIDs"].split()),
            tuple(row["orderIDs"].split()),
            Surplus(*(Decimal(row[name]) for name in ("matchedSurplus", "asked", "paid"))),
        )
        for row in _rows(data)
    ]


def underpayments_as_json(found: Iterable[Underpayment]) -> list[dict[str, object]]:
    return [
        {
            "unit": each.unit,
            "grouping": each.grouping.value,
            "start": each.span.start.isoformat(),
            "end": each.span.end.isoformat(),
            "basket_ids": list(each.basket_ids),
            "order_ids": list(each.order_ids),
            "asked": str(rounded(each.surplus.asked, 3)),
            "paid": str(rounded(each.surplus.paid, 3)),
            "contracted_surplus": str(rounded(each.surplus.contracted, 3)),
            "matched_surplus": str(rounded(each.surplus.matched, 3)),
        }
        for each in found
    ]


def _rows_of_rounded_units(sell_orders: bytes) -> list[_Row]:
    """Returns the rows of those units' accepted baskets.

    No cell of a result has a line break, so lines are sifted before they are parsed.
    """
    heading, *lines = sell_orders.decode("utf-8-sig").splitlines()
    header = heading.split(",")
    unit, basket, mw, ratio, executed = map(
        header.index, ("auctionUnit", "basketID", "quantity", "acceptanceRatio", "executedQuantity")
    )
    accepted = [row for row in csv.reader(line for line in lines if "EXECUTED" in line) if float(row[ratio])]
    curtailed = (row for row in accepted if float(row[ratio]) < 1)
    units = {row[unit] for row in curtailed if is_rounded(int(row[mw]), _award(row[ratio], row[executed]))}
    if not (baskets := {row[basket] for row in accepted if row[unit] in units}):
        return []
    likely = (
        line for line in lines if line and ('"' in line or line.split(",", basket + 1)[basket] in baskets)
    )
    return [dict(zip(header, row, strict=True)) for row in csv.reader(likely) if row[basket] in baskets]


def _basket(rows: Sequence[_Row]) -> Basket:
    orders = [
        SellOrder(
            product_id,
            OrderType(own[0]["orderType"]),
            _pence(own[0]["priceLimit"]),
            tuple(Offer(row["orderID"], row["auctionProduct"], int(row["quantity"])) for row in own),
        )
        for product_id, own in group_by(rows, lambda row: row["productID"]).items()
    ]
    parent, *children = sorted(orders, key=lambda order: order.order_type is not OrderType.PARENT)
    first = rows[0]
    return Basket(
        basket_id=first["basketID"],
        participant="",
        unit=parse_text(first["auctionUnit"]),
        service=first["serviceType"],
        window=_window(first),
        parent=parent,
        children=tuple(children),
        loop_id=first["loopedBasketID"] or None,
        group_id=first["flexibleGroupID"] or None,
    )


def _links(summary: bytes) -> list[Link]:
    linked = (row for row in _rows(summary) if row["linkedServiceWindowID"])
    links = group_by(linked, lambda row: (row["linkedServiceWindowID"], row["auctionProduct"]))
    return [Link(*key, tuple(sorted(map(_window, rows)))) for key, rows in links.items()]


def _rows(data: bytes) -> Iterator[_Row]:
    return csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))


def _award(ratio: str, executed_mw: str) -> Award:
    return Award(float(ratio), int(executed_mw))


def _pence(price: str) -> int:
    return int(100 * Decimal(price))


def _window(row: _Row) -> Window:
    return _window_between(row["deliveryStart"], row["deliveryEnd"])


@lru_cache(maxsize=256)
def _window_between(start: str, end: str) -> Window:
    return Window(*(datetime.fromisoformat(text).replace(tzinfo=UTC) for text in (start, end)))
