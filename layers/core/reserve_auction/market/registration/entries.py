"""The facts that the register holds. Each has a key, under which it is dated."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Literal, NamedTuple, Self

from reserve_auction.market.register import TechnicalParameters


class EntryKey(NamedTuple):
    kind: str
    names: tuple[str, ...]


class ProviderStatus(StrEnum):
    ACCEDED = "acceded"
    NOT_ACCEDED = "not acceded"
    SUSPENDED = "suspended"
    DEREGISTERED = "deregistered"


class UnitStatus(StrEnum):
    ACTIVE = "active"
    SUSPENDED = "suspended"
    DEREGISTERED = "deregistered"


@dataclass(frozen=True, slots=True)
class ProviderEntry:
    provider_id: str
    name: str
    status: ProviderStatus = ProviderStatus.ACCEDED
    agents: tuple[str, ...] = ()
    kind: Literal["provider"] = "provider"

    @property
    def key(self) -> EntryKey:
        return EntryKey(self.kind, (self.provider_id,))


@dataclass(frozen=True, slots=True)
class UnitEntry:
    name: str
    provider_id: str
    status: UnitStatus = UnitStatus.ACTIVE
    technology: str = ""
    postcode: str = ""
    bm_unit: str = ""
    """Only for a unit of stated capacity. Any other has its asset's (6.1.1)."""
    kind: Literal["unit"] = "unit"

    @property
    def key(self) -> EntryKey:
        return EntryKey(self.kind, (self.name,))


@dataclass(frozen=True, slots=True)
class StatedCapacity:
    """The operator's own figure for a unit whose assets are validated and recorded elsewhere."""

    unit: str
    product: str
    capacity_mw: int
    parameters: TechnicalParameters
    kind: Literal["stated capacity"] = "stated capacity"

    @property
    def key(self) -> EntryKey:
        return EntryKey(self.kind, (self.unit, self.product))


@dataclass(frozen=True, slots=True)
class Asset:
    asset_id: str
    provider_id: str
    gsp_group: str = ""
    bm_unit: str = ""
    capabilities: tuple[str, ...] = ()
    network_managed: bool = False
    network_waiver: str = ""
    """The operator's reason for admitting an asset that is in a network management scheme."""
    kind: Literal["asset"] = "asset"

    @property
    def key(self) -> EntryKey:
        return EntryKey(self.kind, (self.asset_id,))


@dataclass(frozen=True, slots=True)
class Prequalification:
    asset_id: str
    product: str
    capacity_mw: Decimal
    """The Maximum Registered Product Capacity."""
    parameters: TechnicalParameters
    kind: Literal["pre-qualification"] = "pre-qualification"

    @property
    def key(self) -> EntryKey:
        return EntryKey(self.kind, (self.asset_id, self.product))


@dataclass(frozen=True, slots=True)
class Allocation:
    asset_id: str
    product: str
    unit: str
    share_percent: Decimal
    kind: Literal["allocation"] = "allocation"

    @property
    def key(self) -> EntryKey:
        return EntryKey(self.kind, (self.asset_id, self.product, self.unit))


Entry = ProviderEntry | UnitEntry | StatedCapacity | Asset | Prequalification | Allocation


@dataclass(frozen=True, slots=True)
class Entries:
    """A whole register at one time, with those who may not sell as well as those who may."""

    providers: Mapping[str, ProviderEntry]
    units: Mapping[str, UnitEntry]
    stated: Mapping[tuple[str, str], StatedCapacity]
    """By unit and product."""
    assets: Mapping[str, Asset]
    prequalifications: Mapping[tuple[str, str], Prequalification]
    """By asset and product."""
    allocations: Mapping[tuple[str, str, str], Allocation]
    """By asset, product and unit."""

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        listed = list(entries)
        return cls(
            {each.provider_id: each for each in listed if isinstance(each, ProviderEntry)},
            {each.name: each for each in listed if isinstance(each, UnitEntry)},
            {(each.unit, each.product): each for each in listed if isinstance(each, StatedCapacity)},
            {each.asset_id: each for each in listed if isinstance(each, Asset)},
            {(each.asset_id, each.product): each for each in listed if isinstance(each, Prequalification)},
            {
                (each.asset_id, each.product, each.unit): each
                for each in listed
                if isinstance(each, Allocation)
            },
        )

    def __iter__(self) -> Iterator[Entry]:
        yield from self.providers.values()
        yield from self.units.values()
        yield from self.stated.values()
        yield from self.assets.values()
        yield from self.prequalifications.values()
        yield from self.allocations.values()


def format_number(number: Decimal) -> str:
    """Formats a number with neither an exponent nor trailing zeros."""
    return f"{number.normalize():f}"
