"""Decides an upload once and for good, and sends its one receipt."""

from collections.abc import Mapping, Sequence

from reserve_auction.aws.retries import back_off
from reserve_auction.aws.submission_log import Arrival, TimeSource
from reserve_auction.aws.tables import Step
from reserve_auction.aws.uploads import UnreadableUploadError
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.records.actions import reason_faults
from reserve_auction.formats.records.receipts import Receipt, fit_to_send, warnings_to_send
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.tabular.qualifiers import time_format_of_metadata
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.settlement.steps.evidence_intake import shelve
from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake.operator_files import action_of_evidence, action_of_file
from reserve_auction.stages.intake.receipts import deliver
from reserve_auction.stages.intake.replacement import effects_of
from reserve_auction.stages.intake.validation import Judged, blank_receipt, judge
from reserve_auction.stages.notifications.announcements import logging_steps
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, logger

MAX_BYTES = 32 * 2**20
_MAX_JUDGEMENTS = 5
_MAX_TURNS = 30


def answer(platform: Platform, arrival: Arrival) -> None:
    """Safe to repeat, or to run twice at once: the first decision in the log is the only one ever sent."""
    # A try fails only if a rival decided first, or what the file was judged by changed under it.
    for _ in range(_MAX_JUDGEMENTS):
        if (receipt_key := platform.log.receipt_key(arrival.version)) is not None:
            deliver(platform, arrival, receipt_key)
            platform.log.note_answered(arrival.version)
            return
        _decide_once(platform, arrival)
    raise StageError(f"Upload {arrival.version.upload_id} met too many other writes to be decided")


def _decide_once(platform: Platform, arrival: Arrival) -> None:
    time_format = UNSTATED
    with collected_warnings() as warnings:
        try:
            data, stated = _fetch(platform, arrival)
            time_format = time_format_of_metadata(stated)
            if storage_keys.origin_of(arrival.version.key).kind is UploadKind.EVIDENCE:
                taken, steps = shelve(platform, arrival, data, time_format)
                accepted = {"status": "accepted", "evidence": taken, "time_format": time_format}
                receipt = with_warnings(blank_receipt(arrival).model_copy(update=accepted), warnings)
                _accept_evidence(platform, arrival, receipt, steps, stated)
            else:
                judged = judge(platform, arrival, data, time_format)
                receipt = with_warnings(judged.receipt, warnings)
                _accept(platform, arrival, judged._replace(receipt=receipt), stated)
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
    """Returns the key of the receipt, which counts only once the log names it.

    It keeps `time_format`, so that the file is read the same way if the operator admits it.
    """
    refused = {"faults": fit_to_send(cited(faults, platform.rulebook)), "time_format": time_format}
    receipt = with_warnings(blank_receipt(arrival).model_copy(update=refused), warnings)
    return _store(platform, arrival, receipt.to_json(), "receipt.json")


def store_acceptance(platform: Platform, arrival: Arrival, judged: Judged) -> tuple[str, list[Step]]:
    """Returns the key of the receipt, and the steps that give the file its effect."""
    key = _store(platform, arrival, judged.stored, "submission.json.gz")
    effects = effects_of(platform, arrival, judged.receipt, key, judged.auctions)
    receipt = judged.receipt.model_copy(
        update={"replaced": tuple(effects.replaced), "overtaken_by": tuple(effects.overtaken_by)}
    )
    return _store(platform, arrival, receipt.to_json(), "receipt.json"), effects.steps


def _fetch(platform: Platform, arrival: Arrival) -> tuple[bytes, Mapping[str, str]]:
    """The upload bucket forgets, so the file is kept in the archive exactly as it was sent."""
    try:
        data, stated = platform.uploads.read(arrival.version, MAX_BYTES)
    except UnreadableUploadError as error:
        raise Refusal([Fault(str(error))]) from None
    platform.archive.put_once(storage_keys.original_key(arrival.version), data)
    if arrival.time_source is TimeSource.UNKNOWN:
        expected = "a time of receipt, but S3 has not said when this multipart upload ended: send it again"
        raise Refusal([Fault(expected, paragraph="9.8")])
    origin = storage_keys.origin_of(arrival.version.key)
    if origin.kind and not origin.sender.provider_id:
        how = "give --reason, or with aws s3 cp, --metadata reason=TEXT"
        if faults := reason_faults(stated.get("reason", ""), how):
            raise Refusal(faults)
    return data, stated


def _accept(platform: Platform, arrival: Arrival, judged: Judged, stated: Mapping[str, str]) -> None:
    guards = [platform.auctions.taking_files(auction) for auction in judged.auctions]
    if not judged.receipt.provider_id:
        guards += logging_steps(platform, action_of_file(platform, arrival, judged, stated))
    for turn in range(1, _MAX_TURNS):
        receipt_key, steps = store_acceptance(platform, arrival, judged)
        if _decide(platform, arrival, "accepted", receipt_key, [*steps, *guards]):
            return
        if not _only_lost_its_turn(platform, arrival, judged):
            return
        back_off(min(turn, 4))


def _accept_evidence(
    platform: Platform, arrival: Arrival, receipt: Receipt, steps: list[Step], stated: Mapping[str, str]
) -> None:
    if receipt.evidence and not receipt.provider_id:
        steps += logging_steps(platform, action_of_evidence(arrival, receipt.file, receipt.evidence, stated))
    receipt_key = _store(platform, arrival, receipt.to_json(), "receipt.json")
    _decide(platform, arrival, "accepted", receipt_key, steps)


def _only_lost_its_turn(platform: Platform, arrival: Arrival, judged: Judged) -> bool:
    """To another file of its provider's. The verdict then holds, and need not be worked out again."""
    if not judged.receipt.provider_id or platform.log.receipt_key(arrival.version):
        return False
    return all(auction.takes_files for auction in platform.auctions.on_each(judged.receipt.service_days))


def _decide(
    platform: Platform, arrival: Arrival, status: str, receipt_key: str, steps: Sequence[Step]
) -> bool:
    if decided := platform.log.decide(arrival.version, receipt_key, steps):
        logger.info("File decided", upload_id=arrival.version.upload_id, status=status)
        emit_metric(f"Files{status.title()}")
    return decided


def _store(platform: Platform, arrival: Arrival, data: bytes, suffix: str) -> str:
    key = storage_keys.draft_key(arrival.version, data, suffix)
    platform.archive.put_once(key, data)
    return key
