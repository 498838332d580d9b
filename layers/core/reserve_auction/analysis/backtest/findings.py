"""All that a backtest found, from which its tables, its page and its summary are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from reserve_auction.analysis.backtest.figures import DayFigures
from reserve_auction.analysis.backtest.notes import Note


@dataclass(frozen=True)
class Findings:
    span: Sequence[date]
    days: Sequence[DayFigures]
    """The days that were cleared, in order."""
    notes: Sequence[Note]
    source: str | None
    """The name of the file or function that gave the new orders, or None if days were cleared afresh."""
    mw: Mapping[str, float | None]
    """The MW of each unit whose orders were replaced, or None if it never offered any."""
    time_limit_s: float
    resumed: int
    """How many of the days an earlier run had finished."""

    @property
    def left_out(self) -> list[date]:
        cleared = {day.service_day for day in self.days}
        return [day for day in self.span if day not in cleared]
