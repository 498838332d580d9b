"""Finds accepted orders that a later register or linking notice makes void, and notifies their provider."""

from collections.abc import Sequence

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.order_ledger import LedgerEntry
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import VoidedOrders, VoidNotice
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.sell_orders import link_faults, register_faults
from reserve_auction.stages import registers, standing, storage_keys
from reserve_auction.stages.notifications import outbox, views
from reserve_auction.stages.platform import Platform


def why_void(
    unit_orders: standing.UnitOrders, rulebook: Rulebook, register: Register, links: Sequence[Link]
) -> VoidedOrders | None:
    if provider := register.providers.get(unit_orders.entry.provider_id):
        faults = (
            *register_faults(unit_orders.baskets, provider, register),
            *link_faults(unit_orders.baskets, rulebook, links),
        )
    else:
        faults = (
            Fault("a provider that may still sell", value=unit_orders.entry.provider_id, paragraph="9.1"),
        )
    orders = f"the {unit_orders.name.service} orders of {unit_orders.name.unit}"
    return (
        VoidedOrders(file=unit_orders.entry.file, orders=orders, faults=tuple(cited(faults, rulebook)))
        if faults
        else None
    )


def warn_of_void_orders(platform: Platform, auction: Auction, provider_id: str) -> None:
    """Checks a provider's standing orders as the close would. The close alone decides."""
    while not _findings_are_current(platform, auction, provider_id):
        pass
    readers = registers.readers(platform, auction.service_day, [provider_id])
    views.update_standing_orders(platform, auction.service_day, provider_id, readers)


def send_void_notice(platform: Platform, auction: Auction, notice: VoidNotice, suffix: str = "") -> None:
    provider_id = notice.provider_id
    for reader in (
        registers.readers(platform, auction.service_day, [provider_id]) if provider_id else [Party()]
    ):
        stem = storage_keys.void_stem(reader, auction) + suffix
        outbox.send(platform, reader, "notice", stem, notice, f"Void orders for {auction.service_day}")


def _findings_are_current(platform: Platform, auction: Auction, provider_id: str) -> bool:
    """Returns whether the ledger's last check still holds. If not, it warns and records a new one.

    The register or links may change meanwhile, so after False it must be called again.
    """
    entries = platform.ledger.entries(auction, provider_id)
    register = registers.register_on(platform, auction.service_day)
    links = standing.standing_links(platform, auction)
    void = {
        (unit_orders.entry.upload_id, unit_orders.name): found
        for unit_orders in standing.standing_unit_orders(platform, auction, entries)
        if (found := why_void(unit_orders, platform.rulebook, register, links))
    }
    known = standing.found_void(entries)
    if void.keys() == known:
        return True
    if void.keys() - known:
        notice = VoidNotice(
            provider_id=provider_id, service_day=auction.service_day, voided=tuple(void.values()), final=False
        )
        send_void_notice(
            platform, auction, notice, f"-warning-{len(entries)}-{checksum(notice.to_json())[-8:]}"
        )
    now = platform.clock.now()
    finding = LedgerEntry(
        provider_id=provider_id, position=sortable_time(now), received_at=now, void=tuple(void)
    )
    platform.log.commit([platform.ledger.append_step(auction, finding, index=len(entries))])
    return False
