"""Checks how assets are allocated to units (paragraph 6, Schedule 2)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from reserve_auction.market.grouping import group_by
from reserve_auction.market.registration.drafts import SCHEDULE_2, EntryFault
from reserve_auction.market.registration.entries import Allocation, Asset, Entries, format_number


def allocation_breaches(entries: Entries) -> Iterator[EntryFault]:
    yield from _share_breaches(entries)
    yield from _repeated_bm_units(entries)
    stated_units = {unit for unit, _ in entries.stated}
    for unit, allocations in group_by(entries.allocations.values(), lambda each: each.unit).items():
        firsts = [own[0] for own in group_by(allocations, lambda each: each.asset_id).values()]
        members = [(first, entries.assets[first.asset_id]) for first in firsts]
        if unit in stated_units:
            expected = "a unit made of assets alone, but this one also has a capacity with no assetID"
            yield EntryFault(firsts[0].key, "auctionUnit", unit, expected, "6.4")
        yield from _owner_breaches(members, entries.units[unit].provider_id)
        if len(members) > 1:
            yield from _aggregation_breaches(members)


def _share_breaches(entries: Entries) -> Iterator[EntryFault]:
    split = group_by(entries.allocations.values(), lambda each: (each.asset_id, each.product))
    for (asset_id, product), shares in split.items():
        if (total := sum((each.share_percent for each in shares), Decimal(0))) > 100:
            expected = (
                f"shares of at most 100% in all, but {asset_id} has {format_number(total)}% for {product}"
            )
            yield EntryFault(
                shares[-1].key, "sharePercent", format_number(shares[-1].share_percent), expected, "6.2"
            )


def _repeated_bm_units(entries: Entries) -> Iterator[EntryFault]:
    for first, *others in group_by(entries.assets.values(), lambda asset: asset.bm_unit or None).values():
        for asset in others:
            expected = f"one asset to a BM unit, but {first.asset_id} is this one"
            yield EntryFault(asset.key, "bmUnit", asset.bm_unit, expected, "6.1.2")


def _owner_breaches(members: Sequence[tuple[Allocation, Asset]], provider_id: str) -> Iterator[EntryFault]:
    for allocation, asset in members:
        if asset.provider_id != provider_id:
            expected = f"a unit of {asset.provider_id}, whose asset {asset.asset_id} is"
            yield EntryFault(allocation.key, "auctionUnit", allocation.unit, expected, "6.1")


def _aggregation_breaches(members: Sequence[tuple[Allocation, Asset]]) -> Iterator[EntryFault]:
    located = next((asset for _, asset in members if asset.gsp_group), None)
    for allocation, asset in members:
        if asset.bm_unit:
            other = next(other for _, other in members if other is not asset)
            expected = f"a unit with the BM asset {asset.asset_id} alone, but it also has {other.asset_id}"
            yield EntryFault(allocation.key, "auctionUnit", allocation.unit, expected, "6.1.1")
        elif not asset.gsp_group:
            expected = f"a GSP group, as {allocation.unit} has several assets"
            yield EntryFault(asset.key, "gspGroup", "", expected, SCHEDULE_2)
        elif located and asset.gsp_group != located.gsp_group:
            expected = f"one GSP group in {allocation.unit}, but {located.asset_id} is in {located.gsp_group}"
            yield EntryFault(asset.key, "gspGroup", asset.gsp_group, expected, SCHEDULE_2)
