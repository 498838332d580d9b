"""Checks each asset against the services for which it is pre-qualified (paragraph 5, Schedule 2)."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from reserve_auction.market.registration.drafts import SCHEDULE_2, EntryFault
from reserve_auction.market.registration.eligibility import Eligibility, ServiceLimits
from reserve_auction.market.registration.entries import (
    Allocation,
    Asset,
    Entries,
    EntryKey,
    Prequalification,
    StatedCapacity,
    format_number,
)
from reserve_auction.market.rulebook import Rulebook, Service

_Qualified = Prequalification | StatedCapacity
_SECONDARY = "V_"
"""Begins the id of a Secondary BM Unit, which a Virtual Lead Party registers."""


def prequalification_breaches(
    entries: Entries, rulebook: Rulebook, eligibility: Eligibility
) -> Iterator[EntryFault]:
    limits = {
        product: _for_service(eligibility.services[service.name], service)
        for product, service in rulebook.products.items()
        if service.name in eligibility.services
    }
    for qualified in entries.prequalifications.values():
        asset = entries.assets[qualified.asset_id]
        yield from _network_breaches(asset)
        if (service := limits.get(qualified.product)) is None:
            expected = "a product of a service that has eligibility parameters"
            yield EntryFault(qualified.key, "auctionProduct", qualified.product, expected, "5.1")
            continue
        yield from _asset_breaches(asset, qualified.product, service)
        yield from _parameter_breaches(qualified, service, in_bm=bool(asset.bm_unit))
    for stated in entries.stated.values():
        if service := limits.get(stated.product):
            breaches = _parameter_breaches(stated, service, in_bm=bool(entries.units[stated.unit].bm_unit))
            # The operator vouches for such a unit, so only the parameters that it gives are checked.
            yield from (breach for breach in breaches if breach.value)
    if primary := {product: own for product, own in limits.items() if own.primary_bm_only}:
        yield from _primary_bm_breaches(entries, primary)


def _for_service(limits: ServiceLimits, service: Service) -> ServiceLimits:
    if limits.min_capacity_mw is None and service.min_sell_mw:
        return limits.model_copy(update={"min_capacity_mw": Decimal(service.min_sell_mw)})
    return limits


def _primary_bm_breaches(entries: Entries, limits: Mapping[str, ServiceLimits]) -> Iterator[EntryFault]:
    sellers: list[tuple[StatedCapacity | Allocation, EntryKey, str]] = [
        *((each, each.key, entries.units[each.unit].bm_unit) for each in entries.stated.values()),
        *(
            (each, (asset := entries.assets[each.asset_id]).key, asset.bm_unit)
            for each in entries.allocations.values()
        ),
    ]
    holders: dict[str, str] = {}
    for seller, key, bm_unit in sellers:
        if (service := limits.get(seller.product)) is None:
            continue
        if bm_unit.startswith(_SECONDARY) or (not bm_unit and isinstance(seller, StatedCapacity)):
            expected = f"a Primary BM Unit, as {seller.product} needs"
            yield EntryFault(key, "bmUnit", bm_unit, expected, service.source)
        elif bm_unit and (holder := holders.setdefault(bm_unit, seller.unit)) != seller.unit:
            expected = f"one unit to a BM unit, but {holder} is {bm_unit} too"
            yield EntryFault(seller.key, "auctionUnit", seller.unit, expected, service.source)
        if isinstance(seller, Allocation) and seller.share_percent != 100:
            expected = f"100, since {seller.product} is sold by whole BM units"
            yield EntryFault(
                seller.key, "sharePercent", format_number(seller.share_percent), expected, service.source
            )


def _network_breaches(asset: Asset) -> Iterator[EntryFault]:
    if asset.network_managed and not asset.network_waiver:
        expected = "an asset in no network management scheme, or a reason to admit it in networkWaiver"
        yield EntryFault(asset.key, "networkManagement", "yes", expected, f"5.3.3 and {SCHEDULE_2}")


def _asset_breaches(asset: Asset, product: str, limits: ServiceLimits) -> Iterator[EntryFault]:
    if limits.bm_only and not asset.bm_unit:
        yield EntryFault(asset.key, "bmUnit", "", f"a BM unit, as {product} needs", limits.source)
    needed = (*limits.capabilities, *(() if asset.bm_unit else limits.non_bm_capabilities))
    if lacking := [capability for capability in needed if capability not in asset.capabilities]:
        expected = f"{' and '.join(lacking)} among them, as {product} needs"
        yield EntryFault(asset.key, "capabilities", " ".join(asset.capabilities), expected, "5.1")


def _parameter_breaches(qualified: _Qualified, limits: ServiceLimits, *, in_bm: bool) -> Iterator[EntryFault]:
    given = qualified.parameters
    notices = (limits.max_notice_minutes, limits.max_bm_notice_minutes if in_bm else None)
    max_notice = min((limit for limit in notices if limit is not None), default=None)
    activation = (limits.min_activation_minutes, limits.max_activation_minutes)
    timed = limits.max_full_delivery_minutes is not None or limits.ramp_limit is not None
    ranges = (
        ("capacity", Decimal(qualified.capacity_mw), limits.min_capacity_mw, None, True),
        ("noticeMinutes", given.notice_minutes, None, max_notice, timed),
        ("rampMWPerMinute", given.ramp_mw_per_minute, limits.min_ramp_mw_per_minute, None, timed),
        ("minimumActivationMinutes", given.minimum_activation_minutes, *activation, False),
        ("recoveryMinutes", given.recovery_minutes, None, limits.max_recovery_minutes, False),
    )
    for column, value, least, most, needed in ranges:
        if expected := _outside(value, least, most, needed=needed):
            shown = "" if value is None else format_number(value)
            yield EntryFault(
                qualified.key, column, shown, f"{expected} for {qualified.product}", limits.source
            )
    yield from _ramp_breaches(qualified, limits)


def _outside(value: Decimal | None, least: Decimal | None, most: Decimal | None, *, needed: bool) -> str:
    """Returns what was expected of a value that is out of range, or "" if the value will do."""
    if value is None:
        return "a value" if needed or least is not None or most is not None else ""
    if least is not None and value < least:
        return f"at least {format_number(least)}"
    if most is not None and value > most:
        return f"at most {format_number(most)}"
    return ""


def _ramp_breaches(qualified: _Qualified, limits: ServiceLimits) -> Iterator[EntryFault]:
    notice, ramp = qualified.parameters.notice_minutes, qualified.parameters.ramp_mw_per_minute
    if notice is None or ramp is None:
        return
    capacity_mw = Decimal(qualified.capacity_mw)
    max_minutes = limits.max_full_delivery_minutes
    if max_minutes is not None and capacity_mw > (max_minutes - notice) * ramp:
        expected = (
            f"a ramp that delivers {format_number(capacity_mw)} MW of {qualified.product} within "
            f"{format_number(max_minutes)} min, counting {format_number(notice)} min of notice"
        )
        yield EntryFault(qualified.key, "rampMWPerMinute", format_number(ramp), expected, limits.source)
    if (limit := limits.ramp_limit) and notice > limit.above_notice_minutes:
        fastest = capacity_mw * limit.percent_per_minute / 100
        if ramp > fastest:
            expected = (
                f"at most {format_number(fastest)} for {qualified.product}, "
                f"as the notice is over {format_number(limit.above_notice_minutes)} min"
            )
            yield EntryFault(qualified.key, "rampMWPerMinute", format_number(ramp), expected, limits.source)
