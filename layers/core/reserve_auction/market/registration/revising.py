"""Compares a file with the history, and dates each change (Schedule 2)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Refusal, in_file
from reserve_auction.market.registration import timescales
from reserve_auction.market.registration.allocation_checks import allocation_breaches
from reserve_auction.market.registration.drafts import SCHEDULE_2, Draft, EntryFault
from reserve_auction.market.registration.eligibility import Eligibility
from reserve_auction.market.registration.entries import (
    Allocation,
    Entries,
    Entry,
    Prequalification,
    UnitEntry,
    UnitStatus,
)
from reserve_auction.market.registration.history import Change, History, Revision, Timing
from reserve_auction.market.registration.prequalification_checks import prequalification_breaches
from reserve_auction.market.rulebook import Rulebook


def revise(
    history: History,
    draft: Draft,
    received: datetime,
    rulebook: Rulebook,
    eligibility: Eligibility,
    first_open_day: date | None = None,
) -> Revision:
    """Returns what the file would change, and from when. Raises `Refusal` with every fault.

    No change reaches a service day before `first_open_day`, which by default is the timetable's.
    """
    open_day = first_open_day or timescales.first_day_not_closed(received, rulebook)
    dating = _Dating(history, draft, received, open_day, rulebook, eligibility)
    changes = list(dating.changes())
    revision = Revision(history.next_number, received, draft.file, tuple(changes), draft.unread_columns)
    revision = replace(revision, changes=_with_units_kept(changes, history.after(revision)))
    breaches = dating.breaches or _interim_breaches(history.after(revision), open_day, rulebook, eligibility)
    if breaches:
        raise Refusal(in_file(draft.file, map(draft.fault, breaches)))
    return revision


def entry_breaches(entries: Entries, rulebook: Rulebook, eligibility: Eligibility) -> list[EntryFault]:
    """Returns the faults of a register that do not depend on the date."""
    return [*prequalification_breaches(entries, rulebook, eligibility), *allocation_breaches(entries)]


class _Dating:
    """Gives each change its first day. One that cannot have any adds to `breaches`."""

    def __init__(
        self,
        history: History,
        draft: Draft,
        received: datetime,
        open_day: date,
        rulebook: Rulebook,
        eligibility: Eligibility,
    ) -> None:
        self.history = history
        self.draft = draft
        self.open_day = open_day
        self.lead_day = max(open_day, timescales.first_day_after_lead(received, rulebook, eligibility))
        terms = eligibility.market_window
        self.window = timescales.next_market_window(received, terms) if terms else None
        self.window_day = timescales.first_day_of_allocation(received, rulebook, terms) if terms else None
        self.units_before = history.entries_on(open_day).units
        self.breaches: list[EntryFault] = []

    def changes(self) -> Iterator[Change]:
        wanted = {entry.key: entry for entry in self.draft.entries}
        for key in dict.fromkeys([*wanted, *self.history.timelines]):
            timeline = self.history.timelines.get(key, ())
            entry, ends = wanted.get(key) or timeline[-1].entry, key not in wanted
            if self.history.entry_on(key, date.max) != wanted.get(key):
                change = self._new(entry, ends=ends)
            else:
                change = self._brought_forward(timeline[-1])
            if change:
                self.breaches += self._suspension_breaches(change)
                yield change

    def _new(self, entry: Entry, *, ends: bool) -> Change | None:
        if isinstance(entry, Prequalification) and not ends:
            return self._prequalification(entry)
        if isinstance(entry, Allocation) and self._stays_qualified(entry):
            return self._allocation(entry, ends=ends)
        return Change(entry, self.open_day, Timing.AT_ONCE, ends)

    def _brought_forward(self, due: Change) -> Change | None:
        """Returns an earlier file's pending change on a sooner day, if the operator allows that."""
        if due.first_day <= self.open_day or not isinstance(due.entry, Prequalification | Allocation):
            return None
        return self._sooner(due.entry, due.first_day, ends=due.ends)

    def _prequalification(self, entry: Prequalification) -> Change:
        """Dates a pre-qualification.

        It waits for validation, except from a day for which more than it asks is already validated.
        """
        later = (change.first_day for change in self.history.timelines.get(entry.key, ()))
        days = [self.open_day, *(day for day in later if self.open_day < day < self.lead_day)]
        day = next((day for day in days if self._is_validated(entry, day)), self.lead_day)
        if day == self.open_day:
            return Change(entry, day, Timing.AT_ONCE)
        return self._sooner(entry, day, ends=False) or Change(entry, day, Timing.LEAD)

    def _is_validated(self, entry: Prequalification, day: date) -> bool:
        current = self.history.entry_on(entry.key, day)
        return isinstance(current, Prequalification) and (
            current == entry or current.capacity_mw > entry.capacity_mw
        )

    def _allocation(self, entry: Allocation, *, ends: bool) -> Change | None:
        if self.window is None:
            return Change(entry, self.open_day, Timing.AT_ONCE, ends)
        if sooner := self._sooner(entry, self.window_day or date.max, ends=ends):
            return sooner
        if self.window_day:
            return Change(entry, max(self.window_day, self.open_day), Timing.MARKET_WINDOW, ends)
        opens, closes = (f"{edge.astimezone(LONDON):%A %Y-%m-%d %H:%M %Z}" for edge in self.window)
        expected = (
            f"a change to the {entry.product} share of {entry.asset_id} in {entry.unit} only in the "
            f"market window, next from {opens} to {closes}, or with soonerFrom and soonerReason"
        )
        self.breaches.append(self._breach_of(entry, expected))
        return None

    def _sooner(self, entry: Prequalification | Allocation, usual_day: date, *, ends: bool) -> Change | None:
        allowance = self.draft.allowances.get(entry.asset_id)
        if allowance is None or allowance.first_day >= usual_day:
            return None
        if allowance.first_day < self.open_day:
            expected = f"nothing, or {self.open_day} or later, as the auctions of earlier days have closed"
            key = self.draft.entries.assets[entry.asset_id].key
            self.breaches.append(
                EntryFault(key, "soonerFrom", str(allowance.first_day), expected, SCHEDULE_2)
            )
        return Change(entry, allowance.first_day, Timing.SOONER, ends, allowance.reason)

    def _suspension_breaches(self, change: Change) -> Iterator[EntryFault]:
        entry = change.entry
        if not isinstance(entry, Allocation) or not self._stays_qualified(entry):
            return
        unit = self.draft.entries.units.get(entry.unit) or self.units_before.get(entry.unit)
        current = self.history.entry_on(entry.key, self.open_day)
        if unit is None or unit.status is not UnitStatus.SUSPENDED or not isinstance(current, Allocation):
            return
        if change.ends or entry.share_percent < current.share_percent:
            expected = f"{entry.unit} to keep its {entry.product} share of {entry.asset_id} while suspended"
            yield self._breach_of(entry, expected)

    def _stays_qualified(self, entry: Allocation) -> bool:
        """Returns whether the draft still pre-qualifies the asset.

        If not, the operator has deregistered the asset (5.3), which is no reallocation.
        """
        return (entry.asset_id, entry.product) in self.draft.entries.prequalifications

    def _breach_of(self, entry: Allocation, expected: str) -> EntryFault:
        """Returns a fault of an allocation.

        An allocation that the file drops has no row, so its asset's row for the product is named.
        """
        qualified = self.draft.entries.prequalifications[entry.asset_id, entry.product]
        if entry.key in self.draft.rows:
            return EntryFault(entry.key, "auctionUnit", entry.unit, expected, SCHEDULE_2)
        return EntryFault(qualified.key, "assetID", entry.asset_id, expected, SCHEDULE_2)


def _with_units_kept(changes: Sequence[Change], revised: History) -> tuple[Change, ...]:
    """Delays the end of a unit that the file no longer names until its assets have moved out of it."""
    emptied: dict[str, date] = {}
    for *_, last in revised.timelines.values():
        if isinstance(last.entry, Allocation):
            emptied[last.entry.unit] = max(last.first_day, emptied.get(last.entry.unit, date.min))
    return tuple(
        replace(change, first_day=emptied[change.entry.name], timing=Timing.MARKET_WINDOW)
        if change.ends
        and isinstance(change.entry, UnitEntry)
        and emptied.get(change.entry.name, date.min) > change.first_day
        else change
        for change in changes
    )


def _interim_breaches(
    revised: History, open_day: date, rulebook: Rulebook, eligibility: Eligibility
) -> list[EntryFault]:
    """Checks the register on each day on which a change takes effect, since 6.2 must hold throughout."""
    first_days: dict[EntryFault, date] = {}
    for day in dict.fromkeys([open_day, *(change.first_day for change in revised.changes_after(open_day))]):
        for breach in entry_breaches(revised.entries_on(day), rulebook, eligibility):
            first_days.setdefault(breach, day)
    return [
        breach._replace(
            expected=f"{breach.expected} on {day}, when only some changes are in effect: "
            "give them one day with soonerFrom"
        )
        for breach, day in first_days.items()
    ]
