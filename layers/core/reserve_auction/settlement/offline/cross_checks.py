"""Checks a folder's files against its contracts and each other, and warns of what is suspect or unused."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.orders.file_names import BY_UNIT
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_DATE_ORDER
from reserve_auction.formats.wording import counted
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import FileWarning
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.coverage import Coverage, Slots, Subject, slot_of, start_of
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.london_clock import warn_of_london_clock
from reserve_auction.settlement.evidence.month_first import check_date_order
from reserve_auction.settlement.evidence.required_periods import RequiredPeriods
from reserve_auction.settlement.evidence.unit_checks import closest_name, warn_of_size, warn_of_unknown_units
from reserve_auction.settlement.offline.bm_checks import warn_of_unmatched_bm_rows
from reserve_auction.settlement.offline.folder import EvidenceFolder
from reserve_auction.settlement.rules.evidence import Dispute, DisputeAnswer, InvoiceParty
from reserve_auction.settlement.rules.holdings import Holding
from reserve_auction.settlement.rules.lines import Assessment, Note
from reserve_auction.settlement.rules.meter_checks import MeterWarning, first_meter_warnings
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.timetable import Month

_KIND = EvidenceKind
_LATE: dict[str, EvidenceKind] = {
    MeterWarning.LATE_METERING: _KIND.METERING,
    MeterWarning.LATE_INSTRUCTIONS: _KIND.INSTRUCTIONS,
    MeterWarning.LATE_BASELINES: _KIND.BASELINES,
}
_SOURCES = _LATE | {MeterWarning.DECLARATION: _KIND.AVAILABILITY}
_ABOUT_CONTRACTS = (_KIND.RESPONSE_FACTORS, _KIND.UNAVAILABILITY, _KIND.TERMINATIONS, _KIND.DISPUTE_ANSWERS)
_DAY_FIRST = f"A date with slashes is read day first. If these are month first, {HOW_TO_STATE_DATE_ORDER}"


class CrossChecks:
    def __init__(self, files: Sequence[Coverage], days: Sequence[date], terms: Terms) -> None:
        self._files, self._days, self._terms = files, days, terms
        self._named_as_london: list[Coverage] = []
        spans = map(terms.span_of, days)
        self._slots = np.concatenate([np.arange(slot_of(start), slot_of(end)) for start, end in spans])

    def check_times(self, contracts: Sequence[Contract], holdings: Sequence[Holding]) -> None:
        """Warns of times that are likely to be misread. Raises `Refusal` for plainly month-first dates.

        `contracts` are as auctioned, in any month. `holdings` are those being settled, after transfers.
        """
        held = [each for holding in holdings for each in holding.contracts]
        required = RequiredPeriods([*contracts, *held], self._terms)
        maybe_month_first = check_date_order(self._files, required, self._days)
        if contracts and set(self._days).isdisjoint(self._days_of(contracts)):
            warn(FileWarning("no contract is in the month. A date with slashes is read day first", BY_UNIT))
        months = set(map(Month.of, self._days_of(contracts)))
        rest = [file for file in self._files if file.name not in maybe_month_first]
        for own in group_by(rest, lambda file: file.kind).values():
            self._warn_of_other_months(own, required, months)
        current = [file for file in self._files if self._in_month(file, file.counts).size]
        self._named_as_london = warn_of_london_clock(current, required, calls_are_checked=True)
        for file in (each for each in current if each.kind in _ABOUT_CONTRACTS):
            self._warn_of_no_contract(file, required, {each.details.unit for each in holdings})

    def check_units(self, holdings: Sequence[Holding], *, of_all_providers: bool) -> None:
        """Warns of rows for unknown units. Where other providers' are expected, only near misses count."""
        known = {each.details.unit for each in holdings}
        for file in (each for each in self._files if each.kind is not _KIND.BM):
            unknown = {
                subject.unit for subject in file.counts if self._in_month(file, [subject]).size
            } - known
            if not of_all_providers:
                # A sister unit's name is a near miss too, so one counts only if the known name is absent.
                absent = known - self._units_in(file.kind)
                unknown = {name for name in unknown if closest_name(name, absent)}
            if file.kind is not _KIND.TRANSFERS:  # Each has its own decision.
                warn_of_unknown_units(file, unknown, known)
        held = {each.details.unit for each in holdings if each.held_for}
        idle = known - {each.details.unit for each in holdings if each.contracts}
        for name, meant in sorted((name, closest_name(name, idle)) for name in held):
            if meant:
                cause = (
                    f"there is no row for {name}, but there is a row for {meant}. Names must match exactly"
                )
                warn(FileWarning(cause, _KIND.UNITS.value, column="auctionUnit"))
        bm_files = [file for file in self._files if file.kind is _KIND.BM]
        warn_of_unmatched_bm_rows(bm_files, holdings, of_all_providers=of_all_providers)

    def check_parties(self, parties: Sequence[InvoiceParty], participants: Collection[str]) -> None:
        """Warns of a row of `vat` that is not used, but nearly matches a provider that has none."""
        names = {each.name for each in parties if not each.is_operator}
        for name in sorted(names.difference(participants)):
            if meant := closest_name(name, set(participants) - names):
                cause = f"the row for {name} is not used. If it is {meant}, the name must match exactly"
                warn(FileWarning(cause, _KIND.VAT.value, column="name"))

    def check_answers(
        self,
        answers: Sequence[DisputeAnswer],
        disputes: Sequence[Dispute],
        participants: Collection[str],
        *,
        of_all_providers: bool,
    ) -> None:
        """Warns of an answer to no dispute, and of one to a provider that is not being settled."""
        months, disputed = (
            set(map(Month.of, self._days)),
            {(each.participant, each.month) for each in disputes},
        )
        for name, month in sorted(
            {(each.participant, each.month) for each in answers if each.month in months}
        ):
            if name in participants:
                cause = (
                    ""
                    if (name, month) in disputed
                    else f"{name} has no dispute of {month}. The answer counts all the same"
                )
            elif meant := closest_name(name, participants):
                cause = f"the answer to {name} is not used. If it is {meant}, the name must match exactly"
            else:
                cause = (
                    f"the answer to {name} is not used: no such provider is settled"
                    if of_all_providers
                    else ""
                )
            if cause:
                warn(FileWarning(cause, _KIND.DISPUTE_ANSWERS.value))

    def report_meter_warnings(self, assessments: Iterable[Assessment], folder: EvidenceFolder) -> None:
        """Passes on the assessments' warnings, each with the file and row that it arose from."""
        placed = [(self._source(note), note) for note in first_meter_warnings(assessments)]
        for own in group_by(placed, lambda pair: (pair[0] and pair[0].name, pair[1].topic)).values():
            (file, note), others = own[0], sorted({note.unit for _, note in own[1:]})
            if note.topic in _LATE and any(file is each for each in self._named_as_london):
                continue
            cause = note.text + (f". So too for {', '.join(others)}" if others else "")
            found = file.warning(cause, note.unit) if file else FileWarning(cause)
            if file and note.at and file.kind is _KIND.METERING:
                found = replace(found, row=folder.row_of_reading(file.name, note.unit, note.at) or found.row)
            warn(found)
        named = {
            file.name
            for file, note in placed
            if file and note.topic in (MeterWarning.SIZE, MeterWarning.DECLARATION)
        }
        for file in (each for each in self._files if each.name not in named):
            warn_of_size(file, {})

    def _source(self, note: Note) -> Coverage | None:
        """Returns the last file that covers the note's unit and time."""
        kind = _SOURCES.get(note.topic, _KIND.METERING)
        own = [each for each in self._files if each.kind is kind and note.unit in each.first_rows]
        slot = slot_of(note.at) if note.at else None
        then = [
            file
            for file in own
            if any(slot in counts for subject, counts in file.counts.items() if subject.unit == note.unit)
        ]
        return (then or own)[-1] if own else None

    def _days_of(self, contracts: Iterable[Contract]) -> Iterable[date]:
        return (self._terms.service_day_of(each.window.start) for each in contracts)

    def _units_in(self, kind: EvidenceKind) -> set[str]:
        return {unit for file in self._files if file.kind is kind for unit in file.first_rows}

    def _in_month(self, file: Coverage, subjects: Iterable[Subject]) -> Slots:
        slots = np.concatenate([np.empty(0, np.int64), *map(file.touched, subjects)])
        return np.intersect1d(slots, self._slots)

    def _warn_of_other_months(
        self, files: Sequence[Coverage], required: RequiredPeriods, months: set[Month]
    ) -> None:
        """Warns of a file of another month, unless it has contracts and this month has a file of its kind."""
        dated = [file for file in files if file.counts]
        outside = [file for file in dated if not self._in_month(file, file.counts).size]
        stray = [
            file
            for file in outside
            if len(outside) == len(dated) or not self._has_contracts(file, required, months)
        ]
        for file in stray[:1]:
            first = file.first_date
            others = f", nor of {counted(len(stray) - 1, 'other file')} of {file.kind}" if stray[1:] else ""
            cause = f"no row of this file is in the month{others}, so none is used: the first is on {first}"
            warn(file.warning(f"{cause}. {_DAY_FIRST}", column=file.spelling.column))

    def _has_contracts(self, file: Coverage, required: RequiredPeriods, months: set[Month]) -> bool:
        """Tells whether a contract needs the file. Elexon's data comes by the month, so any in it will do."""
        if file.kind is _KIND.BM:
            days = {
                self._terms.service_day_of(start_of(slot)) for own in file.counts.values() for slot in own
            }
            return not months.isdisjoint(map(Month.of, days))
        return any(np.isin(file.touched(each), required.slots(file.kind, each)).any() for each in file.counts)

    def _warn_of_no_contract(self, file: Coverage, required: RequiredPeriods, units: Collection[str]) -> None:
        """Warns of a factor or decision that matches no contract, since it misses the intended one."""
        for subject in (each for each in file.counts if each.unit in units):
            slots = self._in_month(file, [subject])
            spare = np.setdiff1d(slots, required.slots(file.kind, subject))
            if spare.size and (file.kind is _KIND.RESPONSE_FACTORS or spare.size == slots.size):
                what = " ".join(filter(None, (subject.product, "contract")))
                cause = f"{subject.unit} has no {what} at {portal_time(start_of(spare[0]))} UTC"
                warn(file.warning(f"{cause}, so what is said of that time is not used", subject.unit))
                return
