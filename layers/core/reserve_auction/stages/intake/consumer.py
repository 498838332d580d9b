"""Consumes the upload queue, so that every uploaded file gets a receipt."""

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from reserve_auction.aws.submission_log import Arrival
from reserve_auction.aws.uploads import upload_events_in
from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake.bucket_scan import (
    in_order_of_receipt,
    note_arrivals,
    uploads_without_receipt,
)
from reserve_auction.stages.intake.decisions import process_upload
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, redact_errors

_MAX_RETRY_DELAY_S = 60


def process_message(platform: Platform, record: SQSRecord) -> None:
    """Processes a queue message. On failure it asks for an early redelivery, and raises `StageError`."""
    try:
        with redact_errors():
            for arrival in note_arrivals(platform, upload_events_in(record.body)):
                process_in_order(platform, arrival)
    except StageError:
        delay_s = min(2 ** int(record.attributes.approximate_receive_count), _MAX_RETRY_DELAY_S)
        platform.upload_queue.retry_in(record.receipt_handle, delay_s)
        raise


def process_in_order(platform: Platform, arrival: Arrival) -> None:
    """Processes an upload after the operator's earlier ones, so that events' order changes no decision."""
    if not platform.log.unanswered([arrival.version]):
        return
    pending = uploads_without_receipt(platform, storage_keys.OPERATOR, until=arrival.received_at)
    arrivals = in_order_of_receipt(platform, pending, awaited_since=arrival.received_at)
    if arrivals is None:
        raise StageError(
            f"Upload {arrival.version.upload_id} waits for the event of an earlier operator's file"
        )
    for earlier in arrivals:
        if earlier.position < arrival.position and platform.log.receipt_key(earlier.version) is None:
            process_upload(platform, earlier)
    process_upload(platform, arrival)
