"""Decides an upload once and for good, and sends its one receipt."""

from collections.abc import Sequence

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.submission_log import Arrival, Entry, TimeSource
from reserve_auction.aws.uploads import UnreadableUploadError
from reserve_auction.formats.receipts import Receipt, fit_to_send
from reserve_auction.formats.submissions import Kind
from reserve_auction.formats.tables import InputFile
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.stages import numbering, places
from reserve_auction.stages.judging import Judged, judge
from reserve_auction.stages.linking_notices import publish_linking_notices
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.standing import lot_name
from reserve_auction.stages.telemetry import logger, measure

MOST_BYTES = 32 * 2**20
MOST_UNPACKED_BYTES = 64 * 2**20


def answer(platform: Platform, arrival: Arrival) -> None:
    """Safe to repeat, or to run twice at once: the first decision in the log is the only one ever sent."""
    # An attempt fails only if a rival decided first, or a book froze under it. The next then refuses.
    while (receipt_key := platform.log.receipt_key(arrival.version)) is None:
        _try_to_decide(platform, arrival)
    stored = platform.archive.read(receipt_key)
    receipt = Receipt.from_json(stored)
    if receipt.kind is Kind.LINKED_WINDOWS:
        for day in filter(None, (part.service_day for part in receipt.taken)):
            publish_linking_notices(platform, platform.auctions.on(day))
    stem = places.receipt_stem(arrival.version)
    platform.outbox.put_once(f"{stem}.txt", receipt.to_text())
    platform.outbox.put_once(f"{stem}.json", stored)
    platform.log.note_answered(arrival.version)


def _try_to_decide(platform: Platform, arrival: Arrival) -> None:
    origin = places.origin_of(arrival.version.key)
    receipt = Receipt(
        status="refused",
        file=origin.file,
        version_id=arrival.version.version_id,
        upload_id=arrival.version.upload_id,
        kind=origin.kind,
        received_at=arrival.received_at,
    )
    try:
        judged = judge(platform, arrival, origin, _fetch(platform, arrival, origin))
    except Refusal as refusal:
        _record(platform, arrival, receipt.model_copy(update={"faults": fit_to_send(refusal.faults)}))
    else:
        _accept(platform, arrival, origin, receipt, judged)


def _fetch(platform: Platform, arrival: Arrival, origin: places.Origin) -> InputFile:
    """The upload bucket forgets, so the file is kept in the archive exactly as it was sent."""
    try:
        data = platform.uploads.read(arrival.version, MOST_BYTES)
    except UnreadableUploadError as error:
        raise Refusal([Fault(str(error))]) from None
    platform.archive.put_once(places.original_key(arrival.version), data)
    if arrival.time_source is TimeSource.UNKNOWN:
        expected = "a time of receipt, but S3 has not said when this multipart upload ended: send it again"
        raise Refusal([Fault(expected, paragraph="9.8")])
    return InputFile(origin.file, data, MOST_UNPACKED_BYTES)


def _accept(
    platform: Platform, arrival: Arrival, origin: places.Origin, receipt: Receipt, judged: Judged
) -> None:
    labelled = judged.submission.model_copy(update={"provider_id": origin.provider_id, "file": origin.file})
    published = numbering.numbered(labelled, platform.log.allocate_ids(numbering.ids_needed(labelled)))
    stored = published.compressed()
    key = places.draft_key(arrival.version, stored, "submission.json.gz")
    platform.archive.put_once(key, stored)

    entries = [Entry(places.REGISTER_STREAM, arrival.position, key)]
    if origin.kind and origin.kind is not Kind.REGISTER:
        by_day = group_by(
            published.baskets, lambda basket: platform.rulebook.service_day_of(basket.window.start)
        )
        entries = [
            Entry(
                places.stream(auction, origin.kind),
                arrival.position,
                key,
                lots=tuple(sorted(set(map(lot_name, by_day.get(auction.service_day, ()))))),
            )
            for auction in judged.auctions
        ]
    acceptance = {
        "status": "accepted",
        "taken": numbering.parts_taken(published, platform.rulebook),
        "ids": numbering.allocations(labelled, published),
    }
    _record(platform, arrival, receipt.model_copy(update=acceptance), entries, judged.auctions)


def _record(
    platform: Platform,
    arrival: Arrival,
    receipt: Receipt,
    entries: Sequence[Entry] = (),
    auctions: Sequence[Auction] = (),
) -> None:
    stored = receipt.to_json()
    key = places.draft_key(arrival.version, stored, "receipt.json")
    platform.archive.put_once(key, stored)
    guards = [platform.auctions.not_frozen(auction) for auction in auctions]
    if platform.log.decide(arrival.version, key, entries, guards):
        logger.info("File decided", upload_id=receipt.upload_id, kind=receipt.kind, status=receipt.status)
        measure("FilesAccepted" if receipt.status == "accepted" else "FilesRefused")
