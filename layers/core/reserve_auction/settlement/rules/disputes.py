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
    disputes = list(disputes)
    return [
        DisputeState(each, is_in_time(each, statements), _answer_to(each, disputes, answers))
        for each in disputes
    ]


def _answer_to(
    dispute: Dispute, disputes: Sequence[Dispute], answers: Sequence[DisputeAnswer]
) -> DisputeAnswer | None:
    """Returns the last answer since the dispute. Once decided, it takes none meant for a new one."""
    last = None
    for answer in (each for each in answers if _answers(each, dispute)):
        is_decided = last and last.decision != "referred"
        if (
            last
            and is_decided
            and any(_answers(answer, each) and not _answers(last, each) for each in disputes)
        ):
            break
        last = answer
    return last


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
