"""What the parties are told at once of a transfer, a termination, a dispute or its answer."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.wording import as_text, dated_period, london_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import printable
from reserve_auction.settlement.rules.evidence import Dispute, DisputeAnswer
from reserve_auction.settlement.rules.transfers import Transfer

_SEQUELS = {
    "upheld": "A revised statement follows or, if the month is invoiced, an adjustment in the next one.",
    "rejected": "The statement stands.",
    "referred": "The statement stands until the Expert decides.",
}


class NoticeItem(BaseModel, frozen=True):
    """One matter and its state. `text` says it all in words."""

    state: str
    text: str
    unit: str | None = None
    to_unit: str | None = None
    product: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    month: str | None = None

    @classmethod
    def of_transfer(cls, transfer: Transfer, now: datetime, deadline: datetime) -> Self:
        if not transfer.refusal:
            state, verdict = "valid", f"stands. {transfer.to_unit} must now be available"
        elif transfer.unsigned and now <= deadline:
            state, verdict = (
                "pending",
                f"does not stand yet ({transfer.refusal}). Sign by {london_time(deadline)}",
            )
        else:
            state, verdict = "invalid", f"does not stand ({transfer.refusal})"
        what = (
            f"{transfer.product} for {dated_period(transfer.span)} from {transfer.unit} to {transfer.to_unit}"
        )
        return cls(
            state=state,
            text=f"The transfer of {what} {verdict}.",
            unit=transfer.unit,
            to_unit=transfer.to_unit,
            product=transfer.product,
            start=transfer.span.start,
            end=transfer.span.end,
        )

    @classmethod
    def of_termination(cls, contract: Contract, reason: str | None) -> Self:
        """`reason` is None if the operator has withdrawn its notice."""
        what = f"{contract.unit}'s contract for {contract.quantity_mw} MW of {contract.product}"
        verdict = f"is terminated (19): {reason}" if reason else "is no longer terminated"
        return cls(
            state="terminated" if reason else "restored",
            text=f"{what} for {dated_period(contract.window)} {verdict}.",
            unit=contract.unit,
            product=contract.product,
            start=contract.window.start,
            end=contract.window.end,
        )

    @classmethod
    def of_dispute(cls, dispute: Dispute) -> Self:
        text = f"{dispute.participant} disputes its statement for {dispute.month}: {dispute.reason}"
        return cls(state="open", text=text, month=str(dispute.month))

    @classmethod
    def of_answer(cls, answer: DisputeAnswer) -> Self:
        what = f"{answer.participant}'s dispute of {answer.month} is {answer.decision}"
        text = f"{what}: {answer.answer.rstrip('.')}. {_SEQUELS[answer.decision]}"
        return cls(state=answer.decision, text=text, month=str(answer.month))


class SettlementNotice(Document):
    subject: Literal["transfers", "terminations", "disputes"]
    as_of: datetime
    """When the last file that it takes account of was received."""
    items: tuple[NoticeItem, ...]

    @property
    def headline(self) -> str:
        return f"{self.subject}: {', '.join(dict.fromkeys(item.state for item in self.items))}"

    def to_text(self) -> bytes:
        heading = f"{self.subject.upper()} as of {london_time(self.as_of)}"
        return as_text([heading, *(printable(item.text) for item in self.items)])
