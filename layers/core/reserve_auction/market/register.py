"""Who may sell what on one service day (paragraphs 4 to 6)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal


@dataclass(frozen=True, slots=True)
class TechnicalParameters:
    """Technical parameters (Schedule 2). One that was not registered is None."""

    notice_minutes: Decimal | None = None
    ramp_mw_per_minute: Decimal | None = None
    minimum_activation_minutes: Decimal | None = None
    recovery_minutes: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Provider:
    provider_id: str
    """Names the provider's prefix in the buckets, and so is its identity."""
    name: str
    """Published as `registeredAuctionParticipant`."""
    agents: tuple[str, ...] = ()
    """The ids of those who may act for it."""


@dataclass(frozen=True, slots=True)
class Unit:
    name: str
    provider_id: str
    capacity_mw: Mapping[str, int]
    """The Maximum Unit Product Capacity (6.4) of each product for which the unit is pre-qualified."""
    technology: str = ""
    postcode: str = ""
    bm_unit: str = ""
    """Blank for a unit that is not in the Balancing Mechanism."""
    parameters: Mapping[str, TechnicalParameters] = field(default_factory=dict)
    """By product, for those that have any."""


@dataclass(frozen=True, slots=True)
class Register:
    providers: Mapping[str, Provider]
    """By provider id."""
    units: Mapping[str, Unit]
    """By name."""
