"""Months, Business Days, and what falls due on them (Schedule 5)."""

import re
from calendar import monthrange
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import holidays

from reserve_auction.market.calendar import YEARS
from reserve_auction.settlement.rules.terms import PaymentTerms

_SATURDAY = 5


class Month(NamedTuple):
    year: int
    number: int

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    @classmethod
    def parse(cls, text: str) -> "Month":
        """Reads YYYY-MM. Raises `ValueError` for anything else."""
        found = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", text, re.ASCII)
        if not found or int(found[1]) not in YEARS:
            raise ValueError(text)
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def days(self) -> list[date]:
        return [date(*self, day) for day in range(1, monthrange(*self)[1] + 1)]

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)


class DueDates(NamedTuple):
    statement: date
    invoice: date


def due_dates(month: Month, terms: PaymentTerms) -> DueDates:
    """Returns the days on which the statement and the invoice for `month` fall due."""
    counts = (terms.statement_day, terms.invoice_day)
    return DueDates(*(business_days_after(month.days[-1], count, terms) for count in counts))


def last_day_to_dispute(issued_on: date, terms: PaymentTerms) -> date:
    return business_days_after(issued_on, terms.dispute_days, terms)


def payment_day(invoiced_on: date, terms: PaymentTerms) -> date:
    return business_days_after(invoiced_on, terms.payment_days, terms)


def last_day_to_correct(first_issued_on: date, terms: PaymentTerms) -> date:
    """Returns the last day before a statement is final (paragraph 6). From 29 February it is 28 February."""
    days = Month.of(first_issued_on).plus(terms.final_after_months).days
    return days[min(first_issued_on.day, len(days)) - 1]


def business_days_after(day: date, count: int, terms: PaymentTerms) -> date:
    while count:
        day += timedelta(days=1)
        count -= is_business_day(day, terms)
    return day


def is_business_day(day: date, terms: PaymentTerms) -> bool:
    return day.weekday() < _SATURDAY and day not in _bank_holidays(day.year) | set(terms.extra_holidays)


@cache
def _bank_holidays(year: int) -> frozenset[date]:
    """Returns the bank holidays of England and Wales."""
    return frozenset(holidays.country_holidays("GB", subdiv="ENG", years=year))
