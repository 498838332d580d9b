"""A BM unit's day (paragraphs 5 and 9). Elexon pays for its energy (12.1)."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.bm.dynamics import declared_capability, notice_minutes
from reserve_auction.settlement.rules.bm.position import Position
from reserve_auction.settlement.rules.bm.room import room_failures
from reserve_auction.settlement.rules.capability import capability_failures
from reserve_auction.settlement.rules.dispatch import Dispatch, accepted_in_bm
from reserve_auction.settlement.rules.envelope import UnitTimings
from reserve_auction.settlement.rules.evidence import BmSegment, BmSetting, PowerAvailable
from reserve_auction.settlement.rules.horizon import Levels, Seconds
from reserve_auction.settlement.rules.lines import Code, Failure
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay


class _Duty(NamedTuple):
    """What a BM unit must be ready for in a window, counting the other units that share it."""

    product: str
    room_mw: int
    ramp_mw: int


class BmDay(UnitDay):
    @cached_property
    def position(self) -> Position:
        return Position(
            self.evidence.of(BmSegment),
            self.evidence.of(BmSetting),
            self.evidence.of(PowerAvailable) if self.details.intermittent else None,
            self.horizon,
            self.terms.bid_offer_pairs,
        )

    @property
    def baseline_mw(self) -> Levels:
        return self.position.notified_mw

    def declared_size_mw(self) -> float:
        limits = (*self.position.rows("MELS"), *self.position.rows("MILS"))
        return max((abs(row.from_mw) for row in limits), default=0)

    def timings(self, reserve: Reserve, sign: int) -> Callable[[int], UnitTimings]:
        return partial(_declared_timings, self.position, reserve, sign)

    def _dispatch(self, product: str, reserve: Reserve) -> Dispatch | None:
        if not (acceptances := self.position.rows("BOALF")):
            return None
        return accepted_in_bm(acceptances, self.position.rows("PN"), reserve.sign(product), self.horizon)

    def _availability_failures(self, contract: Contract, reserve: Reserve) -> Iterator[Failure]:
        duty = self._duty(contract, reserve)
        if (duty, contract.window.start) not in self._passed:
            yield from self._failures_at(self._moments(contract), duty, reserve)

    def _crossover_failures(self, contract: Contract, reserve: Reserve, part: slice) -> Iterator[Failure]:
        duty = self._duty(contract, reserve)
        if (duty, contract.window.end) not in self._passed:
            seconds, sign = self.position.moments(part), reserve.sign(contract.product)
            for failure in room_failures(self.position, seconds, sign, duty.room_mw, self.horizon):
                yield replace(failure, code=Code.COVR)

    @cached_property
    def _passed(self) -> set[tuple[_Duty, datetime]]:
        """The windows that are available. Most are, so those of one duty are first checked all together."""
        held = ((each, self.terms.reserve_of(each.product)) for each in self.holding.contracts)
        alike = group_by(
            ((each, reserve) for each, reserve in held if reserve), lambda pair: self._duty(*pair)
        )
        passed: set[tuple[_Duty, datetime]] = set()
        for duty, own in alike.items():
            seconds = np.concatenate([self._moments(contract) for contract, _ in own])
            if not any(self._failures_at(seconds, duty, own[0][1])):
                passed.update((duty, contract.window.start) for contract, _ in own)
        return passed

    def _failures_at(self, seconds: Seconds, duty: _Duty, reserve: Reserve) -> Iterator[Failure]:
        sign = reserve.sign(duty.product)
        yield from room_failures(self.position, seconds, sign, duty.room_mw, self.horizon)
        capability = declared_capability(self.position, seconds, sign, duty.ramp_mw, reserve)
        yield from capability_failures(capability, duty.ramp_mw, reserve, self.horizon, in_bm=True)

    def _moments(self, contract: Contract) -> Seconds:
        return self.position.moments(self.horizon.seconds(*contract.window))

    def _duty(self, contract: Contract, reserve: Reserve) -> _Duty:
        ramp_mw = contract.quantity_mw + self._shared_mw(contract, {contract.product})
        return _Duty(contract.product, self._room_mw(contract, reserve), ramp_mw)

    def _room_mw(self, contract: Contract, reserve: Reserve) -> int:
        """Returns the room that the BM unit needs: for this contract, and for the units that share it."""
        if not self.holding.shared_contracts:
            return contract.quantity_mw
        is_positive = contract.product == reserve.positive
        products = {each.positive if is_positive else each.negative for each in self.terms.reserves}
        return contract.quantity_mw + self._shared_mw(contract, products)

    def _shared_mw(self, contract: Contract, products: Collection[str]) -> int:
        return sum(
            each.quantity_mw
            for each in self.holding.shared_contracts
            if each.product in products and each.window.overlaps(contract.window)
        )


def _declared_timings(position: Position, reserve: Reserve, sign: int, second: int) -> UnitTimings:
    seconds = np.array([second])
    activation = np.fmax(position.setting("MNZT", seconds)[0], 0)
    notice = np.fmax(notice_minutes(position, seconds, sign, reserve)[0], 0)
    return UnitTimings(round(notice * 60), reserve.activation_seconds(activation))
