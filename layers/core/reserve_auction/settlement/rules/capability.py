"""Checks a unit's declared parameters against the service's (Schedule 2; Slow Reserve design, section 5)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reserve_auction.settlement.rules.evidence import UnitDetails
from reserve_auction.settlement.rules.horizon import HALF_A_WATT, Horizon, Levels, Seconds, first_of
from reserve_auction.settlement.rules.lines import Code, Failure, shown
from reserve_auction.settlement.rules.terms import Reserve


@dataclass(frozen=True, slots=True)
class Capability:
    """How a unit says that it can deliver a contract, at each second at which that changes."""

    seconds: Seconds
    notice_minutes: Levels
    ramp_minutes: Levels
    cease_minutes: Levels
    slowest_mw_per_minute: Levels
    fastest_mw_per_minute: Levels
    activation_minutes: Levels
    recovery_minutes: Levels


def notified_capability(unit: UnitDetails, quantity_mw: int, second: int) -> Capability:
    """Returns a non-BM unit's capability. It ceases as fast as it responds, and a blank cannot fail it."""
    rate = unit.ramp_mw_per_minute
    ramp_minutes = quantity_mw / rate if rate else 0
    values = (unit.notice_minutes, ramp_minutes, 0, rate or np.inf, rate)
    periods = (unit.activation_minutes, unit.recovery_minutes)
    return Capability(np.array([second]), *(np.array([value or 0.0]) for value in (*values, *periods)))


def capability_failures(
    capability: Capability, quantity_mw: int, reserve: Reserve, horizon: Horizon, *, in_bm: bool
) -> Iterator[Failure]:
    notice_limit = reserve.notice_limit_minutes(in_bm=in_bm)
    response_minutes = capability.notice_minutes + capability.ramp_minutes
    for code, subject, minutes, limit in (
        (Code.RESP, "notice", capability.notice_minutes, notice_limit),
        (Code.RESP, "notice plus ramp", response_minutes, reserve.max_full_delivery_minutes),
        (Code.CEAS, "notice plus ramp back", capability.cease_minutes, reserve.cease_minutes),
        (
            Code.MNZT,
            "minimum activation period",
            capability.activation_minutes,
            reserve.max_activation_minutes,
        ),
        (Code.MZT, "recovery period", capability.recovery_minutes, reserve.max_recovery_minutes),
    ):
        if limit is not None and (index := first_of(~(minutes <= limit + HALF_A_WATT))) is not None:
            at, most = horizon.instant(capability.seconds[index]), f"at most {shown(limit, 'min')}"
            yield Failure(code, reserve.source, at, subject, shown(minutes[index], "min"), most)
    yield from _rate_failures(capability, quantity_mw, reserve, horizon)


def _rate_failures(
    capability: Capability, quantity_mw: int, reserve: Reserve, horizon: Horizon
) -> Iterator[Failure]:
    def failure(code: Code, index: int, rates: Levels, limit: str) -> Failure:
        at = horizon.instant(capability.seconds[index])
        return Failure(code, reserve.source, at, "declared ramp rate", shown(rates[index], "MW/min"), limit)

    least = reserve.min_ramp_mw_per_minute
    if least and (index := first_of(~(capability.slowest_mw_per_minute >= least))) is not None:
        yield failure(Code.RESP, index, capability.slowest_mw_per_minute, f"at least {least} MW/min")
    if ramp := reserve.ramp_limit:
        most = ramp.mw_per_minute(quantity_mw)
        limited = capability.notice_minutes > ramp.above_notice_minutes
        if (index := first_of(limited & (capability.fastest_mw_per_minute > most + HALF_A_WATT))) is not None:
            yield failure(
                Code.SRMP, index, capability.fastest_mw_per_minute, f"at most {shown(most, 'MW/min')}"
            )
