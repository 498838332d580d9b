"""The first service day that a change can reach (Schedule 2, Timescales)."""

from datetime import date, datetime, timedelta
from typing import get_args

from reserve_auction.market.calendar import LONDON, Window, london_instant
from reserve_auction.market.registration.eligibility import Eligibility, MarketWindow, Weekday
from reserve_auction.market.rulebook import Rulebook

_DAY = timedelta(days=1)


def first_day_not_closed(received: datetime, rulebook: Rulebook) -> date:
    """Returns the first service day whose auction has not closed, by the timetable.

    An auction that closes at the very time of receipt has closed.
    """
    day = _london_date(received)
    while rulebook.timetable.closes.on(day) <= received:
        day += _DAY
    return day


def first_day_after_lead(received: datetime, rulebook: Rulebook, eligibility: Eligibility) -> date:
    """Returns the service day whose auction is held `lead_days` calendar days after the date of receipt."""
    return _london_date(received) + (eligibility.lead_days + rulebook.timetable.closes.days_before) * _DAY


def next_market_window(received: datetime, terms: MarketWindow) -> Window:
    """Returns the market window that is open at `received`, or else the next to open."""
    day = _next(terms.closes_on, _london_date(received))
    if london_instant(day, terms.closes) <= received:
        day += 7 * _DAY
    return Window(london_instant(day - _DAY, terms.opens), london_instant(day, terms.closes))


def first_day_of_allocation(received: datetime, rulebook: Rulebook, terms: MarketWindow) -> date | None:
    """Returns the service day on which an allocation takes effect, or None outside the market window."""
    window = next_market_window(received, terms)
    if received < window.start:
        return None
    evening = _next(terms.effective_on, _london_date(window.end))
    return rulebook.service_day_of(london_instant(evening, rulebook.day_starts))


def service_day_start(service_day: date, rulebook: Rulebook) -> datetime:
    """Returns the instant at which a service day begins."""
    return london_instant(service_day - _DAY, rulebook.day_starts)


def _london_date(instant: datetime) -> date:
    return instant.astimezone(LONDON).date()


def _next(weekday: Weekday, earliest: date) -> date:
    return earliest + (get_args(Weekday).index(weekday) - earliest.weekday()) % 7 * _DAY
