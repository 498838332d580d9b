"""Formats counts, times and lines for people to read."""

from collections.abc import Iterable
from datetime import datetime

from reserve_auction.market.calendar import LONDON, Window


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def london_time(instant: datetime) -> str:
    return instant.astimezone(LONDON).strftime("%Y-%m-%d %H:%M:%S %Z")


def london_period(period: Window) -> str:
    """Formats a period as "17:00-19:00 GMT", or as "23:00 BST-03:00 GMT" when the clocks change."""
    start, end = (instant.astimezone(LONDON).strftime("%H:%M %Z") for instant in period)
    return f"{start.removesuffix(end[-4:])}-{end}"


def dated_period(period: Window) -> str:
    """Formats a period as "2026-11-01 17:00-19:00 GMT"."""
    return f"{period.start.astimezone(LONDON).date()} {london_period(period)}"


def as_text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
