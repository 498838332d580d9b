"""Intake: answers every uploaded file with a receipt."""

from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord

from reserve_auction.aws.submission_log import Arrival
from reserve_auction.aws.uploads import announcements_in
from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake.bucket_scan import in_order_of_receipt, note_arrivals, outstanding
from reserve_auction.stages.intake.decisions import answer
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, redact_errors

_MAX_RETRY_DELAY_S = 60


def take_in_message(platform: Platform, record: SQSRecord) -> None:
    """Raises `StageError` if the message must be delivered again, having asked for that to be soon."""
    try:
        with redact_errors():
            for arrival in note_arrivals(platform, announcements_in(record.body)):
                take_in(platform, arrival)
    except StageError:
        delay_s = min(2 ** int(record.attributes.approximate_receive_count), _MAX_RETRY_DELAY_S)
        platform.upload_queue.retry_in(record.receipt_handle, delay_s)
        raise


def take_in(platform: Platform, arrival: Arrival) -> None:
    """The operator's earlier files are decided first, so that the order of events changes no verdict."""
    if not platform.log.unanswered([arrival.version]):
        return
    pending = outstanding(platform, storage_keys.OPERATOR, until=arrival.received_at)
    arrivals = in_order_of_receipt(platform, pending, awaited_since=arrival.received_at)
    if arrivals is None:
        raise StageError(
            f"Upload {arrival.version.upload_id} waits for the event of an earlier operator's file"
        )
    for earlier in arrivals:
        if earlier.position < arrival.position and platform.log.receipt_key(earlier.version) is None:
            answer(platform, earlier)
    answer(platform, arrival)
