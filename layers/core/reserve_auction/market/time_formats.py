"""What a sender can state about the times in a file: their zone, and the order of day and month."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from reserve_auction.market.faults import Fault, Refusal

_Choice = TypeVar("_Choice", bound=StrEnum)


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


def time_format_named(timezone: str | None, date_order: str | None) -> TimeFormat:
    """Parses the API's two keywords, in any case and spacing."""
    return TimeFormat(_choice(Zone, "timezone", timezone), _choice(DateOrder, "date_order", date_order))


def _choice(choices: type[_Choice], keyword: str, given: str | None) -> _Choice | None:
    if given is None:
        return None
    try:
        return choices(re.sub("[ _]", "-", str(given).strip().lower()).removeprefix("europe/"))
    except ValueError:
        expected = f"a {keyword} of " + " or ".join(f'"{choice}"' for choice in choices)
        raise Refusal([Fault(expected, value=str(given))]) from None
