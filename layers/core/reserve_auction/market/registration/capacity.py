"""Works out from a register's entries who may sell, and how much (4.1, 6.4)."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import Provider, Register, TechnicalParameters, Unit
from reserve_auction.market.registration.entries import (
    Allocation,
    Entries,
    Prequalification,
    ProviderStatus,
    StatedCapacity,
    UnitEntry,
    UnitStatus,
)

_RAMP_STEPS_PER_MW = 10**6


class _AssetShare(NamedTuple):
    """What one asset brings to a unit."""

    prequalification: Prequalification
    mw: Fraction


def register_of(entries: Entries) -> Register:
    """Returns who may sell: the providers whose status is acceded, and their active units."""
    providers = {
        provider_id: Provider(provider_id, entry.name, entry.agents)
        for provider_id, entry in entries.providers.items()
        if entry.status is ProviderStatus.ACCEDED
    }
    units = {
        name: unit
        for name, unit in units_of(entries).items()
        if unit.provider_id in providers and entries.units[name].status is UnitStatus.ACTIVE
    }
    return Register(providers, units)


def units_of(entries: Entries) -> dict[str, Unit]:
    """Returns every unit, whether or not it may sell."""
    stated = group_by(entries.stated.values(), lambda each: each.unit)
    allocated = group_by(entries.allocations.values(), lambda each: each.unit)
    return {
        name: _unit_of_assets(entry, allocated[name], entries)
        if name in allocated
        else _stated_unit(entry, stated.get(name, []))
        for name, entry in entries.units.items()
    }


def slowest(several: Sequence[TechnicalParameters]) -> TechnicalParameters:
    """Returns the parameters that all of these can keep."""
    ramps = (each.ramp_mw_per_minute for each in several if each.ramp_mw_per_minute is not None)
    return TechnicalParameters(
        _longest(each.notice_minutes for each in several),
        min(ramps, default=None),
        _longest(each.minimum_activation_minutes for each in several),
        _longest(each.recovery_minutes for each in several),
    )


def _stated_unit(entry: UnitEntry, stated: Sequence[StatedCapacity]) -> Unit:
    capacity_mw = {each.product: each.capacity_mw for each in stated}
    return _unit(entry, entry.bm_unit, capacity_mw, {each.product: each.parameters for each in stated})


def _unit_of_assets(entry: UnitEntry, allocations: Sequence[Allocation], entries: Entries) -> Unit:
    capacity_mw, parameters = {}, {}
    for product, shares in group_by(allocations, lambda each: each.product).items():
        parts = [_asset_share(entries.prequalifications[each.asset_id, product], each) for each in shares]
        # Offers are whole MW (9.3.3), so the whole part of the sum admits just what the sum would.
        if whole_mw := math.floor(sum(part.mw for part in parts)):
            capacity_mw[product] = whole_mw
            parameters[product] = _joint_parameters(parts)
    return _unit(entry, entries.assets[allocations[0].asset_id].bm_unit, capacity_mw, parameters)


def _unit(
    entry: UnitEntry, bm_unit: str, capacity_mw: dict[str, int], parameters: dict[str, TechnicalParameters]
) -> Unit:
    given = {product: own for product, own in parameters.items() if own != TechnicalParameters()}
    return Unit(entry.name, entry.provider_id, capacity_mw, entry.technology, entry.postcode, bm_unit, given)


def _asset_share(prequalification: Prequalification, allocation: Allocation) -> _AssetShare:
    return _AssetShare(
        prequalification, Fraction(prequalification.capacity_mw) * Fraction(allocation.share_percent) / 100
    )


def _joint_parameters(parts: Sequence[_AssetShare]) -> TechnicalParameters:
    joint = slowest([part.prequalification.parameters for part in parts])
    ramp = _joint_ramp(parts, joint.notice_minutes or Decimal(0))
    return TechnicalParameters(
        joint.notice_minutes, ramp, joint.minimum_activation_minutes, joint.recovery_minutes
    )


def _joint_ramp(parts: Sequence[_AssetShare], notice_minutes: Decimal) -> Decimal | None:
    """Returns the rate that, after the unit's notice, reaches full delivery when its slowest asset does."""
    minutes = []
    for prequalification, _ in parts:
        if (ramp := prequalification.parameters.ramp_mw_per_minute) is None:
            return None
        minutes.append(
            Fraction(prequalification.parameters.notice_minutes or 0)
            + Fraction(prequalification.capacity_mw) / Fraction(ramp)
        )
    rate = sum(part.mw for part in parts) / (max(minutes) - Fraction(notice_minutes))
    # Rounded down, it could put a unit that is just within its service's time just outside it.
    return Decimal(math.ceil(rate * _RAMP_STEPS_PER_MW)) / _RAMP_STEPS_PER_MW


def _longest(minutes: Iterable[Decimal | None]) -> Decimal | None:
    return max((each for each in minutes if each is not None), default=None)
