"""A non-BM unit's day (paragraphs 6, 7 and 10)."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import cached_property

from reserve_auction.market.calendar import Window
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.baselines import baseline_failures, operational_baseline
from reserve_auction.settlement.rules.capability import capability_failures, notified_capability
from reserve_auction.settlement.rules.declarations import Declarations
from reserve_auction.settlement.rules.dispatch import Dispatch, in_recovery, instructed, latest_instructions
from reserve_auction.settlement.rules.envelope import UnitTimings
from reserve_auction.settlement.rules.evidence import Declaration, Instruction, Segment
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, Levels
from reserve_auction.settlement.rules.lines import Code, Failure
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay


class NonBmDay(UnitDay):
    @cached_property
    def declarations(self) -> Declarations:
        return Declarations(self.evidence.of(Declaration), self.horizon, self.terms)

    @cached_property
    def baseline_mw(self) -> Levels:
        return operational_baseline(self.evidence.of(Segment), self.horizon, self.terms)

    @cached_property
    def _instructions(self) -> list[Instruction]:
        return latest_instructions(self.evidence.of(Instruction))

    def declared_size_mw(self) -> float:
        return max((row.mw for row in self.evidence.of(Declaration)), default=0)

    def timings(self, reserve: Reserve, sign: int) -> Callable[[int], UnitTimings]:
        details = self.details.for_product(reserve.positive if sign > 0 else reserve.negative)
        full = details.full_delivery_minutes
        timings = UnitTimings(
            round((details.notice_minutes or 0) * 60),
            reserve.activation_seconds(details.activation_minutes or 0),
            None if full is None else round(full * 60),
        )
        return lambda second: timings

    def _dispatch(self, product: str, reserve: Reserve) -> Dispatch | None:
        return self._dispatches.get(product)

    @cached_property
    def _dispatches(self) -> dict[str, Dispatch]:
        dispatches = {}
        for reserve in self.terms.reserves:
            accepted = [
                (row, self._in_recovery(row, reserve))
                for row in self._instructions
                if row.product in (reserve.positive, reserve.negative) and row.status == "accepted"
            ]
            for product in dict.fromkeys(row.product for row, _ in accepted):
                dispatches[product] = instructed(accepted, reserve.sign(product), self.horizon)
        return dispatches

    def _other_calls_mw(self, reserve: Reserve) -> Levels | None:
        others = [
            dispatch.sign * dispatch.level_mw
            for product, dispatch in self._dispatches.items()
            if product not in (reserve.positive, reserve.negative)
        ]
        return sum(others[1:], others[0]) if others else None

    def _crossover_seconds(self, contract: Contract, reserve: Reserve) -> int:
        """A blank Minimum Activation Period is unknown, and so is taken as the shortest instruction (8.9)."""
        if self.details.for_product(contract.product).activation_minutes is None:
            return round(self.terms.least_crossover_minutes * 60)
        return super()._crossover_seconds(contract, reserve)

    def _availability_failures(self, contract: Contract, reserve: Reserve) -> Iterator[Failure]:
        if reserve.bm_only:
            at = contract.window.start
            yield Failure(Code.AVAL, reserve.source, at, "unit", "not in the BM", "a BM unit")
            return
        window = self.horizon.seconds(*contract.window)
        with_next = slice(window.start, window.stop + PERIOD_SECONDS)
        yield from self.declarations.failures(contract)
        yield from baseline_failures(self.baseline_mw, with_next, self.horizon, Code.DATA, "6.10, 20.2")
        capability = notified_capability(
            self.details.for_product(contract.product), contract.quantity_mw, window.start
        )
        yield from capability_failures(capability, contract.quantity_mw, reserve, self.horizon, in_bm=False)
        yield from self._rejections(contract, reserve)

    def _crossover_failures(self, contract: Contract, reserve: Reserve, part: slice) -> Iterator[Failure]:
        yield from baseline_failures(self.baseline_mw, part, self.horizon, Code.COVR, "6.9, 20.2")
        yield from self.declarations.crossover_failures(contract, self.horizon.instant(part.stop))

    def _rejections(self, contract: Contract, reserve: Reserve) -> Iterator[Failure]:
        """Fails a rejection (10.8(f)), unless it would cut into recovery or another service (8.10)."""
        activation = timedelta(seconds=self.timings(reserve, reserve.sign(contract.product))(0).activation)
        for row in self._instructions:
            if row.status != "rejected" or row.product != contract.product:
                continue
            shortest = Window(row.start, row.start + activation)
            excused = self._in_recovery(row, reserve) or self.other_services(reserve, shortest)
            if contract.window.start <= row.start < contract.window.end and not excused:
                subject = f"instruction {row.instruction_id}"
                yield Failure(Code.CDEL, "10.8(f)", row.start, subject, "rejected", "accepted")

    def _in_recovery(self, instruction: Instruction, reserve: Reserve) -> bool:
        positives = {each.positive for each in self.terms.reserves}
        is_positive = instruction.product in positives
        alike = [row for row in self._instructions if (row.product in positives) == is_positive]
        minutes = self.details.for_product(instruction.product).recovery_minutes or 0
        return in_recovery(
            instruction, alike, timedelta(minutes=min(minutes, reserve.max_recovery_minutes or 0))
        )
