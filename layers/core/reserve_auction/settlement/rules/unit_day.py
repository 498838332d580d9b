"""What BM and non-BM units have in common on a service day: metering, a baseline, and calls to deliver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

from reserve_auction.market.calendar import HALF_HOUR, Window
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.delivery import Delivery
from reserve_auction.settlement.rules.dispatch import Dispatch
from reserve_auction.settlement.rules.envelope import Background, UnitTimings
from reserve_auction.settlement.rules.evidence import MeteringLeave, OtherService
from reserve_auction.settlement.rules.holdings import Holding, UnitEvidence
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, Horizon, Levels
from reserve_auction.settlement.rules.lines import Failure
from reserve_auction.settlement.rules.metering import Metering, ReadingsBySecond, read_meter
from reserve_auction.settlement.rules.other_services import other_services_mw
from reserve_auction.settlement.rules.terms import Reserve, Terms


class UnitDay(ABC):
    def __init__(self, holding: Holding, evidence: UnitEvidence, terms: Terms) -> None:
        self.holding, self.evidence, self.terms = holding, evidence, terms
        self.details = holding.details
        self.horizon = Horizon.of(holding.service_day, terms)
        self._by_interval: dict[int, ReadingsBySecond] = {}
        self._deliveries: dict[str, Delivery | None] = {}

    @property
    @abstractmethod
    def baseline_mw(self) -> Levels: ...

    @abstractmethod
    def declared_size_mw(self) -> float:
        """Returns the most that the unit has said it can export or import."""

    @abstractmethod
    def timings(self, reserve: Reserve, sign: int) -> Callable[[int], UnitTimings]:
        """Returns a function from a second to the unit's timings then.

        It must not refer to `self`: a cycle would keep the day's arrays in memory.
        """

    @abstractmethod
    def _dispatch(self, product: str, reserve: Reserve) -> Dispatch | None:
        """Returns the unit's calls in a product, or None if it was never called."""

    @abstractmethod
    def _availability_failures(self, contract: Contract, reserve: Reserve) -> Iterator[Failure]: ...

    @abstractmethod
    def _crossover_failures(self, contract: Contract, reserve: Reserve, part: slice) -> Iterator[Failure]: ...

    def _other_calls_mw(self, reserve: Reserve) -> Levels | None:
        """Returns the unit's calls in other reserve services. A BM unit's acceptances serve them all."""
        return None

    def _crossover_seconds(self, contract: Contract, reserve: Reserve) -> int:
        """Returns the longest crossover, which is what the Minimum Activation Period needs (Schedule 1)."""
        last = self.horizon.second(contract.window.end) - 1
        activation = self.timings(reserve, reserve.sign(contract.product))(last).activation
        return max(activation, round(self.terms.least_crossover_minutes * 60)) if activation else 0

    def failures(self, contract: Contract, reserve: Reserve) -> Iterator[Failure]:
        """Yields everything in the unit's own evidence that forfeits a window's availability payment."""
        window = self.horizon.seconds(*contract.window)
        yield from self._availability_failures(contract, reserve)
        yield from self.metering_failures(slice(window.start, window.stop + PERIOD_SECONDS), reserve)
        delivery = self.delivery(contract.product, reserve)
        if delivery:
            yield from delivery.failures(window, contract.quantity_mw)
        if self.other_services(reserve, Window(contract.window.end, contract.window.end + HALF_HOUR)):
            return  # 8.2, 8.7: no crossover can be asked of it.
        if length := self._crossover_seconds(contract, reserve):
            yield from self._crossover_failures(contract, reserve, slice(window.stop, window.stop + length))
        if delivery:
            yield from delivery.crossover_failures(window, contract.quantity_mw)

    def other_services(self, reserve: Reserve, span: Window) -> list[Contract]:
        """Returns the unit's contracts in other services that overlap `span`."""
        return [contract for contract in self._other_services[reserve.name] if contract.window.overlaps(span)]

    def metered(self, reserve: Reserve) -> ReadingsBySecond:
        if reserve.metering_seconds not in self._by_interval:
            self._by_interval[reserve.metering_seconds] = self.metering.by_second(reserve.metering_seconds)
        return self._by_interval[reserve.metering_seconds]

    def metering_failures(self, part: slice, reserve: Reserve) -> Iterator[Failure]:
        return self.metering.failures(part, self.metered(reserve))

    def delivery(self, product: str, reserve: Reserve) -> Delivery | None:
        if product not in self._deliveries:
            dispatch = self._dispatch(product, reserve)
            self._deliveries[product] = self._measured(dispatch, product, reserve) if dispatch else None
        return self._deliveries[product]

    def _measured(self, dispatch: Dispatch, product: str, reserve: Reserve) -> Delivery:
        sign, metered = reserve.sign(product), self.metered(reserve)
        others_mw = self.other_services_mw
        adjusted_mw = self.baseline_mw if others_mw is None else self.baseline_mw + others_mw
        return Delivery(
            dispatch,
            sign * (metered.mw - adjusted_mw[metered.read_at]),
            Background(self.baseline_mw, others_mw, self._other_calls_mw(reserve)),
            metered.read_at,
            self.timings(reserve, sign),
            self.details.bm_unit is not None,
            reserve,
            self.terms,
            self.horizon,
        )

    @cached_property
    def other_services_mw(self) -> Levels | None:
        """What other services had the unit deliver, export positive, or None if the operator names none."""
        return other_services_mw(self.evidence.of(OtherService), self.horizon)

    @cached_property
    def _other_services(self) -> dict[str, list[Contract]]:
        held = (*self.holding.contracts, *self.holding.next_contracts)
        return {
            reserve.name: [each for each in held if each.product not in (reserve.positive, reserve.negative)]
            for reserve in self.terms.reserves
        }

    @cached_property
    def metering(self) -> Metering:
        day = self.holding.service_day
        by_leave = any(leave.span == self.terms.span_of(day) for leave in self.evidence.of(MeteringLeave))
        deadline = self.terms.metering_deadline(day, by_leave=by_leave)
        return read_meter(self.evidence.readings, self.horizon, deadline)
