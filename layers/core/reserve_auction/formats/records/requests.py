"""What the operator asks of the control function, and what it replies."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from reserve_auction.formats.records.action_kinds import ActionKind
from reserve_auction.formats.records.actions import LoggedAction
from reserve_auction.formats.records.documents import DOCUMENT_FORMAT_VERSION, Document
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.format_versions import check_format_version

ServiceDay = Annotated[date, Field(ge=date(2000, 2, 1), lt=date(2200, 1, 1))]
Moment = AwareDatetime | Literal["now"]
UploadId = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]


class _OperatorRequest(Document):
    model_config = ConfigDict(extra="forbid")


class Action(_OperatorRequest):
    request: ActionKind
    action_id: Annotated[str, Field(pattern=r"^[0-9A-Za-z-]{8,64}$")]
    """Chosen by the caller, so that a request which is sent twice acts once."""
    reason: str
    by: Annotated[str, Field(min_length=1, max_length=2048)]


class MoveGate(Action):
    request: Literal[ActionKind.MOVE] = ActionKind.MOVE
    service_day: ServiceDay
    opens: Moment | None = None
    closes: AwareDatetime | None = None
    results: Moment | None = None


class Reopen(Action):
    request: Literal[ActionKind.REOPEN] = ActionKind.REOPEN
    service_day: ServiceDay
    until: AwareDatetime


class CancelAuction(Action):
    request: Literal[ActionKind.CANCEL_AUCTION] = ActionKind.CANCEL_AUCTION
    service_day: ServiceDay


class CancelOrders(Action):
    request: Literal[ActionKind.CANCEL_ORDERS] = ActionKind.CANCEL_ORDERS
    service_day: ServiceDay
    order_ids: Annotated[tuple[str, ...], Field(min_length=1, max_length=500)]


class Admit(Action):
    request: Literal[ActionKind.ADMIT] = ActionKind.ADMIT
    upload_id: UploadId


class RefuseUpload(Action):
    request: Literal[ActionKind.REFUSE] = ActionKind.REFUSE
    upload_id: UploadId


class Rerun(Action):
    request: Literal[ActionKind.RERUN] = ActionKind.RERUN
    service_day: ServiceDay
    afresh: bool = False


class Revise(Action):
    request: Literal[ActionKind.REVISE] = ActionKind.REVISE
    service_day: ServiceDay
    corrections: dict[str, dict[Literal["technologyType", "postCode"], str]] = Field(default_factory=dict)
    """The new cells, by unit and column."""


class Settle(Action):
    request: Literal[ActionKind.SETTLE] = ActionKind.SETTLE


class ShowStatus(_OperatorRequest):
    request: Literal["status"] = "status"
    service_day: ServiceDay | None = None


class ShowLog(_OperatorRequest):
    request: Literal["log"] = "log"
    service_day: ServiceDay | None = None
    first: str = ""
    """Where to start: the `more` of the previous reply."""


AnyAction = MoveGate | Reopen | CancelAuction | CancelOrders | Admit | RefuseUpload | Rerun | Revise | Settle
Request = Annotated[AnyAction | ShowStatus | ShowLog, Field(discriminator="request")]
_REQUEST: TypeAdapter[Request] = TypeAdapter(Request)


class AuctionStatus(BaseModel):
    service_day: date
    state: str
    opens: datetime
    closes: datetime
    results_due: datetime
    results_held: bool
    providers: int
    sell_rows: int
    """The rows of the standing orders that are not void, counted before any cancellation."""
    void_lots: int
    cancelled_rows: int
    buy_orders: int
    links: int
    attempt: int
    revision: int
    """The report's version."""
    reached: dict[str, datetime]
    failure: str | None = None
    breaches: tuple[str, ...] = ()
    """The first few, if the audit failed."""


class Unanswered(BaseModel):
    """An upload that has no receipt yet."""

    upload_id: str
    key: str
    listed_at: datetime


class Overdue(BaseModel):
    what: Literal["gate", "buy orders", "results", "report", "statement", "invoice"]
    of: str
    """A service day, or a month."""
    due: datetime
    participant: str | None = None


class OperatorReply(Document):
    now: datetime
    rulebook: str
    faults: tuple[Fault, ...] = ()
    """If there are any, nothing was done."""
    actions: tuple[LoggedAction, ...] = ()
    more: str | None = None
    """The position of the log's next page, if there is one."""
    auctions: tuple[AuctionStatus, ...] = ()
    unanswered: tuple[Unanswered, ...] = ()
    overdue: tuple[Overdue, ...] = ()
    first_open_day: date | None = None
    """The first service day that a change to the register can reach."""
    runs: tuple[str, ...] = ()
    """The ARNs of the state machine runs that the request started."""


def read_request(content: Mapping[str, Any]) -> Request:
    """Parses a request. Raises `Refusal` if it is invalid, and `NewerFormatError` if a later release's."""
    if isinstance(version := content.get("format_version"), int):
        check_format_version("The request", version, DOCUMENT_FORMAT_VERSION)
    try:
        return _REQUEST.validate_python(content)
    except ValidationError as error:
        raise Refusal(map(_fault, error.errors())) from None


def _fault(problem: ErrorDetails) -> Fault:
    name = " ".join(map(str, problem["loc"][1:2])) or "request"
    if name == "upload_id" and problem["type"] != "missing":
        return Fault("an upload id: the 32 letters and digits from a receipt", value=str(problem["input"]))
    return Fault(f"a sound {name}: {problem['msg']}")
