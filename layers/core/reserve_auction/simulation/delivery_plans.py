"""What each simulated unit is asked to do, and what goes wrong. Every unit rests at 0 MW."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.statements.files import file_stem
from reserve_auction.simulation.random_draws import RandomDraws

_CALL_MINUTES = (3, 4, 21, 22)
"""Minutes into the window: the start, full delivery, the cease, and the return."""
_MISHAP_SECONDS = range(19 * 60, 20 * 60)
"""The seconds of a window in which a unit sags, or its meter is silent."""


class Mishap(StrEnum):
    UNDER_DELIVERY = "CDEL"
    SILENT_METER = "DATA"
    WRONG_DECLARATION = "ADEC"
    SHORT_OF_ROOM = "AVAL"


@dataclass(slots=True)
class UnitPlan:
    unit: str
    participant: str
    contracts: list[Contract]
    """Its reserve contracts. Response needs no evidence."""
    signs: dict[str, int]
    in_bm: bool
    price: int
    periods: dict[datetime, int]
    """The start of each period that needs evidence, and the seconds between its readings."""
    calls: list[Contract]
    registered_bm_unit: str = ""
    mishap: tuple[Contract, Mishap] | None = None

    @property
    def bm_unit(self) -> str:
        return self.registered_bm_unit or f"E_{file_stem(self.unit).upper()}"

    @property
    def size_mw(self) -> int:
        return max((each.quantity_mw for each in self.contracts), default=1)

    def suffers(self, contract: Contract, mishap: Mishap) -> bool:
        return self.mishap == (contract, mishap)

    def points(self, call: Contract) -> list[tuple[datetime, float]]:
        times = (call.window.start + timedelta(minutes=minutes) for minutes in _CALL_MINUTES)
        return list(zip(times, self._levels(call), strict=True))

    def readings(self, start: datetime, interval: int) -> Iterator[tuple[int, float]]:
        seconds = np.arange(0, PERIOD_SECONDS, interval)
        mw, in_mishap = (
            np.zeros(len(seconds)),
            (seconds >= _MISHAP_SECONDS.start) & (seconds < _MISHAP_SECONDS.stop),
        )
        for call in (each for each in self.calls if each.window.start == start):
            wobble = 1 + (seconds // 45 % 3) / 100
            mw = np.interp(seconds, [minutes * 60 for minutes in _CALL_MINUTES], self._levels(call)) * wobble
            mw[in_mishap] *= 0.8 if self.suffers(call, Mishap.UNDER_DELIVERY) else 1
        if self.mishap and self.mishap[1] is Mishap.SILENT_METER and self.mishap[0].window.start == start:
            seconds, mw = seconds[~in_mishap], mw[~in_mishap]
        return zip(seconds.tolist(), (mw.round(3) + 0.0).tolist(), strict=True)

    def _levels(self, call: Contract) -> list[float]:
        full = self.signs[call.product] * call.quantity_mw
        return [0, full, full, 0]


def plan_units(
    contracts: Sequence[Contract], terms: Terms, seed: int, bm_units: Mapping[str, str]
) -> list[UnitPlan]:
    """Plans each unit, with every other one in the BM. Each mishap goes to one unit, if any can have it."""
    ordered = sorted(contracts, key=lambda each: (each.unit, each.window, each.product))
    plans: list[UnitPlan] = []
    for unit, own in group_by(ordered, lambda each: each.unit).items():
        last_in_bm = next((plan.in_bm for plan in reversed(plans) if plan.contracts), True)
        plan = _plan(
            own, terms, RandomDraws(seed, "delivery", unit), in_bm=unit in bm_units or not last_in_bm
        )
        plans.append(replace(plan, registered_bm_unit=bm_units.get(unit, "")))
    for mishap in (
        Mishap.UNDER_DELIVERY,
        Mishap.SHORT_OF_ROOM,
        Mishap.WRONG_DECLARATION,
        Mishap.SILENT_METER,
    ):
        if unlucky := next((plan for plan in plans if _can_suffer(plan, mishap)), None):
            unlucky.mishap = (unlucky.calls[0], mishap)
    return plans


def _plan(contracts: Sequence[Contract], terms: Terms, chance: RandomDraws, *, in_bm: bool) -> UnitPlan:
    held = [(each, reserve) for each in contracts if (reserve := terms.reserve_of(each.product))]
    periods: dict[datetime, int] = {}
    for contract, reserve in held:
        for start in contract.window:
            periods[start] = min(periods.get(start, PERIOD_SECONDS), reserve.metering_seconds)
    windows = group_by((each for each, _ in held), lambda each: each.window).values()
    return UnitPlan(
        contracts[0].unit,
        contracts[0].participant,
        [each for each, _ in held],
        {each.product: reserve.sign(each.product) for each, reserve in held},
        in_bm or any(reserve.bm_only for _, reserve in held),
        chance.whole(80, 160),
        dict(sorted(periods.items())),
        [chance.one_of(own) for place, own in enumerate(windows) if not place or chance.happens(0.1)],
    )


def _can_suffer(plan: UnitPlan, mishap: Mishap) -> bool:
    needs_bm = {Mishap.SHORT_OF_ROOM: True, Mishap.WRONG_DECLARATION: False}.get(mishap, plan.in_bm)
    return bool(plan.calls) and not plan.mishap and plan.in_bm == needs_bm
