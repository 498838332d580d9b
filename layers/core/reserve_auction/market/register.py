"""Who may sell what (paragraphs 4 to 6)."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Provider:
    provider_id: str
    """Names the provider's prefix in the buckets, and so is its identity."""
    name: str
    """Published as `registeredAuctionParticipant`."""


@dataclass(frozen=True, slots=True)
class Unit:
    name: str
    provider_id: str
    capacity_mw: Mapping[str, int]
    """The Maximum Unit Product Capacity (6.4) of each product for which the unit is pre-qualified."""
    technology: str = ""
    postcode: str = ""


@dataclass(frozen=True, slots=True)
class Register:
    providers: Mapping[str, Provider]
    """By provider id."""
    units: Mapping[str, Unit]
    """By name."""
