"""What follows a revision of the register: topics, each party's view of it, and notices of void orders."""

from collections.abc import Iterator
from datetime import date

from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.registration.outbox_copies import RegisterCopy, Registration, Span
from reserve_auction.market.registration.entries import (
    Allocation,
    Asset,
    EntryKey,
    Prequalification,
    ProviderEntry,
    StatedCapacity,
    UnitEntry,
)
from reserve_auction.market.registration.history import History, Revision
from reserve_auction.stages import registers, standing, storage_keys
from reserve_auction.stages.auction.stage_runner import current_auctions
from reserve_auction.stages.notifications import outbox, views
from reserve_auction.stages.notifications.void_orders import warn_of_void_orders
from reserve_auction.stages.platform import Platform


def affected_by(history: History, revision: Revision) -> list[Party]:
    """Returns the providers that a revision changes, with their agents. `history` ends just before it."""
    revised = history.after(revision)
    provider_ids = sorted({*_owners(history, revision), *_owners(revised, revision)})
    return registers.with_agents(provider_ids, revised.latest.providers)


def update_register_views(platform: Platform, affected: tuple[Party, ...]) -> None:
    outbox.for_each(affected, lambda party: platform.topics.create(party.reader_id or ""))

    def view() -> dict[str, bytes]:
        history = registers.history(platform)
        today = platform.rulebook.service_day_of(platform.clock.now())
        days = sorted({today, *(change.first_day for change in history.changes_after(today))})
        units = {day: history.on(day).units.values() for day in days}
        files = {
            storage_keys.registration_key(Party()): RegisterCopy(
                revisions=registers.revisions(platform)
            ).to_json()
        }
        for party in affected:
            own = {
                day: tuple(unit for unit in each if unit.provider_id == party.provider_id)
                for day, each in units.items()
            }
            # Only the days on which its own units change, so that it learns nothing of a rival's plans.
            spans = [
                Span(first_day=day, units=own[day])
                for before, day in zip([None, *days], days, strict=False)
                if before is None or own[day] != own[before]
            ]
            registration = Registration(provider_id=party.provider_id or "", spans=tuple(spans))
            files[storage_keys.registration_key(party)] = registration.to_json()
        return files

    views.keep_current(platform.outbox, view)


def recheck_standing_orders(platform: Platform, affected: tuple[Party, ...]) -> None:
    provider_ids = {party.provider_id for party in affected}
    for auction in current_auctions(platform, platform.rulebook.service_day_of(platform.clock.now())):
        if auction.takes_files:
            senders = standing.by_provider(platform.ledger.entries(auction))
            for provider_id in sorted(senders.keys() & provider_ids):
                warn_of_void_orders(platform, auction, provider_id)
                _update_agents_views(platform, auction.service_day, provider_id)


def _update_agents_views(platform: Platform, day: date, provider_id: str) -> None:
    if agents := [party for party in registers.readers(platform, day, [provider_id]) if party.agent_id]:
        auction = platform.auctions.on(day)
        won = standing.entries_in_force(platform.ledger.entries(auction, provider_id)).values()
        for upload_id, entry in {entry.upload_id: entry for entry in won}.items():
            views.write_accepted_rows(
                platform, auction, upload_id, standing.read_submission(platform, entry), agents
            )
        views.update_standing_orders(platform, day, provider_id, agents)


def _owners(history: History, revision: Revision) -> Iterator[str]:
    """Yields the provider that, in `history`, owns what each change is about on its first day."""
    for change in revision.changes:
        match change.entry:
            case Allocation(asset_id=asset_id) | Prequalification(asset_id=asset_id):
                key = EntryKey("asset", (asset_id,))
            case StatedCapacity(unit=unit):
                key = EntryKey("unit", (unit,))
            case entry:
                key = entry.key
        if isinstance(owned := history.entry_on(key, change.first_day), ProviderEntry | UnitEntry | Asset):
            yield owned.provider_id
