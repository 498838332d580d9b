"""A non-BM unit's energy and its payment (10.9, 12.2, Schedule 4)."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from reserve_auction.market.calendar import Window
from reserve_auction.settlement.rules.baselines import baseline_failures
from reserve_auction.settlement.rules.dispatch import Call, Dispatch
from reserve_auction.settlement.rules.horizon import (
    PERIOD_SECONDS,
    Levels,
    joules,
    overlap,
    seconds_above_zero,
)
from reserve_auction.settlement.rules.lines import JOULES_PER_MWH, Code, Failure, Line, LineKind, whole_pence
from reserve_auction.settlement.rules.non_bm_day import NonBmDay
from reserve_auction.settlement.rules.terms import Reserve


def utilisation_lines(day: NonBmDay) -> Iterator[Line]:
    """Yields a line for each instruction and settlement period, whether or not the unit has a contract."""
    counted_mw: dict[int, Levels] = {}
    for reserve in (each for each in day.terms.reserves if not each.bm_only):
        for product in (reserve.positive, reserve.negative):
            if delivery := day.delivery(product, reserve):
                sign, dispatch = reserve.sign(product), delivery.dispatch
                # Energy that one service has paid for is not there for another.
                capped_mw = delivery.credited_mw(counted_mw.get(sign))
                counted_mw[sign] = counted_mw.get(sign, 0) + np.fmax(capped_mw, 0)
                yield from _product_lines(day, product, reserve, dispatch, capped_mw)


def _product_lines(
    day: NonBmDay, product: str, reserve: Reserve, dispatch: Dispatch, capped_mw: Levels
) -> Iterator[Line]:
    own_day = day.horizon.seconds(*day.terms.span_of(day.holding.service_day))
    for index, call in enumerate(dispatch.calls):
        for period in _periods(overlap(call.part, own_day)):
            in_force = dispatch.call_index[period] == index
            if joules(asked_mw := dispatch.expected_mw[period][in_force]):
                delivered = joules(capped_mw[period][in_force])
                yield _line(day, product, reserve, call, period, asked_mw, delivered)


def _line(
    day: NonBmDay, product: str, reserve: Reserve, call: Call, period: slice, asked_mw: Levels, delivered: int
) -> Line:
    window = Window(day.horizon.instant(period.start), day.horizon.instant(period.stop))
    sign, price = reserve.sign(product), _price_pence(day, product, call, period)
    unproven = (
        *baseline_failures(day.baseline_mw, period, day.horizon, Code.DATA, "12.2, 20.2"),
        *day.metering_failures(period, reserve),
    )
    unpriced = Failure(
        Code.ADEC, "Schedule 4", window.start, "utilisation price", "none", "one by gate closure"
    )
    value = whole_pence(Fraction(sign * delivered * (price or 0), JOULES_PER_MWH))
    return Line(
        day.details.participant,
        day.details.unit,
        product,
        day.holding.service_day,
        window,
        LineKind.UTILISATION,
        amount_pence=0 if unproven else value,
        price_pence=price,
        instructed_seconds=seconds_above_zero(asked_mw),
        instructed_joules=joules(asked_mw),
        delivered_joules=0 if unproven else delivered,
        sign=sign,
        forfeited_pence=value if unproven else 0,
        failures=unproven if price is not None else (*unproven, unpriced),
        reference=call.label,
    )


def _price_pence(day: NonBmDay, product: str, call: Call, period: slice) -> int | None:
    """Returns the period's own price, or else that of the latest window that the instruction ran through."""
    earlier = reversed(_periods(slice(call.part.start, period.stop)))
    prices = (day.declarations.price_pence(product, day.horizon.instant(each.start)) for each in earlier)
    return next((price for price in prices if price is not None), None)


def _periods(part: slice) -> list[slice]:
    """Returns the settlement periods that `part` touches."""
    first = part.start - part.start % PERIOD_SECONDS if part.start < part.stop else part.stop
    return [slice(start, start + PERIOD_SECONDS) for start in range(first, part.stop, PERIOD_SECONDS)]
