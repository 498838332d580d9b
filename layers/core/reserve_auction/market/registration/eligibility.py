"""What each service asks of an asset, and how long changes take. It is data: see rulebooks/eligibility."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from reserve_auction.market.rulebook import LondonTime, NonNegativeInt

Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
Limit = Annotated[Decimal, Field(ge=0)]
Capability = Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]*$")]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class MarketWindow(_Section):
    opens: LondonTime
    """On the day before it closes."""
    closes: LondonTime
    closes_on: Weekday
    effective_on: Weekday


class RegisteredRampLimit(_Section):
    """The fastest ramp that a unit with long notice may register, as a share of its capacity."""

    above_notice_minutes: Limit
    percent_per_minute: Limit


class ServiceLimits(_Section):
    """What a service asks of an asset. Settlement reads some of these limits too, under the same keys."""

    source: str
    """The document that a fault cites."""
    bm_only: bool = False
    primary_bm_only: bool = False
    """Each unit is the whole of one Primary BM Unit, even a unit of stated capacity."""
    capabilities: tuple[Capability, ...] = ()
    non_bm_capabilities: tuple[Capability, ...] = ()
    min_capacity_mw: Limit | None = None
    """By default, the least that the rulebook lets an order offer."""
    max_full_delivery_minutes: Limit | None = None
    max_notice_minutes: Limit | None = None
    max_bm_notice_minutes: Limit | None = None
    min_ramp_mw_per_minute: Limit | None = None
    ramp_limit: RegisteredRampLimit | None = None
    min_activation_minutes: Limit | None = None
    max_activation_minutes: Limit | None = None
    max_recovery_minutes: Limit | None = None


class Eligibility(_Section):
    format_version: Literal[1]
    lead_days: NonNegativeInt
    gsp_groups: tuple[str, ...]
    market_window: MarketWindow | None = None
    """With none, an allocation takes effect at once."""
    services: Mapping[str, ServiceLimits]
    """Keyed by the name that the rulebook gives each service."""
