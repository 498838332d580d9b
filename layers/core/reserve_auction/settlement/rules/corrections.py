"""Adjustments to months that have been invoiced, and interest on them (Schedule 5, paragraphs 5 and 9)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction

from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import format_pence
from reserve_auction.settlement.rules.evidence import BaseRate
from reserve_auction.settlement.rules.lines import Line, LineKind, whole_pence
from reserve_auction.settlement.rules.terms import PaymentTerms
from reserve_auction.settlement.rules.timetable import Month

Payment = tuple[str, str, Window, LineKind]
"""A unit, a product, a window, and what is paid for."""


def adjustments(stated: Iterable[Line], correct: Iterable[Line]) -> Iterator[Line]:
    """Yields a line for each payment that differs, or is no longer held. `stated` includes adjustments."""
    before, after = group_by(stated, payment_of), group_by(correct, payment_of)
    for payment in before | after:
        old, new = before.get(payment, []), after.get(payment, [])
        was, now = (sum(line.amount_pence for line in lines) for lines in (old, new))
        was_held, is_held = (bool(lines) and all(each.held_for for each in lines) for lines in (old, new))
        if was != now or (was_held and not is_held):
            stated_as = "held" if was_held else format_pence(was)
            yield replace(
                (new or old)[0],
                kind=LineKind.ADJUSTMENT,
                adjusts=payment[-1],
                amount_pence=now - was,
                instructed_seconds=0,
                instructed_joules=0,
                delivered_joules=0,
                forfeited_pence=0,
                held_for="",
                held_pence=0,
                failures=tuple(failure for line in new for failure in line.failures),
                reference=f"{payment[-1]} stated as {stated_as}, now {format_pence(now)}",
            )


def interest_line(
    participant: str,
    month: Month,
    pence: int,
    days: tuple[date, date],
    rates: Sequence[BaseRate],
    terms: PaymentTerms,
) -> Line:
    """Returns simple interest from the first of `days` to the eve of the second, at each day's own rate."""
    start, end = days[0], max(days)
    by_date = sorted(rates, key=lambda rate: rate.effective_from)
    percent_days = sum(
        _percent_on(start + timedelta(days=count), by_date) for count in range((end - start).days)
    )
    return Line(
        participant,
        "",
        "",
        month.days[0],
        Window(datetime.combine(start, time(), UTC), datetime.combine(end, time(), UTC)),
        LineKind.INTEREST,
        amount_pence=whole_pence(Fraction(pence * percent_days, 100 * terms.days_in_year)),
        reference=f"on {format_pence(pence)} for {month}, from {start} to {end}",
    )


def _percent_on(day: date, rates: Sequence[BaseRate]) -> Fraction:
    for rate in reversed(rates):
        if rate.effective_from <= day:
            return Fraction(rate.percent)
    raise Refusal([Fault(f"a base rate in force on {day}, for interest on an adjustment", file="base_rates")])


def payment_of(line: Line) -> Payment:
    return line.unit, line.product, line.window, line.adjusts or line.kind
