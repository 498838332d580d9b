"""Accepts or refuses an upload exactly once, and sends its receipt."""

from collections.abc import Mapping, Sequence

from reserve_auction.aws.retries import back_off
from reserve_auction.aws.submission_log import Arrival, TimeSource
from reserve_auction.aws.tables import TransactionStep
from reserve_auction.aws.uploads import UnreadableUploadError
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.records.actions import reason_faults
from reserve_auction.formats.records.receipts import Receipt, faults_to_send, warnings_to_send
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.tabular.qualifiers import time_format_from_metadata
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.settlement.steps.evidence_intake import store_evidence
from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake.operator_files import action_of_evidence, action_of_file
from reserve_auction.stages.intake.receipts import deliver_receipt
from reserve_auction.stages.intake.replacement import effects_of
from reserve_auction.stages.intake.validation import ValidatedFile, blank_receipt, validate_upload
from reserve_auction.stages.notifications.announcements import logging_steps
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, logger

MAX_BYTES = 32 * 2**20
_MAX_VALIDATIONS = 5
_MAX_COMMIT_TRIES = 30


def process_upload(platform: Platform, arrival: Arrival) -> None:
    """Decides an upload and sends its receipt. Safe to repeat or race: only the first decision is sent."""
    # A try fails only if another run decided first, or what the file was validated against has changed.
    for _ in range(_MAX_VALIDATIONS):
        if (receipt_key := platform.log.receipt_key(arrival.version)) is not None:
            deliver_receipt(platform, arrival, receipt_key)
            platform.log.note_receipt_sent(arrival.version)
            return
        _decide_once(platform, arrival)
    raise StageError(f"Upload {arrival.version.upload_id} met too many other writes to be decided")


def _decide_once(platform: Platform, arrival: Arrival) -> None:
    time_format = UNSTATED
    with collected_warnings() as warnings:
        try:
            data, metadata = _fetch(platform, arrival)
            time_format = time_format_from_metadata(metadata)
            if storage_keys.origin_of(arrival.version.key).kind is UploadKind.EVIDENCE:
                taken, steps = store_evidence(platform, arrival, data, time_format)
                accepted = {"status": "accepted", "evidence": taken, "time_format": time_format}
                receipt = with_warnings(blank_receipt(arrival).model_copy(update=accepted), warnings)
                _accept_evidence(platform, arrival, receipt, steps, metadata)
            else:
                validated = validate_upload(platform, arrival, data, time_format)
                receipt = with_warnings(validated.receipt, warnings)
                _accept(platform, arrival, validated._replace(receipt=receipt), metadata)
        except Refusal as refusal:
            receipt_key = store_refusal(platform, arrival, refusal.faults, warnings, time_format)
            _decide(platform, arrival, "refused", receipt_key, [])


def with_warnings(receipt: Receipt, warnings: Sequence[FileWarning]) -> Receipt:
    return receipt.model_copy(update={"warnings": warnings_to_send(warnings)})


def store_refusal(
    platform: Platform,
    arrival: Arrival,
    faults: Sequence[Fault],
    warnings: Sequence[FileWarning] = (),
    time_format: TimeFormat = UNSTATED,
) -> str:
    """Stores a refusal's receipt and returns its key. It counts only once the log names it.

    It keeps `time_format`, so that the file is read the same way if the operator admits it.
    """
    refused = {"faults": faults_to_send(cited(faults, platform.rulebook)), "time_format": time_format}
    receipt = with_warnings(blank_receipt(arrival).model_copy(update=refused), warnings)
    return _store(platform, arrival, receipt.to_json(), "receipt.json")


def store_acceptance(
    platform: Platform, arrival: Arrival, validated: ValidatedFile
) -> tuple[str, list[TransactionStep]]:
    """Stores a file and its receipt. Returns the receipt's key, and the steps that give the file effect."""
    key = _store(platform, arrival, validated.stored, "submission.json.gz")
    effects = effects_of(platform, arrival, validated.receipt, key, validated.auctions)
    receipt = validated.receipt.model_copy(
        update={"replaced": tuple(effects.replaced), "overtaken_by": tuple(effects.overtaken_by)}
    )
    return _store(platform, arrival, receipt.to_json(), "receipt.json"), effects.steps


def _fetch(platform: Platform, arrival: Arrival) -> tuple[bytes, Mapping[str, str]]:
    """Returns the file and its metadata, having archived it as sent, since the upload bucket expires it."""
    try:
        data, metadata = platform.uploads.read(arrival.version, MAX_BYTES)
    except UnreadableUploadError as error:
        raise Refusal([Fault(str(error))]) from None
    platform.archive.put_once(storage_keys.original_key(arrival.version), data)
    if arrival.time_source is TimeSource.UNKNOWN:
        expected = "a time of receipt, but S3 has not said when this multipart upload ended: send it again"
        raise Refusal([Fault(expected, paragraph="9.8")])
    origin = storage_keys.origin_of(arrival.version.key)
    if origin.kind and not origin.sender.provider_id:
        how = "give --reason, or with aws s3 cp, --metadata reason=TEXT"
        if faults := reason_faults(metadata.get("reason", ""), how):
            raise Refusal(faults)
    return data, metadata


def _accept(
    platform: Platform, arrival: Arrival, validated: ValidatedFile, metadata: Mapping[str, str]
) -> None:
    guards = [platform.auctions.takes_files_check(auction) for auction in validated.auctions]
    if not validated.receipt.provider_id:
        guards += logging_steps(platform, action_of_file(platform, arrival, validated, metadata))
    for attempt in range(1, _MAX_COMMIT_TRIES):
        receipt_key, steps = store_acceptance(platform, arrival, validated)
        if _decide(platform, arrival, "accepted", receipt_key, [*steps, *guards]):
            return
        if not _lost_race_to_own_file(platform, arrival, validated):
            return
        back_off(min(attempt, 4))


def _accept_evidence(
    platform: Platform,
    arrival: Arrival,
    receipt: Receipt,
    steps: list[TransactionStep],
    metadata: Mapping[str, str],
) -> None:
    if receipt.evidence and not receipt.provider_id:
        steps += logging_steps(
            platform, action_of_evidence(arrival, receipt.file, receipt.evidence, metadata)
        )
    receipt_key = _store(platform, arrival, receipt.to_json(), "receipt.json")
    _decide(platform, arrival, "accepted", receipt_key, steps)


def _lost_race_to_own_file(platform: Platform, arrival: Arrival, validated: ValidatedFile) -> bool:
    """Whether only another file of the same provider got in first, so that the validation still holds."""
    if not validated.receipt.provider_id or platform.log.receipt_key(arrival.version):
        return False
    return all(auction.takes_files for auction in platform.auctions.on_each(validated.receipt.service_days))


def _decide(
    platform: Platform, arrival: Arrival, status: str, receipt_key: str, steps: Sequence[TransactionStep]
) -> bool:
    if decided := platform.log.decide(arrival.version, receipt_key, steps):
        logger.info("File decided", upload_id=arrival.version.upload_id, status=status)
        emit_metric(f"Files{status.title()}")
    return decided


def _store(platform: Platform, arrival: Arrival, data: bytes, suffix: str) -> str:
    key = storage_keys.draft_key(arrival.version, data, suffix)
    platform.archive.put_once(key, data)
    return key
