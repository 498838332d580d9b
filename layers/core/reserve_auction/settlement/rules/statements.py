"""Monthly Statements and their revisions (13.1, Schedule 5).

A statement never changes. Until its month is invoiced, a correction gives a new revision. After that it
gives an adjustment in a later month. Either way it is the difference from what has already been stated,
so that nothing is paid twice.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from datetime import date

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.corrections import Payment, adjustments, interest_line, payment_of
from reserve_auction.settlement.rules.evidence import BaseRate, DisputeAnswer
from reserve_auction.settlement.rules.lines import Assessment, Line, LineKind, Note, Trace
from reserve_auction.settlement.rules.meter_checks import first_meter_warnings
from reserve_auction.settlement.rules.terms import PaymentTerms
from reserve_auction.settlement.rules.timetable import (
    Month,
    due_dates,
    last_day_to_correct,
    last_day_to_dispute,
    payment_day,
)

UnitAndDay = tuple[str, date]


@dataclass(frozen=True, slots=True)
class Statement:
    participant: str
    month: Month
    revision: int
    """The original is 1."""
    issued_on: date
    dispute_by: date
    payment_on: date
    """The day to which interest runs."""
    lines: tuple[Line, ...]
    traces: tuple[Trace, ...] = ()
    doubts: tuple[Note, ...] = ()
    """Warnings about the evidence that its amounts rest on."""
    answers: tuple[DisputeAnswer, ...] = ()
    """The operator's answers to disputes of its month, and of the months that it adjusts."""

    @property
    def net_pence(self) -> int:
        return sum(line.amount_pence for line in self.lines)

    @property
    def is_wholly_held(self) -> bool:
        return bool(self.lines) and all(line.held_for for line in self.lines)

    def total_pence(self, kind: LineKind) -> int:
        return sum(line.amount_pence for line in self.lines if line.kind is kind)


class Account:
    """All that has been issued to one provider."""

    def __init__(
        self,
        participant: str,
        statements: Iterable[Statement],
        paid_on: Mapping[Month, date],
        terms: PaymentTerms,
    ) -> None:
        """`paid_on` has the payment date of each month that has been invoiced."""
        self._participant, self._paid_on, self._terms = participant, paid_on, terms
        own = sorted(
            (each for each in statements if each.participant == participant), key=lambda each: each.revision
        )
        self._revisions = group_by(own, lambda each: each.month)

    def latest(self, month: Month) -> Statement | None:
        return self._revisions[month][-1] if month in self._revisions else None

    def is_invoiced(self, month: Month) -> bool:
        return month in self._paid_on

    def is_final(self, month: Month, on: date) -> bool:
        """Whether it is too late to correct: twelve months from the first revision (paragraph 6)."""
        originals = self._revisions.get(month)
        return originals is not None and on > last_day_to_correct(originals[0].issued_on, self._terms)

    def next_statement(
        self,
        month: Month,
        assessments: Iterable[Assessment],
        rates: Sequence[BaseRate],
        on: date,
        answers: Sequence[DisputeAnswer] = (),
    ) -> Statement | None:
        """Returns the month's first statement or its next revision, or None if there is nothing new to state.

        A unit and day that is not assessed again stays as stated. An upheld dispute always gives a revision.
        """
        if self.is_invoiced(month) or self.is_final(month, on):
            return None
        last = self.latest(month)
        assessed = self._by_unit_and_day(assessments)
        own = self._own_lines(month, assessed)
        adjusted = list(self._adjustments(month, assessed, on))
        answered = self._answers(answers, {month, *(Month.of(line.service_day) for line in adjusted)})
        if (
            last
            and last.lines == (*own, *adjusted, *self._interest(adjusted, rates, last.payment_on))
            and all(each in last.answers for each in answered if each.decision == "upheld")
        ):
            return None
        if not (last or own or adjusted):
            return None
        payment_on = payment_day(max(on, due_dates(month, self._terms).invoice), self._terms)
        return Statement(
            self._participant,
            month,
            last.revision + 1 if last else 1,
            on,
            last_day_to_dispute(on, self._terms),
            payment_on,
            (*own, *adjusted, *self._interest(adjusted, rates, payment_on)),
            _traces(own, assessed, last),
            tuple(first_meter_warnings(each for each in assessed.values() if self._is_own(each, month))),
            answered,
        )

    def unstated_pence(self, month: Month, assessments: Iterable[Assessment]) -> int:
        """Returns what a later month would have to adjust, for these assessments of `month`."""
        assessed = self._by_unit_and_day(assessments)
        return sum(line.amount_pence for line in self._differences(month, assessed, besides=None))

    def _by_unit_and_day(self, assessments: Iterable[Assessment]) -> dict[UnitAndDay, Assessment]:
        """Leaves out each assessment that would hold what has been paid, since a hold takes nothing back."""
        assessed = {(each.unit, each.service_day): each for each in assessments}
        held = {payment_of(line) for each in assessed.values() for line in each.lines if line.held_for}
        paid: Counter[Payment] = Counter()
        for revisions in self._revisions.values() if held else ():
            for line in (each for each in revisions[-1].lines if payment_of(each) in held):
                paid[payment_of(line)] += line.amount_pence
        return {
            key: each
            for key, each in assessed.items()
            if not any(line.held_for and paid[payment_of(line)] for line in each.lines)
        }

    def _answers(self, answers: Iterable[DisputeAnswer], months: Set[Month]) -> tuple[DisputeAnswer, ...]:
        """Returns the provider's answers about `months`, once each however many rows or files repeat them."""
        own = (each for each in answers if each.participant == self._participant and each.month in months)
        return tuple(dict.fromkeys(replace(each, received=None) for each in own))

    def _is_own(self, assessment: Assessment, month: Month) -> bool:
        return assessment.participant == self._participant and Month.of(assessment.service_day) == month

    def _assessed_lines(self, month: Month, assessed: Mapping[UnitAndDay, Assessment]) -> list[Line]:
        days = (each for each in assessed.values() if Month.of(each.service_day) == month)
        return [line for each in days for line in each.lines if line.participant == self._participant]

    def _kept_lines(self, month: Month, assessed: Mapping[UnitAndDay, Assessment]) -> list[Line]:
        """Returns the latest revision's lines for the units and days that have not been assessed again."""
        last = self.latest(month)
        return [line for line in last.lines if _unit_and_day(line) not in assessed] if last else []

    def _own_lines(self, month: Month, assessed: Mapping[UnitAndDay, Assessment]) -> list[Line]:
        kept = [line for line in self._kept_lines(month, assessed) if Month.of(line.service_day) == month]
        return sorted([*kept, *self._assessed_lines(month, assessed)], key=_line_order)

    def _adjustments(
        self, month: Month, assessed: Mapping[UnitAndDay, Assessment], on: date
    ) -> Iterator[Line]:
        """Yields `month`'s adjustments to earlier, invoiced months. Those to a final one stay as stated."""
        last = self.latest(month)
        for earlier in sorted(each for each in self._paid_on if each < month):
            if not self.is_final(earlier, on):
                lines = [
                    *self._kept_lines(month, assessed),
                    *self._differences(earlier, assessed, besides=month),
                ]
            else:
                lines = list(last.lines) if last else []
            of_earlier = (line for line in lines if line.adjusts and Month.of(line.service_day) == earlier)
            yield from sorted(of_earlier, key=_line_order)

    def _differences(
        self, month: Month, assessed: Mapping[UnitAndDay, Assessment], besides: Month | None
    ) -> Iterator[Line]:
        """Compares the assessments of `month` with what each statement says of it, but that of `besides`."""
        stated = [
            line
            for stated_in, revisions in self._revisions.items()
            if stated_in != besides
            for line in revisions[-1].lines
            if _unit_and_day(line) in assessed and Month.of(line.service_day) == month
        ]
        return adjustments(stated, self._assessed_lines(month, assessed))

    def _interest(self, adjusted: Sequence[Line], rates: Sequence[BaseRate], until: date) -> Iterator[Line]:
        for month, lines in group_by(adjusted, lambda line: Month.of(line.service_day)).items():
            if pence := sum(line.amount_pence for line in lines):
                yield interest_line(
                    self._participant, month, pence, (self._paid_on[month], until), rates, self._terms
                )


def _unit_and_day(line: Line) -> UnitAndDay:
    return line.unit, line.service_day


def _line_order(line: Line) -> tuple[object, ...]:
    return line.unit, line.window, line.product


def _traces(
    lines: Sequence[Line], assessed: Mapping[UnitAndDay, Assessment], last: Statement | None
) -> tuple[Trace, ...]:
    days = {(line.unit, line.window): _unit_and_day(line) for line in lines}
    kept = (
        (each for each in last.traces if days.get((each.unit, each.window)) not in assessed) if last else ()
    )
    traces = (*kept, *(trace for each in assessed.values() for trace in each.traces))
    return tuple(
        sorted(
            (each for each in traces if (each.unit, each.window) in days),
            key=lambda each: (each.unit, each.window),
        )
    )
