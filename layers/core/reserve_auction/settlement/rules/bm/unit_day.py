"""A BM unit's day (paragraphs 5 and 9). Elexon pays for its energy (12.1)."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from reserve_auction.market.contracts import Contract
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
        window, sign = self.horizon.seconds(*contract.window), reserve.sign(contract.product)
        seconds = self.position.moments(window)
        yield from room_failures(self.position, seconds, sign, self._room_mw(contract, reserve), self.horizon)
        quantity_mw = contract.quantity_mw + self._shared_mw(contract, {contract.product})
        capability = declared_capability(self.position, seconds, sign, quantity_mw, reserve)
        yield from capability_failures(capability, quantity_mw, reserve, self.horizon, in_bm=True)

    def _crossover_failures(self, contract: Contract, reserve: Reserve, part: slice) -> Iterator[Failure]:
        seconds, sign = self.position.moments(part), reserve.sign(contract.product)
        for failure in room_failures(
            self.position, seconds, sign, self._room_mw(contract, reserve), self.horizon
        ):
            yield replace(failure, code=Code.COVR)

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
