"""Windows as London's clocks show them."""

from datetime import datetime, timedelta
from functools import lru_cache

from reserve_auction.market.calendar import HALF_HOUR, LONDON, Window


def half_hours_of(span: Window) -> list[datetime]:
    """Returns every half hour's start, and the end of the last."""
    return [span.start + step * HALF_HOUR for step in range(span.half_hours + 1)]


@lru_cache(maxsize=64)
def clock_change(day: Window) -> datetime | None:
    """Returns the instant within `day` at which the clocks change, if they do."""
    return next((at for at in half_hours_of(day) if _offset(at) != _offset(day.start)), None)


def clock_note(day: Window) -> str | None:
    """Returns a sentence about the change of clocks, on a day that has one."""
    if clock_change(day) is None:
        return None
    length = f"the day has {day.half_hours} half hours"
    if _offset(day.end) < _offset(day.start):
        return f"The clocks go back at 02:00 BST, so 01:00 comes twice and {length}."
    return f"The clocks go forward at 01:00 GMT to 02:00 BST, so {length}."


@lru_cache(maxsize=1024)
def window_label(window: Window, day: Window) -> str:
    """Returns the window's London times, with BST or GMT only on a day that has both."""
    start, end = window.start.astimezone(LONDON), window.end.astimezone(LONDON)
    dash = "\N{EN DASH}"
    if clock_change(day) is None:
        return f"{start:%H:%M}{dash}{end:%H:%M}"
    if start.tzname() == end.tzname():
        return f"{start:%H:%M}{dash}{end:%H:%M %Z}"
    return f"{start:%H:%M %Z}{dash}{end:%H:%M %Z}"


def _offset(instant: datetime) -> timedelta:
    return instant.astimezone(LONDON).utcoffset() or timedelta()
