"""Builds tables in the layouts of NESO's data portal, with its columns, order and spellings."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import chain, islice
from typing import TYPE_CHECKING

from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.calendar import Window, portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.money import pounds
from reserve_auction.market.orders import Basket, Book, BuyOrder, Link, Market, by_window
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
_ROWS_PER_BATCH = 500


def to_csv(table: "pd.DataFrame") -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode()


def rows_to_csv(rows: Sequence[tuple[object, ...]], columns: Sequence[str]) -> bytes:
    return to_csv(table(rows, columns))


def from_csv(data: bytes) -> "pd.DataFrame":
    """Reads a file that `to_csv` wrote, keeping every cell as text."""
    import pandas as pd  # As in `table`.

    return pd.read_csv(io.BytesIO(data), dtype=object, keep_default_na=False)


def sell_orders(
    baskets: Iterable[Basket], auction_id: str = "", outcome: Outcome | None = None
) -> "pd.DataFrame":
    """Builds a row for each product of each order. Without an `outcome`, its columns are left out."""
    return table(list(_sell_rows(baskets, auction_id, outcome)), _sell_columns(outcome))


def sell_orders_csv(baskets: Iterable[Basket], auction_id: str, outcome: Outcome | None = None) -> bytes:
    """Returns `to_csv` of `sell_orders`, in much less time and memory."""
    columns = _sell_columns(outcome)
    rows = chain([columns], _sell_rows(baskets, auction_id, outcome))
    file = io.BytesIO()
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        file.write(_csv_lines(batch, len(columns)).encode())
    return file.getvalue()


def _csv_lines(rows: Sequence[tuple[str, ...]], width: int) -> str:
    """Joins the cells as they are, unless one of them may need quotes."""
    text = "\n".join(map(",".join, rows)) + "\n"
    if text.count(",") + text.count("\n") == len(rows) * width and '"' not in text and "\r" not in text:
        return text
    quoted = io.StringIO()
    csv.writer(quoted, lineterminator="\n").writerows(rows)
    return quoted.getvalue()


def _sell_columns(outcome: Outcome | None) -> tuple[str, ...]:
    return tuple(column for column in SELL_COLUMNS if outcome or column not in OUTCOME_COLUMNS)


def _sell_rows(
    baskets: Iterable[Basket], auction_id: str, outcome: Outcome | None
) -> Iterator[tuple[str, ...]]:
    prices_pence = by_window(outcome.prices_pence) if outcome else {}
    for basket in baskets:
        of_basket = (
            auction_id,
            _name(basket.participant),
            _name(basket.unit),
            _text(basket.basket_id),
            basket.service,
            *_span(basket.window),
        )
        loop_id = _name(basket.loop_id)
        of_group = (_name(basket.group_id), _number(basket.min_run_windows))
        prices = prices_pence.get(basket.window, {})
        for order in basket.orders:
            for offer in order.offers:
                order_id = offer.order_id
                of_offer = (
                    order_id if order_id.isalnum() else _text(order_id),
                    order.order_type,
                    offer.product,
                    _name(order.product_id),
                    str(offer.quantity_mw),
                    _price(order.price_pence),
                    loop_id,
                    _time(offer.entry_time),
                )
                award = _award(outcome.sell_awards[order_id], prices[offer.product]) if outcome else ()
                yield of_basket + of_offer + award + of_group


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
    """Builds a row for each contract. Technology and postcode are blank for a unit not in `units`."""
    rows = [
        (
            _name(contract.participant),
            _name(contract.unit),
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
    return table(rows, BY_UNIT_COLUMNS)


def table(
    rows: Sequence[tuple[object, ...]], columns: Sequence[str], without: Sequence[str] = ()
) -> "pd.DataFrame":
    import pandas as pd  # It is slow to import, and many commands need only the names of the columns.

    return pd.DataFrame(rows, columns=[column for column in columns if column not in without], dtype=object)


def _award(award: Award, price_pence: int) -> tuple[str, ...]:
    """Returns the cells of the `OUTCOME_COLUMNS` for one order."""
    return _outcome_cells(award.ratio + 0.0, award.executed_mw, price_pence, award.reason)


@lru_cache(maxsize=2**14)
def _outcome_cells(
    ratio: float, executed_mw: int, price_pence: int, reason: ReasonCode | None
) -> tuple[str, ...]:
    status = {0.0: "REJECTED", 1.0: "EXECUTED"}.get(ratio, "PARTIALLY_EXECUTED")
    return f"{ratio:.{RATIO_DECIMALS}f}", status, str(executed_mw), _price(price_pence), _number(reason)


def _number(number: int | None) -> str:
    return "" if number is None else str(number)


def _text(text: str | None) -> str:
    return guard_text(text) if text else ""


@lru_cache(maxsize=4096)
def _name(text: str | None) -> str:
    """Returns `_text` of a label that recurs."""
    return _text(text)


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
