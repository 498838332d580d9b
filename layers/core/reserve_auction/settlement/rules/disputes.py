"""Disputes of statements, and the operator's answers (Schedule 5, paragraphs 3 and 4)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from reserve_auction.market.calendar import LONDON
from reserve_auction.settlement.rules.evidence import Dispute, DisputeAnswer
from reserve_auction.settlement.rules.lines import Note
from reserve_auction.settlement.rules.statements import Statement


@dataclass(frozen=True, slots=True)
class DisputeState:
    dispute: Dispute
    in_time: bool
    answer: DisputeAnswer | None

    @property
    def state(self) -> str:
        return self.answer.decision if self.answer else "open" if self.in_time else "out of time"


def dispute_states(
    disputes: Iterable[Dispute], answers: Sequence[DisputeAnswer], statements: Sequence[Statement]
) -> list[DisputeState]:
    """Gives each dispute the last answer about its provider and month that did not come before it."""
    return [
        DisputeState(
            dispute,
            is_in_time(dispute, statements),
            next((each for each in reversed(answers) if _answers(each, dispute)), None),
        )
        for dispute in disputes
    ]


def is_in_time(dispute: Dispute, statements: Iterable[Statement]) -> bool:
    """Whether it came within the days allowed after a revision of the statement that it disputes."""
    day = dispute.received.astimezone(LONDON).date() if dispute.received else None
    return any(
        day is None or each.issued_on <= day <= each.dispute_by
        for each in statements
        if (each.participant, each.month) == (dispute.participant, dispute.month)
    )


def dispute_notes(states: Iterable[DisputeState]) -> Iterator[Note]:
    """Lists for review the disputes that have no answer."""
    for dispute, in_time in ((each.dispute, each.in_time) for each in states if not each.answer):
        topic = "dispute" if in_time else "dispute out of time"
        yield Note(topic, dispute.participant, "", f"{dispute.month}: {dispute.reason}", dispute.received)


def _answers(answer: DisputeAnswer, dispute: Dispute) -> bool:
    is_earlier = answer.received and dispute.received and answer.received < dispute.received
    return (answer.participant, answer.month) == (dispute.participant, dispute.month) and not is_earlier
