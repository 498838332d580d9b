"""Builds tables in the layouts of NESO's data portal, with its columns, order and spellings."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING

from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.calendar import Window, portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.money import pounds
from reserve_auction.market.orders import Basket, Book, BuyOrder, Link, Market, OrderType, by_window
from reserve_auction.market.outcome import RATIO_DECIMALS, Award, Outcome, ReasonCode
from reserve_auction.market.register import Unit
from reserve_auction.market.rulebook import Rulebook

if TYPE_CHECKING:
    import pandas as pd

OUTCOME_COLUMNS = ("acceptanceRatio", "status", "executedQuantity", "clearingPrice", "reasonRejected")
SELL_COLUMNS = (
    "auctionID",
    "registeredAuctionParticipant",
    "auctionUnit",
    "basketID",
    "serviceType",
    "deliveryStart",
    "deliveryEnd",
    "orderID",
    "orderType",
    "auctionProduct",
    "productID",
    "quantity",
    "priceLimit",
    "loopedBasketID",
    "orderEntryTime",
    *OUTCOME_COLUMNS,
    "flexibleGroupID",
    "minimumConsecutiveWindows",
)
BUY_COLUMNS = (
    "auctionID",
    "orderID",
    "serviceType",
    "auctionProduct",
    "deliveryStart",
    "deliveryEnd",
    "quantity",
    "price",
    "substitutabilityFamily",
    "paradoxicallyAcceptanceAllowed",
    "orderEntryTime",
    *OUTCOME_COLUMNS,
    "joinedFamily",
)
SUMMARY_COLUMNS = (
    "auctionID",
    "auctionProduct",
    "serviceType",
    "deliveryStart",
    "deliveryEnd",
    "clearedVolume",
    "clearingPrice",
    "linkedServiceWindowID",
)
BY_UNIT_COLUMNS = (
    "registeredAuctionParticipant",
    "auctionUnit",
    "serviceType",
    "auctionProduct",
    "executedQuantity",
    "clearingPrice",
    "deliveryStart",
    "deliveryEnd",
    "technologyType",
    "postCode",
    "unitResultID",
)
LINK_COLUMNS = ("linkedServiceWindowID", "auctionProduct", "deliveryStart", "deliveryEnd")


def to_csv(table: "pd.DataFrame") -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode()


def rows_to_csv(rows: Sequence[tuple[object, ...]], columns: Sequence[str]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows((columns, *rows))
    return text.getvalue().encode()


def from_csv(data: bytes) -> "pd.DataFrame":
    """Reads a file that `to_csv` wrote, keeping every cell as text."""
    import pandas as pd  # As in `table`.

    return pd.read_csv(io.BytesIO(data), dtype=object, keep_default_na=False)


def sell_orders(
    baskets: Iterable[Basket], auction_id: str = "", outcome: Outcome | None = None
) -> "pd.DataFrame":
    """Builds a row for each product of each order. Without an `outcome`, its columns are left out."""
    return from_csv(sell_orders_csv(baskets, auction_id, outcome))


def sell_orders_csv(baskets: Iterable[Basket], auction_id: str, outcome: Outcome | None = None) -> bytes:
    """Writes the rows of `sell_orders`. It joins lines itself, as pandas takes far more time and memory."""
    header = ",".join(column for column in SELL_COLUMNS if outcome or column not in OUTCOME_COLUMNS)
    file = io.BytesIO()
    file.write(f"{header}\n".encode())
    prices_pence = by_window(outcome.prices_pence) if outcome else {}
    for basket in baskets:
        file.write(_sell_lines(basket, auction_id, outcome, prices_pence.get(basket.window, {})).encode())
    return file.getvalue()


def _sell_lines(
    basket: Basket, auction_id: str, outcome: Outcome | None, prices_pence: Mapping[str, int]
) -> str:
    start, end = _span(basket.window)
    of_unit = _unit_cells(auction_id, basket.participant, basket.unit)
    of_basket = f"{of_unit},{_label(basket.basket_id)},{_quoted(basket.service)},{start},{end}"
    loop_id = _label(basket.loop_id)
    of_group = f"{_label(basket.group_id)},{_number(basket.min_run_windows)}"
    lines, of_award = [], ""
    for order in basket.orders:
        for offer in order.offers:
            if outcome:
                award = outcome.sell_awards[offer.order_id]
                price_pence = prices_pence[offer.product]
                of_award = _joined_outcome(award.ratio, award.executed_mw, price_pence, award.reason)
            lines.append(
                f"{of_basket},{_label(offer.order_id)},"
                f"{_order_cells(order.order_type, offer.product, order.product_id, offer.quantity_mw)},"
                f"{_price(order.price_pence)},{loop_id},{_time(offer.entry_time)},{of_award}{of_group}\n"
            )
    return "".join(lines)


@lru_cache(maxsize=256)
def _unit_cells(auction_id: str, participant: str, unit: str) -> str:
    return f"{_quoted(auction_id)},{_label(participant)},{_label(unit)}"


@lru_cache(maxsize=2**14)
def _order_cells(order_type: OrderType, product: str, product_id: str, quantity_mw: int) -> str:
    return f"{order_type},{_quoted(product)},{_label(product_id)},{quantity_mw}"


@lru_cache(maxsize=2**14)
def _joined_outcome(ratio: float, executed_mw: int, price_pence: int, reason: ReasonCode | None) -> str:
    return "".join(f"{cell}," for cell in _award(Award(ratio, executed_mw, reason), price_pence))


def buy_orders(
    orders: Iterable[BuyOrder], rulebook: Rulebook, auction_id: str = "", outcome: Outcome | None = None
) -> "pd.DataFrame":
    """Builds a row for each order. Without an `outcome`, its columns are left out."""
    rows = [
        (
            auction_id,
            _text(order.order_id),
            rulebook.products[order.product].name,
            order.product,
            _time(order.window.start),
            _time(order.window.end),
            order.quantity_mw,
            _price(order.price_pence),
            _text(order.substitutable_family),
            "true" if order.paradoxical_acceptance else "false",
            _time(order.entry_time),
            *(
                _award(outcome.buy_awards[order.order_id], outcome.prices_pence[order.market])
                if outcome
                else ()
            ),
            _text(order.joined_family),
        )
        for order in orders
    ]
    return table(rows, BUY_COLUMNS, without=() if outcome else OUTCOME_COLUMNS)


def linked_windows(links: Iterable[Link]) -> "pd.DataFrame":
    rows = [
        (_text(link.link_id), link.product, _time(link.span.start), _time(link.span.end)) for link in links
    ]
    return table(rows, LINK_COLUMNS)


def results_summary(book: Book, outcome: Outcome, rulebook: Rulebook) -> "pd.DataFrame":
    link_ids = {Market(link.product, window): link.link_id for link in book.links for window in link.windows}
    rows = [
        (
            book.auction_id,
            market.product,
            rulebook.products[market.product].name,
            _time(market.window.start),
            _time(market.window.end),
            outcome.volumes_mw[market],
            _price(outcome.prices_pence[market]),
            link_ids.get(market),
        )
        for market in rulebook.markets(book.service_day)
    ]
    return table(rows, SUMMARY_COLUMNS)


def results_by_unit(
    contracts: Iterable[Contract], auction_id: str, units: Mapping[str, Unit]
) -> "pd.DataFrame":
    return table(contract_rows(contracts, auction_id, units), BY_UNIT_COLUMNS)


def contract_rows(
    contracts: Iterable[Contract], auction_id: str, units: Mapping[str, Unit]
) -> list[tuple[object, ...]]:
    """Builds a row for each contract. Technology and postcode are blank for a unit not in `units`."""
    return [
        (
            _text(contract.participant),
            _text(contract.unit),
            contract.service,
            contract.product,
            contract.quantity_mw,
            _price(contract.price_pence),
            *_span(contract.window),
            _text(unit.technology) if (unit := units.get(contract.unit)) else "",
            _text(unit.postcode) if unit else "",
            "#||#".join((auction_id, contract.unit, contract.product, _compact_time(contract.window.start))),
        )
        for contract in contracts
    ]


def table(
    rows: Sequence[tuple[object, ...]], columns: Sequence[str], without: Sequence[str] = ()
) -> "pd.DataFrame":
    import pandas as pd  # It is slow to import, and many commands need only the names of the columns.

    return pd.DataFrame(rows, columns=[column for column in columns if column not in without], dtype=object)


def _award(award: Award, price_pence: int) -> tuple[str, ...]:
    """Returns the cells of the `OUTCOME_COLUMNS` for one order."""
    ratio = award.ratio + 0.0
    status = {0.0: "REJECTED", 1.0: "EXECUTED"}.get(ratio, "PARTIALLY_EXECUTED")
    executed_mw, reason = str(award.executed_mw), _number(award.reason)
    return f"{ratio:.{RATIO_DECIMALS}f}", status, executed_mw, _price(price_pence), reason


def _number(number: int | None) -> str:
    return "" if number is None else str(number)


def _text(text: str | None) -> str:
    return guard_text(text) if text else ""


def _label(text: str | None) -> str:
    """Returns users' text as it stands in a line of CSV."""
    if not text:
        return ""
    return text if text.isalnum() else _quoted(guard_text(text))


@lru_cache(maxsize=4096)
def _quoted(cell: str) -> str:
    """Puts quotes round a cell if CSV needs them."""
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow((cell, ""))
    return line.getvalue().removesuffix(",\n")


@lru_cache(maxsize=4096)
def _span(window: Window) -> tuple[str, str]:
    return portal_time(window.start), portal_time(window.end)


@lru_cache(maxsize=4096)
def _compact_time(instant: datetime) -> str:
    return f"{instant:%Y%m%d%H%M}"


@lru_cache(maxsize=2**16)
def _price(pence: int) -> str:
    return str(pounds(pence))


@lru_cache(maxsize=4096)
def _time(instant: datetime | None) -> str:
    return portal_time(instant) if instant else ""
