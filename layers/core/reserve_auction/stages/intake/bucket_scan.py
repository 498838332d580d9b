"""Accounts for uploads from the bucket's own listing, because an empty queue proves nothing.

An upload's time of receipt comes from intake's record, or from the dead letter, or after two minutes from
S3's `LastModified`. For a multipart upload that last time is when it began, so such a file is refused.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from reserve_auction.aws.submission_log import Arrival, TimeSource
from reserve_auction.aws.uploads import ListedUpload, UploadEvent
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, logger

MAX_EVENT_WAIT = timedelta(minutes=2)
"""How long S3's event is awaited. It alone says when an upload ended, and can take over a minute."""


def note_arrivals(platform: Platform, events: Iterable[UploadEvent]) -> list[Arrival]:
    """Logs each time of receipt. This comes before reading a file, so that the time outlives a failure."""
    shown_at = platform.clock.converter()
    return [
        platform.log.note_arrival(
            Arrival(
                event.version, shown_at(event.ended_at), TimeSource.EVENT, event.sequencer, event.principal
            )
        )
        for event in events
    ]


def uploads_without_receipt(platform: Platform, prefix: str, until: datetime) -> list[ListedUpload]:
    """Lists the uploads under `prefix` that lack a receipt and may have been received by `until`.

    The bucket's lifecycle rule bounds the listing.
    """
    listed = platform.uploads.versions(prefix)
    shown_at = platform.clock.converter()
    early = [upload for upload in listed if shown_at(upload.modified_at) <= until]
    unanswered = platform.log.unanswered(upload.version for upload in early)
    return [upload for upload in early if upload.version in unanswered]


def in_order_of_receipt(
    platform: Platform, uploads: Sequence[ListedUpload], awaited_since: datetime
) -> list[Arrival] | None:
    """Returns the uploads' arrivals in order, or None while S3's event for any one is still awaited."""
    arrivals = platform.log.arrivals(upload.version for upload in uploads)
    without_event = [upload for upload in uploads if upload.version not in arrivals]
    if without_event and platform.clock.now() < awaited_since + MAX_EVENT_WAIT:
        return None
    for upload in without_event:
        logger.warning("No event came for an upload", upload_id=upload.version.upload_id)
        emit_metric("UploadsNeverAnnounced")
        source = TimeSource.UNKNOWN if upload.multipart else TimeSource.LISTING
        listed = Arrival(upload.version, platform.clock.converter()(upload.modified_at), source)
        arrivals[upload.version] = platform.log.note_arrival(listed)
    return sorted(arrivals.values(), key=lambda arrival: arrival.position)
