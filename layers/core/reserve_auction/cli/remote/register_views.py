"""Prints a preview of a register file and the register of a day, as tables or as JSON."""

from collections.abc import Sequence

from reserve_auction.cli.terminal import out, print_json, print_table
from reserve_auction.formats.orders.summary_text import reading_lines
from reserve_auction.formats.registration.listings import ListedUnit, RegisterListing
from reserve_auction.formats.registration.previews import DatedChange, Preview
from reserve_auction.formats.wording import counted
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import printable
from reserve_auction.market.grouping import group_by
from reserve_auction.market.registration.entries import format_number
from reserve_auction.market.time_formats import UNSTATED


def print_preview(preview: Preview, *, as_json: bool = False) -> None:
    if as_json:
        print_json(preview.to_json())
        return
    received = f"{preview.received.astimezone(LONDON):%A %Y-%m-%d %H:%M:%S %Z}"
    changes = counted(len(preview.changes), "change")
    out.print(f"{printable(preview.file)}, as received on {received}: {changes}.")
    for line in reading_lines(preview.sheet, UNSTATED):
        out.print(line)
    if preview.unread_columns:
        out.print(f"Columns that were not read: {printable(', '.join(preview.unread_columns))}.")
    _print_changes("Changes", preview.changes)
    _print_section(
        "What units may offer",
        ("From service day", "Unit", "Product", "MW without the file", "MW with it"),
        [
            (str(each.service_day), each.unit, each.product, _mw(each.before_mw), _mw(each.after_mw))
            for each in preview.capacities
        ],
        text_columns=3,
    )


def print_listing(listing: RegisterListing, *, as_json: bool = False) -> None:
    if as_json:
        print_json(listing.to_json())
        return
    out.print(
        f"The register for service day {listing.service_day}{'' if listing.providers else ' is empty'}."
    )
    _print_section(
        "Providers",
        ("Id", "Name", "Status", "Agents"),
        [(each.provider_id, each.name, each.status, " ".join(each.agents)) for each in listing.providers],
    )
    _print_section(
        "Units",
        ("Unit", "Provider", "Status", "May sell", "BM unit", "Capacity, MW"),
        [_unit_row(each) for each in listing.units],
    )
    _print_section(
        "Assets", ("Asset", "Provider", "GSP group", "Product", "MW", "Units"), _asset_rows(listing)
    )
    _print_changes("Still to come", listing.pending)


def _unit_row(listed: ListedUnit) -> Sequence[str]:
    unit = listed.unit
    capacities = ", ".join(f"{product} {mw}" for product, mw in unit.capacity_mw.items())
    may_sell = "yes" if listed.may_sell else "no"
    return (unit.name, unit.provider_id, listed.status, may_sell, unit.bm_unit, capacities)


def _asset_rows(listing: RegisterListing) -> list[Sequence[str]]:
    products = group_by(listing.prequalifications, lambda held: held.asset_id)
    shares = group_by(listing.allocations, lambda each: (each.asset_id, each.product))
    rows: list[Sequence[str]] = []
    for asset in listing.assets:
        names = (asset.asset_id, asset.provider_id, asset.gsp_group)
        for held in products.get(asset.asset_id, []):
            own = shares.get((asset.asset_id, held.product), [])
            units = ", ".join(f"{each.unit} {format_number(each.share_percent)}%" for each in own)
            rows.append((*names, held.product, format_number(held.capacity_mw), units))
        if asset.asset_id not in products:
            rows.append((*names, "", "", ""))
    return rows


def _print_changes(title: str, changes: Sequence[DatedChange]) -> None:
    rows = [
        (
            str(change.service_day),
            f"{change.effective.astimezone(LONDON):%a %d %b %H:%M %Z}",
            f"{change.timing}: {change.reason}" if change.reason else change.timing,
            f"{change.kind} {' '.join(change.names)}",
            _difference(change),
        )
        for change in changes
    ]
    _print_section(title, ("Service day", "Starting", "Timing", "Entry", "Change"), rows)


def _difference(change: DatedChange) -> str:
    if change.after is None:
        return "removed"
    if change.before is None:
        cells = (
            f"{column} {text}" for column, text in change.after.items() if text not in ("", *change.names)
        )
        return f"added: {', '.join(cells)}"
    differences = (
        f"{column} {change.before[column] or 'blank'} to {text or 'blank'}"
        for column, text in change.after.items()
    )
    return ", ".join(differences) or "stays as it is"


def _mw(capacity_mw: int | None) -> str:
    return "none" if capacity_mw is None else f"{capacity_mw:,}"


def _print_section(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int | None = None
) -> None:
    if rows:
        out.print(f"\n{title}")
        print_table(header, rows, text_columns=text_columns or len(header))
