"""What a backtest keeps of one day. It is small, so that a span of years fits in memory."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from pydantic import BaseModel

from reserve_auction.analysis.backtest.notes import Note
from reserve_auction.market.contracts import Contract


class Case(NamedTuple):
    """One outcome of a day, with the contracts of the backtest's units."""

    welfare: Decimal
    cost: Decimal
    contracts: tuple[Contract, ...] = ()


class MarketPair(NamedTuple):
    """A market in our outcome and in the published one."""

    product: str
    start: datetime
    price_pence: int
    published_price_pence: int
    volume_mw: int
    published_volume_mw: int


class ReasonPair(NamedTuple):
    """How many rows of orders had these two fates. A fate is "accepted", or a reason code."""

    side: str
    published: str
    ours: str
    rows: int


class DayFigures(BaseModel):
    service_day: date
    actual: Case
    """As published."""
    new: Case
    """With the new orders, or else cleared afresh."""
    breaches: int

    baseline: Case | None = None
    """With new orders, the outcome from which their effect is measured."""
    actual_mw: dict[str, int] = {}
    """The most that each unit really offered at once."""

    gap: Decimal = Decimal(0)
    """For a day cleared afresh, as are the rest."""
    markets: tuple[MarketPair, ...] = ()
    reasons: tuple[ReasonPair, ...] = ()


class DayReport(BaseModel):
    figures: DayFigures | None
    """None if the day is left out. A note then says why."""
    notes: list[Note]
