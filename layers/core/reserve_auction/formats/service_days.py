"""Reads a service day in whatever form a Python program has it."""

from datetime import date, datetime, time
from numbers import Number

from reserve_auction.formats.tabular.cells import CellError, parse_instant
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook


def as_service_day(day: date | str, rulebook: Rulebook) -> date:
    """Returns the service day that a string, date, datetime or pandas Timestamp names, or raises `Refusal`.

    Midnight, in any zone, names its own date. Any other time names the day that holds it, and with no zone is
    UTC. So the `deliveryStart` of a day's first window, on the evening before, names that day.
    """
    if isinstance(day, date) and not isinstance(day, datetime):
        return day
    refusal = Refusal([Fault("a service day such as 2026-11-01", value=str(day))])
    if isinstance(day, Number):  # It would be read as a spreadsheet's serial number.
        raise refusal
    try:
        instant = parse_instant(str(day).strip())
    except CellError:
        raise refusal from None
    if isinstance(day, datetime) and day.time() == time():
        return day.date()
    return rulebook.service_day_of(instant)
