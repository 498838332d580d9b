"""Sends a decided file's receipt, and does all that follows from its acceptance."""

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.settlement.steps.notices import send_notices
from reserve_auction.stages import registers, standing, storage_keys
from reserve_auction.stages.intake import register_updates
from reserve_auction.stages.notifications import outbox, views
from reserve_auction.stages.notifications.announcements import announce, find_action
from reserve_auction.stages.notifications.void_orders import warn_of_void_orders
from reserve_auction.stages.platform import Platform


def deliver_receipt(platform: Platform, arrival: Arrival, receipt_key: str) -> None:
    """Updates the views and then sends the receipt, so that whoever has it finds them up to date."""
    receipt = Receipt.from_json(platform.archive.read(receipt_key))
    if receipt.status == "refused":
        _send_receipt(platform, arrival, receipt)
    elif receipt.evidence:
        for day in receipt.evidence.days_reached:
            platform.evidence.note_change(day)
        send_notices(platform, receipt, receipt.evidence)
        _send_receipt(platform, arrival, receipt)
        if not receipt.provider_id:
            platform.actions.note_followed_up(receipt.upload_id)
    elif receipt.provider_id:
        _deliver_providers(platform, arrival, receipt, receipt.provider_id)
    else:
        _deliver_operators(platform, arrival, receipt)


def _send_receipt(platform: Platform, arrival: Arrival, receipt: Receipt) -> None:
    """Sends the receipt to the sender. A provider gets a copy of what its agent has had accepted."""
    readers = [Party(receipt.provider_id, receipt.agent_id)]
    if receipt.agent_id and receipt.status == "accepted":
        readers.insert(0, Party(receipt.provider_id))
    for reader in readers:
        stem = storage_keys.receipt_stem(arrival.version, reader) + (
            storage_keys.ADMITTED if receipt.admitted_because else ""
        )
        outbox.send(platform, reader, "receipt", stem, receipt, f"{receipt.status}: {receipt.file}")


def _deliver_providers(platform: Platform, arrival: Arrival, receipt: Receipt, provider_id: str) -> None:
    auctions = platform.auctions.on_each(receipt.service_days)
    sent = _accepted(platform, auctions[0], receipt, provider_id) if receipt.taken else None
    for auction in auctions:
        readers = registers.readers(platform, auction.service_day, [provider_id])
        if sent:
            views.write_accepted_rows(platform, auction, receipt.upload_id, sent, readers)
        views.update_standing_orders(platform, auction.service_day, provider_id, readers)
    _send_receipt(platform, arrival, receipt)
    # A register or notice that came after this file may have been decided, and checked, before it.
    register = platform.log.last_entry(storage_keys.REGISTER_STREAM)
    for auction in auctions if sent else ():
        last = (register, standing.last_entry(platform, auction, UploadKind.LINKED_WINDOWS))
        if auction.takes_files and any(entry and entry.position > arrival.position for entry in last):
            warn_of_void_orders(platform, auction, provider_id)


def _accepted(platform: Platform, auction: Auction, receipt: Receipt, provider_id: str) -> Submission:
    entries = platform.ledger.entries(auction, provider_id)
    return standing.read_submission(
        platform, next(each for each in entries if each.upload_id == receipt.upload_id)
    )


def _deliver_operators(platform: Platform, arrival: Arrival, receipt: Receipt) -> None:
    logged = find_action(platform, receipt.upload_id)  # A file that was admitted is logged by its admission.
    affected = logged.audience.parties if logged else ()
    parts = (*receipt.taken, *receipt.withdrawn)
    relinked = platform.auctions.on_each(
        {part.service_day for part in parts if part.kind is UploadKind.LINKED_WINDOWS}
    )
    if receipt.kind is UploadKind.REGISTER:
        register_updates.update_register_views(platform, affected)
    for day in receipt.service_days:
        views.update_operators_orders(platform, day)
    for auction in relinked:
        views.publish_linking_notices(platform, auction)
    if relinked:
        views.update_front_page(platform)
    _send_receipt(platform, arrival, receipt)

    if receipt.kind is UploadKind.REGISTER and receipt.register_revision != 1:
        register_updates.recheck_standing_orders(platform, affected)
    for auction in relinked:
        for provider_id in standing.by_provider(
            platform.ledger.entries(auction) if auction.takes_files else ()
        ):
            warn_of_void_orders(platform, auction, provider_id)
    if logged:
        announce(platform, logged)
        platform.actions.note_followed_up(logged.notice.action_id)
