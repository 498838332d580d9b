"""Accounts for uploads from the bucket's own listing, because an empty queue proves nothing."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from reserve_auction.aws.submission_log import Arrival, TimeSource
from reserve_auction.aws.uploads import Announcement, Listed
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, logger

PATIENCE = timedelta(minutes=2)
"""How long S3's event is awaited. It alone says when an upload ended, and can take over a minute."""


def note_arrivals(platform: Platform, announcements: Iterable[Announcement]) -> list[Arrival]:
    """Done before a file is read, so that its time of receipt outlives any failure to deal with it."""
    shown_at = platform.clock.converter()
    return [
        platform.log.note_arrival(
            Arrival(news.version, shown_at(news.ended_at), TimeSource.EVENT, news.sequencer, news.principal)
        )
        for news in announcements
    ]


def outstanding(platform: Platform, prefix: str, until: datetime) -> list[Listed]:
    """The unanswered uploads under `prefix` that may have been received by `until`.

    The bucket's lifecycle rule bounds the listing.
    """
    listed = platform.uploads.versions(prefix)
    shown_at = platform.clock.converter()
    early = [upload for upload in listed if shown_at(upload.modified_at) <= until]
    unanswered = platform.log.unanswered(upload.version for upload in early)
    return [upload for upload in early if upload.version in unanswered]


def in_order_of_receipt(
    platform: Platform, uploads: Sequence[Listed], awaited_since: datetime
) -> list[Arrival] | None:
    """Their arrivals, or None while the event of any one is still worth waiting for."""
    arrivals = platform.log.arrivals(upload.version for upload in uploads)
    unannounced = [upload for upload in uploads if upload.version not in arrivals]
    if unannounced and platform.clock.now() < awaited_since + PATIENCE:
        return None
    for upload in unannounced:
        logger.warning("No event came for an upload", upload_id=upload.version.upload_id)
        emit_metric("UploadsNeverAnnounced")
        source = TimeSource.UNKNOWN if upload.multipart else TimeSource.LISTING
        listed = Arrival(upload.version, platform.clock.converter()(upload.modified_at), source)
        arrivals[upload.version] = platform.log.note_arrival(listed)
    return sorted(arrivals.values(), key=lambda arrival: arrival.position)
