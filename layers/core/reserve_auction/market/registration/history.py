"""The register through time: a fold over the accepted files, in order of receipt."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import Self

from reserve_auction.market.register import Register
from reserve_auction.market.registration.capacity import register_of
from reserve_auction.market.registration.entries import Entries, Entry, EntryKey


class Timing(StrEnum):
    """Why a change takes effect when it does."""

    AT_ONCE = "at once"
    LEAD = "lead time"
    MARKET_WINDOW = "market window"
    SOONER = "allowed sooner"


@dataclass(frozen=True, slots=True)
class Change:
    """A change to one entry. It replaces any other that was due for the entry on or after its first day."""

    entry: Entry
    first_day: date
    timing: Timing
    ends: bool = False
    """Whether the entry leaves the register."""
    reason: str = ""
    """The operator's reason for allowing it sooner."""


@dataclass(frozen=True, slots=True)
class Revision:
    """What an accepted file changed. Its dates are settled, so no later edit of the rules can move them."""

    number: int
    """Its place in order of receipt, from 1."""
    received: datetime
    file: str
    changes: tuple[Change, ...]
    unread_columns: tuple[str, ...] = ()


class BrokenHistory(Exception):
    """Revisions that were not each decided against all those before them."""


@dataclass(frozen=True, slots=True)
class History:
    timelines: Mapping[EntryKey, Sequence[Change]] = field(default_factory=dict)
    """Each entry's changes, in order of their first days."""
    last: Revision | None = None

    @classmethod
    def of(cls, revisions: Iterable[Revision]) -> Self:
        """Builds the history from its revisions. They may be given in any order, but none may be missing."""
        history = cls()
        for revision in sorted(revisions, key=lambda revision: revision.number):
            history = history.after(revision)
        return history

    @property
    def next_number(self) -> int:
        return self.last.number + 1 if self.last else 1

    def after(self, revision: Revision) -> Self:
        if revision.number != self.next_number:
            raise BrokenHistory(f"Revision {revision.number} stands where {self.next_number} should.")
        if self.last and revision.received < self.last.received:
            raise BrokenHistory(f"Revision {revision.number} was received before the one that it follows.")
        timelines = dict(self.timelines)
        for change in revision.changes:
            key = change.entry.key
            kept = [earlier for earlier in timelines.get(key, ()) if earlier.first_day < change.first_day]
            timelines[key] = (*kept, change)
        return type(self)(timelines, revision)

    def on(self, service_day: date) -> Register:
        """Returns the register against which that day's orders are checked."""
        return register_of(self.entries_on(service_day))

    @property
    def latest(self) -> Entries:
        """The register as the last file stated it: with every change in effect."""
        return self.entries_on(date.max)

    def entries_on(self, service_day: date) -> Entries:
        """Returns the entries in effect on a day.

        An entry counts only once those it depends on do: an allocation waits for its pre-qualification.
        """
        dated = Entries.of(filter(None, (self.entry_on(key, service_day) for key in self.timelines)))
        units = {name: each for name, each in dated.units.items() if each.provider_id in dated.providers}
        assets = {name: each for name, each in dated.assets.items() if each.provider_id in dated.providers}
        qualified = {
            names: each for names, each in dated.prequalifications.items() if each.asset_id in assets
        }
        allocations = {
            names: each
            for names, each in dated.allocations.items()
            if (each.asset_id, each.product) in qualified and each.unit in units
        }
        stated = {names: each for names, each in dated.stated.items() if each.unit in units}
        return Entries(dated.providers, units, stated, assets, qualified, allocations)

    def entry_on(self, key: EntryKey, service_day: date) -> Entry | None:
        for change in reversed(self.timelines.get(key, ())):
            if change.first_day <= service_day:
                return None if change.ends else change.entry
        return None

    def changes_after(self, service_day: date) -> list[Change]:
        """Returns the changes that are still to come on that day, soonest first."""
        changes = (change for timeline in self.timelines.values() for change in timeline)
        pending = (change for change in changes if change.first_day > service_day)
        return sorted(pending, key=lambda change: change.first_day)
