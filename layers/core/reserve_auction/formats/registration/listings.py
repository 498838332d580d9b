"""Lists the register of a day for the operator: every entry, with its status, and the changes to come."""

from datetime import date, timedelta

from pydantic import BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.registration.previews import DatedChange, dated_change
from reserve_auction.market.register import Unit
from reserve_auction.market.registration.capacity import register_of, units_of
from reserve_auction.market.registration.entries import (
    Allocation,
    Asset,
    Prequalification,
    ProviderEntry,
    UnitStatus,
)
from reserve_auction.market.registration.history import History
from reserve_auction.market.rulebook import Rulebook


class ListedUnit(BaseModel):
    unit: Unit
    status: UnitStatus
    may_sell: bool


class RegisterListing(Document):
    service_day: date
    providers: tuple[ProviderEntry, ...]
    units: tuple[ListedUnit, ...]
    assets: tuple[Asset, ...]
    prequalifications: tuple[Prequalification, ...]
    allocations: tuple[Allocation, ...]
    pending: tuple[DatedChange, ...]


def listing(history: History, service_day: date, rulebook: Rulebook) -> RegisterListing:
    entries = history.entries_on(service_day)
    selling = {name for name, unit in register_of(entries).units.items() if unit.capacity_mw}
    return RegisterListing(
        service_day=service_day,
        providers=tuple(entry for _, entry in sorted(entries.providers.items())),
        units=tuple(
            ListedUnit(unit=unit, status=entries.units[name].status, may_sell=name in selling)
            for name, unit in sorted(units_of(entries).items())
        ),
        assets=tuple(entry for _, entry in sorted(entries.assets.items())),
        prequalifications=tuple(entry for _, entry in sorted(entries.prequalifications.items())),
        allocations=tuple(entry for _, entry in sorted(entries.allocations.items())),
        pending=tuple(
            dated_change(
                change, history.entry_on(change.entry.key, change.first_day - timedelta(days=1)), rulebook
            )
            for change in history.changes_after(service_day)
        ),
    )
