"""The thresholds, rates and deadlines of settlement. They are data, so a notified change needs no code."""

from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, model_validator

from reserve_auction.market import calendar
from reserve_auction.market.calendar import Window
from reserve_auction.market.rulebook import LondonTime, NonNegativeInt, PositiveInt, ProductName

Minutes = Annotated[float, Field(ge=0, le=60)]
"""At most an hour, since a day's assessment sees only two hours on either side of it."""


class _TermsSection(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class RampLimit(_TermsSection):
    """How fast a unit with long notice may move (Slow Reserve design, section 5).

    There are two rules: one for the rate that it declares, and one for what its meter shows.
    """

    above_notice_minutes: Minutes
    percent_per_minute: Annotated[float, Field(ge=0)] | None = None
    """The fastest rate that it may declare, as a share of its contract. By default, the meter's limit."""
    percent: PositiveInt
    """The most of its contract by which its meter may move in any `seconds`."""
    seconds: Annotated[PositiveInt, Field(le=600)]

    def mw_per_minute(self, quantity_mw: int) -> float:
        """Returns the fastest rate that a unit may declare for a contract of this size."""
        if self.percent_per_minute is not None:
            return quantity_mw * self.percent_per_minute / 100
        return quantity_mw * self.percent / 100 * 60 / self.seconds


OTHER_KEYS = {
    "max_full_delivery_minutes": "response_minutes",
    "max_activation_minutes": "activation_minutes",
    "max_recovery_minutes": "recovery_minutes",
    "min_ramp_mw_per_minute": "least_ramp_mw_per_minute",
}
"""The second spelling of each of these limits, which users' files of terms may have."""


def _under_either_key(key: str) -> Any:
    return Field(default=None, validation_alias=AliasChoices(key, OTHER_KEYS[key]))


class Reserve(_TermsSection):
    """A reserve service's parameters. A limit that is None does not apply."""

    name: str
    source: str
    """Where the parameters are laid down, for a failure to cite."""
    positive: ProductName
    negative: ProductName

    # The limits that registration checks too, under the keys of rulebooks/eligibility.
    bm_only: bool = False
    max_full_delivery_minutes: Minutes | None = _under_either_key("max_full_delivery_minutes")
    """The Service Terms' Response Time."""
    max_notice_minutes: Minutes | None = None
    max_bm_notice_minutes: Minutes | None = None
    max_activation_minutes: Minutes | None = _under_either_key("max_activation_minutes")
    max_recovery_minutes: Minutes | None = _under_either_key("max_recovery_minutes")
    min_ramp_mw_per_minute: PositiveInt | None = _under_either_key("min_ramp_mw_per_minute")
    ramp_limit: RampLimit | None = None

    notice_minutes: Minutes | None = None
    """If stated, the only limit on a non-BM unit's notice."""
    bm_notice_minutes: Minutes | None = None
    """If stated, the only limit on a BM unit's notice."""
    metering_seconds: PositiveInt
    response_includes_notice: bool = False
    """Whether the response time runs from the unit's notice, and not from the instructed start."""
    cease_minutes: Minutes | None = None
    ndz_at_any_level: bool = False
    """Whether the notice to deviate from zero counts even for a unit that is not at zero."""
    prevails: bool = False
    """Whether it is still paid when a unit holds another reserve in the same direction (17.4)."""
    splits_with_others: bool = True
    """If false, a unit that holds another reserve in the same direction forfeits both."""
    least_transfer_windows: PositiveInt = 1

    def notice_limit_minutes(self, *, in_bm: bool) -> float | None:
        """Returns the longest notice that a unit may need. Both limits bind a BM unit."""
        if (stated := self.bm_notice_minutes if in_bm else self.notice_minutes) is not None:
            return stated
        limits = (self.max_notice_minutes, self.max_bm_notice_minutes if in_bm else None)
        return min((limit for limit in limits if limit is not None), default=None)

    def sign(self, product: str) -> int:
        return 1 if product == self.positive else -1

    def activation_seconds(self, declared_minutes: float) -> int:
        """Returns the declared Minimum Activation Period, capped at the service's (or 0) and at a window."""
        return round(min(declared_minutes, self.max_activation_minutes or 0, 30) * 60)


class PaymentTerms(_TermsSection):
    statement_day: PositiveInt
    dispute_days: PositiveInt
    invoice_day: PositiveInt
    payment_days: NonNegativeInt
    final_after_months: PositiveInt
    vat_percent: Annotated[Decimal, Field(ge=0, le=100)]
    days_in_year: PositiveInt
    extra_holidays: tuple[date, ...] = ()


class ReviewTerms(_TermsSection):
    failed_days: PositiveInt
    price_deviations: PositiveInt


class Terms(_TermsSection):
    format_version: Literal[1]
    day_starts: LondonTime
    """Taken from the auction's rulebook, and not from the file of terms."""
    gate_minutes: NonNegativeInt
    withdrawal_minutes: NonNegativeInt
    metering_hours: PositiveInt
    metering_hours_by_leave: PositiveInt
    least_percent: Annotated[NonNegativeInt, Field(le=100)]
    most_percent: Annotated[PositiveInt, Field(ge=100)]
    ceased_percent: NonNegativeInt
    least_crossover_minutes: Annotated[float, Field(gt=0, le=30)]
    bid_offer_pairs: PositiveInt
    response_products: tuple[ProductName, ...]
    payment: PaymentTerms
    review: ReviewTerms
    reserves: tuple[Reserve, ...]
    later: tuple[tuple[date, "Terms"], ...] = ()
    """Each later version (2.1), in order, with the first service day that it applies to."""

    def on(self, service_day: date) -> "Terms":
        """Returns the version that a day's contracts are settled under."""
        return next((terms for first, terms in reversed(self.later) if first <= service_day), self)

    @property
    def reserve_products(self) -> list[str]:
        return [product for reserve in self.reserves for product in (reserve.positive, reserve.negative)]

    @property
    def products(self) -> list[str]:
        return [*self.reserve_products, *self.response_products]

    def reserve_of(self, product: str) -> Reserve | None:
        return next((each for each in self.reserves if product in (each.positive, each.negative)), None)

    def service_day_of(self, instant: datetime) -> date:
        return calendar.service_day_of(instant, self.day_starts)

    def span_of(self, service_day: date) -> Window:
        return calendar.windows_of(service_day, self.day_starts, 24 * 60)[0]

    def gate_closure(self, start: datetime) -> datetime:
        return start - timedelta(minutes=self.gate_minutes)

    def metering_deadline(self, service_day: date, *, by_leave: bool = False) -> datetime:
        hours = self.metering_hours_by_leave if by_leave else self.metering_hours
        return self.span_of(service_day).end + timedelta(hours=hours)

    @model_validator(mode="after")
    def _names_each_product_once(self) -> Self:
        counts = Counter(self.products)
        if repeated := [product for product, count in counts.items() if count > 1]:
            raise ValueError(f"{', '.join(repeated)} must be named only once")
        return self
