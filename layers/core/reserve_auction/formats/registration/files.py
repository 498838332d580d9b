"""Reads and writes a whole register as a file."""

from collections.abc import Iterator
from dataclasses import astuple

from reserve_auction.formats import portal
from reserve_auction.formats.registration.drafts import read_draft
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.registration.rows import PARAMETER_COLUMNS, REGISTER_LAYOUT
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import Register, TechnicalParameters
from reserve_auction.market.registration.capacity import register_of
from reserve_auction.market.registration.entries import (
    Allocation,
    Asset,
    Entries,
    Entry,
    Prequalification,
    ProviderEntry,
    ProviderStatus,
    StatedCapacity,
    UnitEntry,
    UnitStatus,
    format_number,
)
from reserve_auction.market.rulebook import Rulebook


def write_entries(entries: Entries) -> bytes:
    """Writes the CSV file that `read_draft` reads as these entries, less optional columns that are blank."""
    rows = [
        {column: text for entry in row for column, text in cells_of(entry).items() if text}
        for row in _rows(entries)
    ]
    places = {provider_id: place for place, provider_id in enumerate(entries.providers)}
    rows.sort(key=lambda row: (places[row["providerID"]], row.get("auctionUnit", "")))
    used = (column for column in REGISTER_LAYOUT.optional if any(column in row for row in rows))
    columns = [*REGISTER_LAYOUT.required, *used]
    cells = [tuple(guard_text(row.get(column, "")) for column in columns) for row in rows]
    return portal.rows_to_csv(cells, columns)


def cells_of(entry: Entry) -> dict[str, str]:
    """Returns an entry's cells, by the file's headings. A status that is the usual one is blank."""
    match entry:
        case ProviderEntry():
            return {
                "providerID": entry.provider_id,
                "registeredAuctionParticipant": entry.name,
                "providerStatus": "" if entry.status is ProviderStatus.ACCEDED else entry.status.value,
                "agents": " ".join(entry.agents),
            }
        case UnitEntry():
            return {
                "auctionUnit": entry.name,
                "providerID": entry.provider_id,
                "unitStatus": "" if entry.status is UnitStatus.ACTIVE else entry.status.value,
                "technologyType": entry.technology,
                "postCode": entry.postcode,
                "bmUnit": entry.bm_unit,
            }
        case Asset():
            return {
                "assetID": entry.asset_id,
                "providerID": entry.provider_id,
                "gspGroup": entry.gsp_group,
                "bmUnit": entry.bm_unit,
                "capabilities": " ".join(entry.capabilities),
                "networkManagement": "yes" if entry.network_managed else "no",
                "networkWaiver": entry.network_waiver,
            }
        case StatedCapacity() | Prequalification():
            capacity = (
                str(entry.capacity_mw)
                if isinstance(entry, StatedCapacity)
                else format_number(entry.capacity_mw)
            )
            return {
                "auctionProduct": entry.product,
                "capacity": capacity,
                **parameter_cells(entry.parameters),
            }
        case Allocation():
            return {
                "sharePercent": format_number(entry.share_percent) + ("%" if entry.share_percent <= 1 else "")
            }


def parameter_cells(parameters: TechnicalParameters) -> dict[str, str]:
    texts = ("" if value is None else format_number(value) for value in astuple(parameters))
    return dict(zip(PARAMETER_COLUMNS, texts, strict=True))


def _rows(entries: Entries) -> Iterator[tuple[Entry, ...]]:
    """Yields the entries that share each row. One that no row has yet gets a row of its own."""
    written: set[Entry] = set()
    by_kind = group_by(entries, lambda entry: entry.kind)
    for kind in ("allocation", "stated capacity", "pre-qualification", "asset", "unit", "provider"):
        for entry in by_kind.get(kind, []):
            if entry not in written:
                row = _with_its_subjects(entry, entries)
                written.update(row)
                yield row


def _with_its_subjects(entry: Entry, entries: Entries) -> tuple[Entry, ...]:
    match entry:
        case Allocation():
            held = entries.prequalifications[entry.asset_id, entry.product]
            return (*_with_its_subjects(held, entries), entries.units[entry.unit], entry)
        case Prequalification():
            return (*_with_its_subjects(entries.assets[entry.asset_id], entries), entry)
        case StatedCapacity():
            return (*_with_its_subjects(entries.units[entry.unit], entries), entry)
        case Asset() | UnitEntry():
            return (entries.providers[entry.provider_id], entry)
        case ProviderEntry():
            return (entry,)


def read_register(file: InputFile, rulebook: Rulebook) -> Register:
    """Reads the register as it is once the whole file is in effect. Raises `Refusal` with every fault."""
    return register_of(read_draft(file, rulebook, load_eligibility(rulebook.eligibility)).entries)


def write_register(register: Register) -> bytes:
    """Writes the CSV file, of stated capacities and no assets, that `read_register` reads as this."""
    return write_entries(Entries.of(_entries(register)))


def _entries(register: Register) -> Iterator[Entry]:
    for provider in register.providers.values():
        yield ProviderEntry(provider.provider_id, provider.name, agents=provider.agents)
    for unit in register.units.values():
        yield UnitEntry(
            unit.name,
            unit.provider_id,
            technology=unit.technology,
            postcode=unit.postcode,
            bm_unit=unit.bm_unit,
        )
        for product, capacity_mw in unit.capacity_mw.items():
            yield StatedCapacity(
                unit.name, product, capacity_mw, unit.parameters.get(product, TechnicalParameters())
            )
