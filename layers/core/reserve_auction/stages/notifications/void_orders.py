"""Finds accepted orders that a later register or linking notice leaves invalid, and tells their provider."""

from collections.abc import Sequence

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.order_ledger import Posting
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import Voided, VoidNotice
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
    lot: standing.UnitOrders, rulebook: Rulebook, register: Register, links: Sequence[Link]
) -> Voided | None:
    if provider := register.providers.get(lot.posting.provider_id):
        faults = (
            *register_faults(lot.baskets, provider, register),
            *link_faults(lot.baskets, rulebook, links),
        )
    else:
        faults = (Fault("a provider that may still sell", value=lot.posting.provider_id, paragraph="9.1"),)
    orders = f"the {lot.name.service} orders of {lot.name.unit}"
    return (
        Voided(file=lot.posting.file, orders=orders, faults=tuple(cited(faults, rulebook)))
        if faults
        else None
    )


def warn_of_void_orders(platform: Platform, auction: Auction, provider_id: str) -> None:
    """Checks a provider's standing orders as the close would. The close alone decides."""
    while not _findings_are_current(platform, auction, provider_id):
        pass
    readers = registers.readers(platform, auction.service_day, [provider_id])
    views.show_standing_orders(platform, auction.service_day, provider_id, readers)


def send_void_notice(platform: Platform, auction: Auction, notice: VoidNotice, suffix: str = "") -> None:
    provider_id = notice.provider_id
    for reader in (
        registers.readers(platform, auction.service_day, [provider_id]) if provider_id else [Party()]
    ):
        stem = storage_keys.void_stem(reader, auction) + suffix
        outbox.send(platform, reader, "notice", stem, notice, f"Void orders for {auction.service_day}")


def _findings_are_current(platform: Platform, auction: Auction, provider_id: str) -> bool:
    """If not, warns and posts anew. The register or links may change meanwhile, so then look again."""
    postings = platform.ledger.postings(auction, provider_id)
    register = registers.register_on(platform, auction.service_day)
    links = standing.standing_links(platform, auction)
    void = {
        (lot.posting.upload_id, lot.name): found
        for lot in standing.standing_lots(platform, auction, postings)
        if (found := why_void(lot, platform.rulebook, register, links))
    }
    known = standing.found_void(postings)
    if void.keys() == known:
        return True
    if void.keys() - known:
        notice = VoidNotice(
            provider_id=provider_id, service_day=auction.service_day, voided=tuple(void.values()), final=False
        )
        send_void_notice(
            platform, auction, notice, f"-warning-{len(postings)}-{checksum(notice.to_json())[-8:]}"
        )
    now = platform.clock.now()
    finding = Posting(provider_id=provider_id, position=sortable_time(now), received_at=now, void=tuple(void))
    platform.log.commit([platform.ledger.posting(auction, finding, turn=len(postings))])
    return False
