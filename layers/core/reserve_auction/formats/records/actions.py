"""An action of the operator's, as it is logged and as it is announced to those whom it affects."""

from datetime import date, datetime

from pydantic import BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.wording import as_text, london_time
from reserve_auction.market.faults import Fault, citation, printable

MAX_REASON_LENGTH = 500


class ActionNotice(Document):
    action_id: str
    action: str
    """An `ActionKind`, `CHANGE_BUY_ORDERS` or a file's kind. It is text, as a later release may add more."""
    at: datetime
    service_days: tuple[date, ...]
    summary: str
    reason: str
    paragraph: str | None = None
    revision: int | None = None
    """The number that a revised report takes."""

    @property
    def name(self) -> str:
        """A file name that sorts by time."""
        return f"{self.at:%Y%m%dT%H%M%SZ}-{self.action}-{self.action_id}"

    def to_text(self) -> bytes:
        cited = citation(self.paragraph)
        lines = [f"NOTICE of {london_time(self.at)}{cited}", self.summary, f"Reason: {self.reason}"]
        return as_text(map(printable, lines))


class Audience(BaseModel):
    """Who is notified, besides the operator."""

    parties: tuple[Party, ...] = ()
    public: bool = False


class LoggedAction(Document):
    indent = None

    notice: ActionNotice
    by: str
    """Who acted, as the command or S3 names them. CloudTrail has the proof."""
    audience: Audience
    upload_id: str | None = None
    """The file that the action enters, admits or refuses."""


def reason_faults(reason: str, how: str) -> list[Fault]:
    """Checks the reason given for an action. `how` tells the operator how to give one."""
    if reason.strip() and len(reason) <= MAX_REASON_LENGTH and reason.isprintable():
        return []
    return [Fault(f"a reason, in one line of at most {MAX_REASON_LENGTH} characters: {how}", value=reason)]
