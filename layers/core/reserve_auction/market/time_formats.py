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
    """The zone of times with no offset. If unstated it is UTC, and signs of London's clock are checked."""
    date_order: DateOrder | None = None
    """How to read dates such as 01/11/2026. If unstated they are day first, and are checked likewise."""


UNSTATED = TimeFormat()
