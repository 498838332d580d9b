"""What a sender can state about the times in a file: their zone, and the order of day and month."""

from dataclasses import dataclass
from enum import StrEnum


class Zone(StrEnum):
    UTC = "utc"
    LONDON = "london"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


@dataclass(frozen=True, slots=True)
class TimeFormat:
    zone: Zone | None = None
    """Of times that have no offset. Where none is stated they are UTC, and are checked for London's clock."""
    date_order: DateOrder | None = None
    """Of dates such as 01/11/2026. Where none is stated they are day first, and are checked likewise."""


UNSTATED = TimeFormat()
