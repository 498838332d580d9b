"""Service days and their windows. Instants are UTC, the calendar is London's, periods exclude their end."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

LONDON = ZoneInfo("Europe/London")
HALF_HOUR = timedelta(minutes=30)
YEARS = range(2000, 2200)
"""The years that an instant in a file may have. Any other is taken for a slip."""


class Window(NamedTuple):
    start: datetime
    end: datetime

    @property
    def half_hours(self) -> int:
        return (self.end - self.start) // HALF_HOUR

    def overlaps(self, other: "Window") -> bool:
        """Returns whether the two are concomitant (Schedule 1): they share at least one instant."""
        return self.start < other.end and other.start < self.end

    def covers(self, other: "Window") -> bool:
        return self.start <= other.start and other.end <= self.end


def london_instant(day: date, at: time) -> datetime:
    """Returns the instant at which London's clocks show `at` on `day`."""
    return datetime.combine(day, at, LONDON).astimezone(UTC)


@lru_cache(maxsize=4096)
def service_day_of(instant: datetime, day_starts: time) -> date:
    """Returns the service day that holds `instant`. A service day is named for the date on which it ends."""
    local = instant.astimezone(LONDON)
    return local.date() + timedelta(days=local.time() >= day_starts)


@lru_cache(maxsize=256)
def windows_of(service_day: date, day_starts: time, window_minutes: int) -> tuple[Window, ...]:
    """Returns a service day's windows, in order.

    Windows begin by London's clocks. When the clocks change there are therefore 46 or 50 half hours, and the
    four-hour block that holds the change lasts three or five hours.
    """
    day = Window(
        london_instant(service_day - timedelta(days=1), day_starts), london_instant(service_day, day_starts)
    )
    half_hours = (day.start + step * HALF_HOUR for step in range(day.half_hours))
    starts = [
        instant
        for instant in half_hours
        if (_minute_of_day(instant.astimezone(LONDON).time()) - _minute_of_day(day_starts)) % window_minutes
        == 0
    ]
    return tuple(Window(start, end) for start, end in pairwise([*starts, day.end]))


def settlement_periods(day: date) -> tuple[Window, ...]:
    """Returns the half hours of one of Elexon's settlement dates, which begins at midnight in London."""
    return windows_of(day + timedelta(days=1), time(), 30)


def portal_time(instant: datetime) -> str:
    """Formats an instant as the data portal spells it: UTC, to the second, with no offset."""
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S")


def _minute_of_day(at: time) -> int:
    return at.hour * 60 + at.minute
