"""Describes an accepted file of the operator's as an action, which is logged and announced like others."""

from collections.abc import Mapping

from reserve_auction.aws.submission_log import Arrival
from reserve_auction.formats.records.actions import ActionNotice, Audience, LoggedAction
from reserve_auction.formats.records.receipts import EvidenceTaken, Receipt
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.formats.wording import counted
from reserve_auction.market.citations import cite
from reserve_auction.stages import registers
from reserve_auction.stages.intake.register_updates import affected_by
from reserve_auction.stages.intake.validation import ValidatedFile
from reserve_auction.stages.platform import Platform

_PARAGRAPHS = {UploadKind.BUY_ORDERS: "8.1", UploadKind.LINKED_WINDOWS: "7.1", UploadKind.REGISTER: "6"}


def action_of_file(
    platform: Platform, arrival: Arrival, validated: ValidatedFile, metadata: Mapping[str, str]
) -> LoggedAction:
    """Builds the action for a file. Buy orders are secret (8.4), so only the operator is notified of them."""
    receipt = validated.receipt
    if revision := Submission.from_compressed(validated.stored).revision:
        affected = affected_by(registers.history(platform, arrival.position), revision)
        audience = Audience(parties=tuple(affected))
        summary = (
            f"The register has its revision {revision.number}. Your own part is in register/register.json."
        )
    else:
        links = [
            part for part in (*receipt.taken, *receipt.withdrawn) if part.kind is UploadKind.LINKED_WINDOWS
        ]
        parties = (party for part in links for party in registers.readers(platform, part.service_day))
        audience = Audience(parties=tuple(dict.fromkeys(parties)), public=bool(links))
        summary = _summary(receipt)
    notice = ActionNotice(
        action_id=receipt.upload_id,
        action=str(receipt.kind),
        at=arrival.received_at,
        service_days=tuple(receipt.service_days),
        summary=summary,
        reason=metadata["reason"],
        paragraph=cite(receipt.kind and _PARAGRAPHS.get(receipt.kind), platform.rulebook),
    )
    by = metadata.get("by") or arrival.principal
    return LoggedAction(notice=notice, by=by, audience=audience, upload_id=receipt.upload_id)


def action_of_evidence(
    arrival: Arrival, file: str, taken: EvidenceTaken, metadata: Mapping[str, str]
) -> LoggedAction:
    """Builds the action for evidence. No provider is notified: they see its effect in their statements."""
    upload_id, rows = arrival.version.upload_id, sum(each.rows for each in taken.covers)
    notice = ActionNotice(
        action_id=upload_id,
        action=UploadKind.EVIDENCE.value,
        at=arrival.received_at,
        service_days=tuple(sorted({each.service_day for each in taken.covers if each.service_day})),
        summary=f"Entered {counted(rows, 'row')} of {taken.kind} from {file}.",
        reason=metadata["reason"],
    )
    by = metadata.get("by") or arrival.principal
    return LoggedAction(notice=notice, by=by, audience=Audience(), upload_id=upload_id)


def _summary(receipt: Receipt) -> str:
    entered = (f"Entered for {part}: {counted(part.rows, 'row')}." for part in receipt.taken)
    return " ".join([*entered, *(f"Withdrawn for {part}." for part in receipt.withdrawn)])
