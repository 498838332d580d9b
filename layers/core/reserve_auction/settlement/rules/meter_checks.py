"""Warns of metering that is probably not what the unit did. It is still settled as it reads."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from enum import StrEnum

import numpy as np

from reserve_auction.market.calendar import LONDON, portal_time
from reserve_auction.settlement.rules.evidence import Declaration
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, Flags, Levels, Seconds, first_of, overlap
from reserve_auction.settlement.rules.lines import Assessment, Note, shown
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay

_HOUR = 3600
_MIN_MW = 0.5
"""Smaller levels and movements prove nothing."""
_MAX_TIMES_SIZE, _TIMES_FOR_KW = 5, 100
_SECONDS_BEFORE, _SECONDS_AFTER = 60, 20 * 60
"""How far around a call to look for a frozen meter. Every service has ceased by then."""
_BRIEF_CALL_SECONDS = 120
"""A unit that does not move for so short a call has more likely not responded than lost its meter."""
_MIN_SECONDS, _MIN_FLICKERS = 60, 10
_FOLLOWS, _DOES_NOT_FOLLOW = 0.6, 0.8
"""The mean error, as a share of the call. A slow unit that follows can be half a call late."""
_MIRRORS = 0.2


class MeterWarning(StrEnum):
    """The topics of the notes that warn of evidence."""

    DISAGREEMENT = "readings disagree"
    FROZEN = "frozen meter"
    SIZE = "meter out of scale"
    SIGN = "meter reversed"
    LATE_METERING = "metering an hour late"
    LATE_INSTRUCTIONS = "instructions an hour late"
    LATE_BASELINES = "baselines an hour late"
    DECLARATION = "declaration in kW"


_SHIFTS = {
    (_HOUR, 0): (MeterWarning.LATE_METERING, "metering is"),
    (_HOUR, _HOUR): (MeterWarning.LATE_METERING, "metering and baselines are"),
    (-_HOUR, -_HOUR): (MeterWarning.LATE_INSTRUCTIONS, "instructions are"),
    (-_HOUR, 0): (MeterWarning.LATE_INSTRUCTIONS, "instructions and baselines are"),
    (0, _HOUR): (MeterWarning.LATE_BASELINES, "baselines are"),
}
"""By how much later than the call the meter and the baseline must be read."""


def first_meter_warnings(assessments: Iterable[Assessment]) -> list[Note]:
    """Returns the first warning of each kind for each unit, with the number of other days that have one."""
    found: dict[tuple[str, str], list[Note]] = {}
    for assessment in sorted(assessments, key=lambda each: (each.unit, each.service_day)):
        for note in (each for each in assessment.notes if each.topic in tuple(MeterWarning)):
            found.setdefault((note.unit, note.topic), []).append(note)
    return [
        Note(first.topic, first.participant, first.unit, first.text + _more_days(len(rest)), first.at)
        for first, *rest in found.values()
    ]


def _more_days(days: int) -> str:
    return f". So too on {days} more day{'s' * (days > 1)}" if days else ""


def meter_warnings(day: UnitDay) -> list[Note]:
    """Returns at most one warning of each kind for the day."""
    firsts: dict[MeterWarning, Note] = {}
    for topic, second, text in (*_declared_in_kw(day), *_MeterChecks(day).warnings()):
        at = day.horizon.instant(second)
        firsts.setdefault(topic, Note(topic.value, day.details.participant, day.details.unit, text, at))
    return list(firsts.values())


_Found = Iterator[tuple[MeterWarning, int, str]]


def _declared_in_kw(day: UnitDay) -> _Found:
    held = {(each.product, each.window.start, each.quantity_mw * 1000) for each in day.holding.contracts}
    for row in day.evidence.of(Declaration):
        if (row.product, row.start, row.mw) in held:
            text = (
                f"{row.unit} declares {shown(row.mw, 'MW')} at {portal_time(row.start)} UTC, a thousand times"
                " its contract. If the numbers are kW, add (kW) to their heading"
            )
            yield MeterWarning.DECLARATION, day.horizon.second(row.start), text


class _MeterChecks:
    """Compares a unit's meter with its baseline, its other services and all of its calls."""

    def __init__(self, day: UnitDay) -> None:
        self._day, self._horizon = day, day.horizon
        self._own_day = day.horizon.seconds(*day.terms.span_of(day.holding.service_day))
        self._calls: list[slice] = []
        self._asked_mw: Levels = np.zeros(day.horizon.length)
        others_mw = day.other_services_mw
        self._others_mw: Levels = np.zeros(day.horizon.length) if others_mw is None else others_mw
        self._affects_pay: Flags = np.zeros(day.horizon.length, bool)
        """The seconds on which money rests."""
        self._reserves: list[Reserve] = []
        for contract in day.holding.contracts:
            window = day.horizon.seconds(*contract.window)
            self._affects_pay[window.start : window.stop + PERIOD_SECONDS] = True
        products = {each.product for each in day.holding.contracts}
        for reserve in day.terms.reserves:
            for product in (reserve.positive, reserve.negative):
                if product in products or not (day.details.bm_unit or reserve.bm_only):
                    self._add(product, reserve, is_held=product in products)
        for call in self._calls:
            self._affects_pay[call] = True

    def _add(self, product: str, reserve: Reserve, *, is_held: bool) -> None:
        delivery = self._day.delivery(product, reserve)
        self._reserves += [reserve] if is_held or delivery else []
        if delivery:
            self._asked_mw += reserve.sign(product) * delivery.dispatch.level_mw
            self._calls += [
                call
                for call in delivery.dispatch.activations
                if self._own_day.start <= call.start < self._own_day.stop
                and (not self._day.details.bm_unit or self._affects_pay[call].any())
            ]

    def warnings(self) -> _Found:
        if not self._reserves or not self._day.evidence.readings:
            return
        mw = self._day.metered(max(self._reserves, key=lambda each: each.metering_seconds)).mw
        yield from self._disagreements()
        due_mw = self._day.baseline_mw + self._others_mw + self._asked_mw
        if out_of_scale := list(self._out_of_scale(mw, due_mw)):
            yield from out_of_scale
            return
        for call in sorted(self._calls, key=lambda each: each.start):
            yield from list(self._hour_shifts(mw, call)) or self._frozen(mw, due_mw, call)
            yield from self._reversed(mw, due_mw, call)

    def _when(self, second: int) -> str:
        return f"{portal_time(self._horizon.instant(second))} UTC"

    def _disagreements(self) -> _Found:
        meter = self._day.metering
        void = meter.times[np.isnan(meter.levels)] // 1000
        if (void := void[(void >= self._own_day.start) & (void < self._own_day.stop)]).size:
            text = disagreement_text(self._day.details.unit, void.size, self._horizon.instant(void[0]))
            yield MeterWarning.DISAGREEMENT, void[0], text

    def _out_of_scale(self, mw: Levels, due_mw: Levels) -> _Found:
        unit = self._day.details.unit
        is_known = self._affects_pay & ~np.isnan(due_mw) & ~np.isnan(mw)
        if not is_known.any():
            return
        metered, due = np.abs(mw[is_known]), np.abs(due_mw[is_known])
        held = (each.quantity_mw for each in self._day.holding.contracts)
        size = max(self._day.declared_size_mw(), due.max(), 1, *held)
        if metered.max() > _MAX_TIMES_SIZE * size:
            second = int(np.flatnonzero(is_known)[metered.argmax()])
            is_kw = metered.max() > _TIMES_FOR_KW * size
            remedy = "If the numbers are kW, head their column kW" if is_kw else "Check the meter"
            text = (
                f"the meter of {unit} reads {shown(mw[second], 'MW')} at {self._when(second)}, far beyond the"
                f" unit's size of about {size:,.0f} MW. It is settled as MW. {remedy}"
            )
            yield MeterWarning.SIZE, second, text
        elif (away := due >= _MIN_MW).any() and _usually(np.abs(1000 * metered[away] / due[away] - 1) < 0.5):
            second = int(np.flatnonzero(is_known)[due.argmax()])
            text = (
                f"the meter of {unit} reads {shown(mw[second], 'MW')} at {self._when(second)}, a thousand"
                f" times less than the {shown(due_mw[second], 'MW')} that is due. Either MW are under a"
                " heading kW, or the baseline or the instruction is in kW"
            )
            yield MeterWarning.SIZE, second, text

    def _hour_shifts(self, mw: Levels, call: slice) -> _Found:
        """Warns if, in summer, the meter follows a call only once some evidence is moved by an hour."""
        if not self._horizon.instant(call.start).astimezone(LONDON).dst():
            return
        whole = np.arange(call.start, call.stop)
        for seconds in (whole[:_HOUR], whole[-_HOUR:]):
            if self._error(mw, seconds, 0, 0) < _DOES_NOT_FOLLOW:
                continue
            errors = {
                shift: self._error(mw, seconds, *shift)
                for shift in _SHIFTS
                if not self._is_another_call(call, seconds + shift[0])
            }
            if errors[best := min(errors, key=errors.__getitem__)] < _FOLLOWS:
                topic, late = _SHIFTS[best]
                text = (
                    f"{self._day.details.unit} follows its call of {self._when(call.start)} only if its"
                    f" {late} an hour late, as London's clock in summer time (BST) is when it is read as UTC."
                    " If so, add a column timeZone that says London"
                )
                yield topic, call.start, text
                return

    def _error(self, mw: Levels, seconds: Seconds, meter_by: int, baseline_by: int) -> float:
        """Returns the mean error as a share of the call, with meter and baseline read so much later."""
        asked = self._asked_mw[seconds]
        metered = mw.take(seconds + meter_by, mode="clip") - self._others_mw[seconds]
        errors = np.abs(metered - self._day.baseline_mw.take(seconds + baseline_by, mode="clip") - asked)
        return float(np.fmin(errors / max(np.abs(asked).mean(), _MIN_MW), 1).mean())

    def _is_another_call(self, call: slice, seconds: Seconds) -> bool:
        is_outside = (seconds < call.start) | (seconds >= call.stop)
        return _usually(is_outside & (self._asked_mw.take(seconds, mode="clip") != 0))

    def _frozen(self, mw: Levels, due_mw: Levels, call: slice) -> _Found:
        """Warns if the reading stays the same while what is due moves, or though it flickered before."""
        whole, middle = slice(0, len(mw)), (call.start + call.stop) // 2
        is_at_rest = abs(mw[middle] - self._day.baseline_mw[middle]) < _MIN_MW
        if is_at_rest and call.stop - call.start <= _BRIEF_CALL_SECONDS:
            return
        before = overlap(slice(call.start - _SECONDS_BEFORE, call.stop), whole)
        after = overlap(slice(middle, call.stop + _SECONDS_AFTER), whole)
        for part in (before, after, call):
            is_known = ~np.isnan(mw[part]) & ~np.isnan(due_mw[part])
            levels, due = mw[part][is_known], due_mw[part][is_known]
            if len(levels) < _MIN_SECONDS or np.ptp(levels) or np.isnan(mw[middle]):
                continue
            if np.ptp(due) >= _MIN_MW or _flickers(mw[max(call.start - PERIOD_SECONDS, 0) : call.start]):
                second = part.start + (first_of(is_known) or 0)
                text = (
                    f"the meter of {self._day.details.unit} is frozen at {shown(levels[0], 'MW')} through the"
                    f" call of {self._when(call.start)}, unless the unit did not move at all. It is settled"
                    " as it reads. Check the meter"
                )
                yield MeterWarning.FROZEN, second, text
                return

    def _reversed(self, mw: Levels, due_mw: Levels, call: slice) -> _Found:
        due = due_mw[call]
        if _usually((np.abs(due) >= _MIN_MW) & (np.abs(mw[call] + due) < _MIRRORS * np.abs(due))):
            text = (
                f"the meter of {self._day.details.unit} mirrors the call of {self._when(call.start)}, as if"
                " its sign were reversed. It is settled as it reads. Export must be positive"
            )
            yield MeterWarning.SIGN, call.start, text


def disagreement_text(unit: str, count: int, first: datetime) -> str:
    instants = f"{count:,} instants, from" if count > 1 else "the instant"
    return (
        f"readings of {unit} disagree about {instants} {portal_time(first)} UTC. They are void, like a gap."
        " Send one reading for each instant, with fractions of a second if the meter is faster"
    )


def _usually(flags: Flags) -> bool:
    return 2 * int(flags.sum()) > len(flags)


def _flickers(levels: Levels) -> bool:
    steps = np.diff(levels)
    return int(np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 0])))) >= _MIN_FLICKERS
