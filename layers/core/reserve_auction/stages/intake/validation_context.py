"""What validation asks of the platform, from its sandbox: the state at a file's time of receipt."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.wording import london_time
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.market.registration.history import History
from reserve_auction.stages import registers, standing, storage_keys
from reserve_auction.stages.platform import Platform


@dataclass(frozen=True, slots=True)
class RegisterContext:
    history: History
    first_open_day: date
    is_overtaken: bool
    """Whether a register that was received later has been accepted already."""


def gate_problem(auction: Auction, arrival: Arrival, sender: Party) -> str | None:
    """Says why the gate was not open to a file, if so. The operator need not wait for it (7.1, 8.1)."""
    received_at = arrival.received_at
    if Milestone.CANCELLED in auction.reached:
        return "is shut, as the auction is cancelled"
    if received_at >= auction.closes:
        return f"closed at {london_time(auction.closes)}"
    if received_at < auction.opens and sender.provider_id:
        return f"does not open until {london_time(auction.opens)}"
    for closed, reopened in auction.shut:
        if closed <= received_at < reopened:
            return f"was shut from {london_time(closed)} until {london_time(reopened)}: send the file again"
    return None if auction.takes_files else "closed, and its book was frozen, before S3 showed this file"


def auctions_on(platform: Platform, days: Sequence[date]) -> list[Auction]:
    return platform.auctions.on_each(days)


def links_of(platform: Platform, auctions: Sequence[Auction], position: str) -> list[Link]:
    return [link for auction in auctions for link in standing.standing_links(platform, auction, position)]


def own_register(platform: Platform, day: date, sender: Party, position: str) -> Register | None:
    """Returns the sender's part of the register, or None unless it may sell that day through any agent."""
    register = registers.register_on(platform, day, position)
    provider = register.providers.get(sender.provider_id or "")
    if provider is None or (sender.agent_id and sender.agent_id not in provider.agents):
        return None
    units = {name: unit for name, unit in register.units.items() if unit.provider_id == provider.provider_id}
    return Register({provider.provider_id: provider}, units)


def withdrawable_units(platform: Platform, auction: Auction, sender: Party, position: str) -> set[str] | None:
    """Returns the units that a sender may withdraw, even if suspended or lost. None for an unknown sender."""
    provider_id, day = sender.provider_id or "", auction.service_day
    known = registers.providers_on(platform, day, position).get(provider_id)
    offered = {name.unit for entry in platform.ledger.entries(auction, provider_id) for name, _ in entry.lots}
    if not (known or offered) or (sender.agent_id and sender.agent_id not in (known.agents if known else ())):
        return None
    units = registers.register_on(platform, day, position).units.values()
    return offered | {unit.name for unit in units if unit.provider_id == provider_id}


def register_context(platform: Platform, arrival: Arrival) -> RegisterContext:
    history = registers.history(platform, arrival.position)
    last = platform.log.last_entry(storage_keys.REGISTER_STREAM)
    return RegisterContext(
        history,
        registers.first_open_day(platform, arrival.received_at),
        is_overtaken=last is not None and last.position > arrival.position,
    )


def allocate_ids(platform: Platform, count: int) -> int:
    return platform.log.allocate_ids(count)
