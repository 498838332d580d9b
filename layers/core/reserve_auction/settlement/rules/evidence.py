"""The rows of evidence. Lists of them are in order of submission."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from reserve_auction.market.calendar import Window
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.timetable import Month


@dataclass(frozen=True, kw_only=True)
class EvidenceRow:
    received: datetime | None = None
    """None counts as received exactly at the deadline."""


@dataclass(frozen=True, kw_only=True)
class Dated(EvidenceRow):
    """A row about one unit over a period."""

    unit: str
    start: datetime
    end: datetime

    @property
    def span(self) -> Window:
        return Window(self.start, self.end)


@dataclass(frozen=True, kw_only=True)
class UnitDetails(EvidenceRow):
    """What a unit notified at pre-qualification. A parameter that is None was not notified."""

    unit: str
    participant: str
    bm_unit: str | None = None
    notice_minutes: float | None = None
    ramp_mw_per_minute: float | None = None
    activation_minutes: float | None = None
    recovery_minutes: float | None = None
    full_delivery_minutes: float | None = None
    intermittent: bool | None = None
    technology: str | None = None
    effective_from: date | None = None
    registered: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each product, the parameters that the register gives, by their names here."""

    def for_product(self, product: str) -> Self:
        """Returns the details with the parameters that are registered for `product`."""
        own = self.registered.get(product)
        return replace(self, **own) if own else self  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Declaration(Dated):
    product: str
    mw: float
    price_pence: int | None
    """Per MWh. Only a declaration of 0 MW may lack one."""


@dataclass(frozen=True, kw_only=True)
class Segment(Dated):
    """A level that is linear in time. Plain segments make up a baseline."""

    from_mw: float
    to_mw: float

    def level_at(self, instant: datetime) -> float:
        return self.from_mw + (self.to_mw - self.from_mw) * ((instant - self.start) / (self.end - self.start))


@dataclass(frozen=True, kw_only=True)
class PowerAvailable(Segment):
    """The most that the weather lets an intermittent unit generate."""


@dataclass(frozen=True, kw_only=True)
class OtherService(Segment):
    """What another service had a unit deliver, export positive (9.5, Schedule 4)."""

    service: str


@dataclass(frozen=True, kw_only=True)
class BmSegment(Segment):
    dataset: str
    number: int = 0
    """The notification's sequence, the pair's id or the acceptance's number."""
    issued: datetime | None = None
    """The time of the notification or of the acceptance."""
    amended: bool = False
    """Whether Elexon flags the acceptance as a correction of one that it published before."""


@dataclass(frozen=True, kw_only=True)
class BmSetting(EvidenceRow):
    """A dynamic parameter, which is in force until the next."""

    unit: str
    dataset: str
    at: datetime
    values: tuple[float, ...]
    """One value, or rates with the elbows between them."""


class Point(NamedTuple):
    at: datetime
    mw: float


@dataclass(frozen=True, kw_only=True)
class Instruction(Dated):
    instruction_id: str
    product: str
    issued: datetime | None
    status: Literal["accepted", "rejected", "cancelled"]
    points: tuple[Point, ...]
    """Relative to the baseline, and negative for a negative product."""


@dataclass(frozen=True, kw_only=True)
class Unavailability(Dated):
    """The operator's finding (5.12, 6.7, 9.4(f), 10.7, 17.2), or with `unavailable` false its reversal."""

    product: str | None
    unavailable: bool | None
    reason: str
    paragraph: str | None
    replacement_price_pence: int | None
    """The term A of the Incremental Volume Cost Amount, per MWh. None if the operator makes no charge."""


@dataclass(frozen=True, kw_only=True)
class ResponseFactor(Dated):
    """The share of a response contract's value that the operator finds to have been earned."""

    product: str
    factor: Decimal


@dataclass(frozen=True, kw_only=True)
class MeteringLeave(Dated):
    """The operator's leave to send metering late (20.8), for the service day that this spans."""


@dataclass(frozen=True, kw_only=True)
class ContractChange(Dated):
    """A row that decides who holds a contract, and so is stored with its whole day's and not its unit's."""


@dataclass(frozen=True, kw_only=True)
class Termination(ContractChange):
    """The operator's notice that ends contracts (19), or with `terminated` false its withdrawal."""

    product: str | None
    terminated: bool | None
    reason: str

    def names(self, contract: Contract) -> bool:
        return self.product in (None, contract.product) and self.span.overlaps(contract.window)


@dataclass(frozen=True, kw_only=True)
class Signature(ContractChange):
    """One party's signature on a Transfer Notice, or the operator's refusal of it (25.9)."""

    product: str
    to_unit: str
    quantity_mw: int | None
    signed_by: str
    refused: bool | None


@dataclass(frozen=True, kw_only=True)
class Dispute(EvidenceRow):
    participant: str
    month: Month
    reason: str


@dataclass(frozen=True, kw_only=True)
class DisputeAnswer(EvidenceRow):
    """The operator's answer to a provider's disputes of a month (Schedule 5, paragraph 4)."""

    participant: str
    month: Month
    decision: Literal["upheld", "rejected", "referred"]
    answer: str


@dataclass(frozen=True, kw_only=True)
class Waiver(Dated):
    """The windows that an answer names. If it upholds the dispute, their failures are set aside."""

    participant: str
    product: str | None
    upheld: bool


@dataclass(frozen=True, kw_only=True)
class InvoiceParty(EvidenceRow):
    """Who an invoice is from or to."""

    name: str
    vat_registered: bool = True
    vat_number: str | None = None
    address: str | None = None
    is_operator: bool | None = None


@dataclass(frozen=True, kw_only=True)
class BaseRate(EvidenceRow):
    effective_from: date
    percent: Decimal
