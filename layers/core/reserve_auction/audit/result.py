"""A result as its files state it. Nothing here has been checked, so any value may be wrong.

Prices are pence, but need not be whole, and nor need MW: that they are is for the audit to say.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from reserve_auction.market.calendar import Window
from reserve_auction.market.departures import Departure
from reserve_auction.market.faults import Fault
from reserve_auction.market.orders import Book, Market
from reserve_auction.market.rulebook import Rulebook


class RowOutcome(NamedTuple):
    """The outcome columns of one row of an order file."""

    ratio: float
    status: str
    executed_mw: float
    price_pence: float
    reason: int | None


class SummaryRow(NamedTuple):
    row: int
    market: Market
    service: str
    volume_mw: float
    price_pence: float


class ContractRow(NamedTuple):
    row: int
    participant: str
    unit: str
    market: Market
    service: str
    quantity_mw: float
    price_pence: float


@dataclass(frozen=True, slots=True)
class ClearingRecord:
    """What `clearing.json` claims. Amounts are pounds."""

    status: str
    welfare: Decimal
    bound: Decimal
    cost: Decimal
    gap: Decimal | None = None
    auction_id: str | None = None
    sell_rows: int | None = None
    buy_rows: int | None = None
    finer_reason_codes: bool = False
    """Whether 24 and 33 are given wherever they fit. If not, 22 and 31 may stand for them."""
    departures: tuple[Departure, ...] = ()
    """The departures of the published day whose orders were cleared."""


class LeftOut(NamedTuple):
    """A published row that is not in the book, since the model cannot express its order."""

    product: str
    window: Window
    traded: bool


@dataclass(frozen=True, slots=True)
class PublishedResult:
    rulebook: Rulebook
    book: Book
    order_faults: tuple[Fault, ...]
    """Where the book breaks paragraphs 7 to 9, its departures aside. It then holds what was understood."""
    sell_outcomes: Mapping[int, RowOutcome]
    """By `Offer.row`."""
    buy_outcomes: Mapping[int, RowOutcome]
    """By `BuyOrder.row`."""
    summary: tuple[SummaryRow, ...]
    contracts: tuple[ContractRow, ...] | None
    record: ClearingRecord | None
    """None for NESO's files. With a record the result is this project's, and must be whole."""
    auction_ids: frozenset[str] = frozenset()
    """Every id that the rows give."""
    file_names: tuple[str, ...] = ()
    named_excerpts: frozenset[str] = frozenset()
    """Which of sell_orders, buy_orders and results_by_unit have "excerpt" in their file's name."""
    excluded_rows: int = 0
    """NESO's `EXCLUDED` rows, which took no part in the auction and are not in the book."""
    left_out: tuple[LeftOut, ...] = ()
    changed_settings: tuple[str, ...] = ()
    """The settings in which the rulebook differs from the packaged one whose name it has."""
