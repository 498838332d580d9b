"""A BM unit's day (paragraphs 5 and 9). Elexon pays for its energy (12.1)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.baselines import baseline_failures
from reserve_auction.settlement.rules.bm.dynamics import declared_capability, notice_minutes
from reserve_auction.settlement.rules.bm.position import Position
from reserve_auction.settlement.rules.bm.room import room_failures
from reserve_auction.settlement.rules.capability import capability_failures
from reserve_auction.settlement.rules.dispatch import Dispatch, accepted_in_bm
from reserve_auction.settlement.rules.envelope import UnitTimings
from reserve_auction.settlement.rules.evidence import BmSegment, BmSetting, PowerAvailable
from reserve_auction.settlement.rules.horizon import Levels
from reserve_auction.settlement.rules.lines import Code, Failure
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay


class BmDay(UnitDay):
    @cached_property
    def _position(self) -> Position:
        return Position(
            self.evidence.of(BmSegment),
            self.evidence.of(BmSetting),
            self.evidence.of(PowerAvailable) if self.details.intermittent else None,
            self.horizon,
            self.terms.bid_offer_pairs,
        )

    @property
    def baseline_mw(self) -> Levels:
        return self._position.notified_mw

    def declared_size_mw(self) -> float:
        limits = (*self._position.rows("MELS"), *self._position.rows("MILS"))
        return max((abs(row.from_mw) for row in limits), default=0)

    def timings(self, reserve: Reserve, sign: int) -> Callable[[int], UnitTimings]:
        return partial(_declared_timings, self._position, reserve, sign)

    def _dispatch(self, product: str, reserve: Reserve) -> Dispatch | None:
        if not (acceptances := self._position.rows("BOALF")):
            return None
        return accepted_in_bm(acceptances, self._position.rows("PN"), reserve.sign(product), self.horizon)

    def _availability_failures(self, contract: Contract, reserve: Reserve) -> Iterator[Failure]:
        window, sign = self.horizon.seconds(*contract.window), reserve.sign(contract.product)
        seconds = self._position.moments(window)
        yield from baseline_failures(self.baseline_mw, window, self.horizon, Code.DATA, "5.3.1, 5.13")
        yield from room_failures(self._position, seconds, sign, contract.quantity_mw, self.horizon)
        capability = declared_capability(self._position, seconds, sign, contract.quantity_mw, reserve)
        yield from capability_failures(capability, contract.quantity_mw, reserve, self.horizon, in_bm=True)

    def _crossover_failures(self, contract: Contract, reserve: Reserve, part: slice) -> Iterator[Failure]:
        seconds, sign = self._position.moments(part), reserve.sign(contract.product)
        yield from baseline_failures(self.baseline_mw, part, self.horizon, Code.COVR, "5.3.1, 9.3")
        for failure in room_failures(self._position, seconds, sign, contract.quantity_mw, self.horizon):
            yield replace(failure, code=Code.COVR)


def _declared_timings(position: Position, reserve: Reserve, sign: int, second: int) -> UnitTimings:
    seconds = np.array([second])
    activation = np.fmax(position.setting("MNZT", seconds)[0], 0)
    notice = np.fmax(notice_minutes(position, seconds, sign, reserve)[0], 0)
    return UnitTimings(round(notice * 60), reserve.activation_seconds(activation))
