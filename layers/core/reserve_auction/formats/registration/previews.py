"""Describes what a register file changes and from when, for a preview or a receipt."""

from collections.abc import Iterator
from datetime import date, datetime

from pydantic import BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.registration.files import cells_of
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import FileWarning
from reserve_auction.market.register import Register
from reserve_auction.market.registration.entries import Entry
from reserve_auction.market.registration.history import Change, History, Revision, Timing
from reserve_auction.market.registration.timescales import service_day_start
from reserve_auction.market.rulebook import Rulebook

_USUAL = {"providerStatus": "acceded", "unitStatus": "active"}


class DatedChange(BaseModel):
    service_day: date
    effective: datetime
    """The start of that day, with London's offset."""
    timing: Timing
    reason: str
    kind: str
    names: tuple[str, ...]
    before: dict[str, str] | None
    """The cells that differ, as they were, or None if the entry is new."""
    after: dict[str, str] | None
    """The same cells as they will be, or None if the entry is removed."""


class CapacityChange(BaseModel):
    """What the file does to the MW that a unit may offer from a day. None is no right to offer at all."""

    service_day: date
    unit: str
    product: str
    before_mw: int | None
    after_mw: int | None


class Preview(Document):
    file: str
    received: datetime
    changes: tuple[DatedChange, ...]
    capacities: tuple[CapacityChange, ...]
    unread_columns: tuple[str, ...]
    sheet: str | None = None
    warnings: tuple[FileWarning, ...] = ()
    """Like `sheet`, set only in a preview by itself. A receipt has its own."""


def preview(history: History, revision: Revision, rulebook: Rulebook) -> Preview:
    """Describes a revision. `history` is the one against which it was decided."""
    changes = sorted(revision.changes, key=lambda change: change.first_day)
    return Preview(
        file=revision.file,
        received=revision.received,
        changes=tuple(dated_change(change, _displaced(change, history), rulebook) for change in changes),
        capacities=tuple(_capacity_changes(history, revision)),
        unread_columns=revision.unread_columns,
    )


def dated_change(change: Change, earlier: Entry | None, rulebook: Rulebook) -> DatedChange:
    before, after = _cells(earlier), _cells(None if change.ends else change.entry)
    if before is not None and after is not None:
        differing = [column for column in after if before[column] != after[column]]
        before, after = ({column: cells[column] for column in differing} for cells in (before, after))
    return DatedChange(
        service_day=change.first_day,
        effective=service_day_start(change.first_day, rulebook).astimezone(LONDON),
        timing=change.timing,
        reason=change.reason,
        kind=change.entry.kind,
        names=change.entry.key.names,
        before=before,
        after=after,
    )


def _displaced(change: Change, history: History) -> Entry | None:
    """Returns the entry in force on the change's first day or, if that is no different, the one due later."""
    key = change.entry.key
    current = history.entry_on(key, change.first_day)
    return history.entry_on(key, date.max) if current == (None if change.ends else change.entry) else current


def _cells(entry: Entry | None) -> dict[str, str] | None:
    if entry is None:
        return None
    return {column: text or _USUAL.get(column, "") for column, text in cells_of(entry).items()}


def _capacity_changes(history: History, revision: Revision) -> Iterator[CapacityChange]:
    if not revision.changes:
        return
    revised = history.after(revision)
    first_day = min(change.first_day for change in revision.changes)
    later = (change.first_day for each in (history, revised) for change in each.changes_after(first_day))
    shown: dict[tuple[str, str], tuple[int | None, int | None]] = {}
    for day in sorted({first_day, *later}):
        before, after = _capacities(history.on(day)), _capacities(revised.on(day))
        for unit, product in sorted({*before, *after}):
            pair = before.get((unit, product)), after.get((unit, product))
            if pair[0] != pair[1] and shown.get((unit, product)) != pair:
                yield CapacityChange(
                    service_day=day, unit=unit, product=product, before_mw=pair[0], after_mw=pair[1]
                )
            shown[unit, product] = pair


def _capacities(register: Register) -> dict[tuple[str, str], int]:
    return {
        (unit.name, product): capacity_mw
        for unit in register.units.values()
        for product, capacity_mw in unit.capacity_mw.items()
    }
