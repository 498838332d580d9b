"""Reads an operator's register: a row for each product of each asset in each unit."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from reserve_auction.formats.registration.rows import (
    ASSET_COLUMNS,
    DEREGISTERED,
    PARAMETER_COLUMNS,
    REGISTER_LAYOUT,
    SOONER_COLUMNS,
    UNIT_COLUMNS,
    RegisterRow,
    read_rows,
)
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import TechnicalParameters
from reserve_auction.market.registration.drafts import SCHEDULE_2, Allowance, Draft
from reserve_auction.market.registration.eligibility import Eligibility
from reserve_auction.market.registration.entries import (
    Allocation,
    Asset,
    Entries,
    Entry,
    EntryKey,
    Prequalification,
    ProviderEntry,
    ProviderStatus,
    StatedCapacity,
    UnitEntry,
    UnitStatus,
)
from reserve_auction.market.registration.revising import entry_breaches
from reserve_auction.market.rulebook import Rulebook

_NAME = "registeredAuctionParticipant"
_PRODUCT_COLUMNS = ("capacity", "productStatus", *PARAMETER_COLUMNS)
# A row that fills any of the first columns must fill the second.
_NEEDS = (
    (UNIT_COLUMNS, "auctionUnit", "6.1"),
    (("sharePercent",), "auctionUnit", "6.2"),
    ((*ASSET_COLUMNS, "sharePercent", *SOONER_COLUMNS), "assetID", "5.2"),
    ((*_PRODUCT_COLUMNS, "sharePercent"), "auctionProduct", "6.4"),
)


def read_draft(file: InputFile, rulebook: Rulebook, eligibility: Eligibility) -> Draft:
    """Reads a register file. Raises `Refusal` with every fault that needs no history or clock to find."""
    table = read_table(file, REGISTER_LAYOUT)
    rows, faults = read_rows(table, rulebook, eligibility)
    if not rows and not faults:
        faults.append(Fault("at least one provider under the header"))
    builder = _EntryBuilder(rows)
    draft = Draft(
        file.name, builder.entries(), builder.allowances, builder.places, table.unread_headings, table.sheet
    )
    faults += [*_missing_values(rows), *_repeated_products(rows), *builder.faults]
    # A cell that is already at fault would only be blamed again for what follows from it.
    blamed = {(fault.row, fault.column) for fault in faults}
    blamed |= {(row, "networkManagement") for row, column in blamed if column == "networkWaiver"}
    breaches = map(draft.fault, entry_breaches(draft.entries, rulebook, eligibility))
    faults += [
        fault
        for fault in breaches
        if (fault.row, fault.column) not in blamed
        and not (fault.paragraph == "6.1" and (fault.row, "providerID") in blamed)
    ]
    if faults:
        raise Refusal(in_file(file.name, faults))
    return draft


class _EntryBuilder:
    """Gathers the rows into entries. A fact may be on any of its subject's rows, and they must agree."""

    def __init__(self, rows: Sequence[RegisterRow]) -> None:
        self.rows = rows
        self.faults: list[Fault] = []
        self.allowances: dict[str, Allowance] = {}
        self.places: dict[EntryKey, dict[str, int]] = {}

    def entries(self) -> Entries:
        found = [*self._providers(), *self._units(), *self._assets(), *self._products()]
        for entry, rows in found:
            self.places[entry.key] = {column: row.number for row in reversed(rows) for column in row.texts}
        return Entries.of(entry for entry, _ in found)

    def _providers(self) -> Iterator[tuple[Entry, list[RegisterRow]]]:
        for name, rows in _by(self.rows, _NAME).items():
            self._agreed(rows, ("providerID",), name, "4.1")
        for provider_id, rows in _by(self.rows, "providerID").items():
            facts = self._agreed(rows, (_NAME, "providerStatus", "agents"), provider_id, "4.1")
            self._require(rows, _NAME, "a value", "4.1")
            status = facts.get("providerStatus", ProviderStatus.ACCEDED)
            yield ProviderEntry(provider_id, facts.get(_NAME, ""), status, facts.get("agents", ())), rows

    def _units(self) -> Iterator[tuple[Entry, list[RegisterRow]]]:
        for name, rows in _by(self.rows, "auctionUnit").items():
            facts = self._agreed(rows, ("providerID", *UNIT_COLUMNS), name, "6.1")
            own = self._agreed([row for row in rows if _has_no_asset(row)], ("bmUnit",), name, "6.1.1")
            if own and not all(map(_has_no_asset, rows)):
                row = next(row for row in rows if _has_no_asset(row) and "bmUnit" in row.values)
                self.faults.append(row.fault("bmUnit", f"it on a row of the asset of {name}", "6.1.1"))
            unit = UnitEntry(
                name,
                facts.get("providerID", ""),
                facts.get("unitStatus", UnitStatus.ACTIVE),
                facts.get("technologyType", ""),
                facts.get("postCode", ""),
                own.get("bmUnit", ""),
            )
            yield unit, rows

    def _assets(self) -> Iterator[tuple[Entry, list[RegisterRow]]]:
        for asset_id, rows in _by(self.rows, "assetID").items():
            columns = ("providerID", "bmUnit", *ASSET_COLUMNS, *SOONER_COLUMNS)
            facts = self._agreed(rows, columns, asset_id, SCHEDULE_2)
            self._require(rows, "networkManagement", "yes or no", SCHEDULE_2)
            if any(column in row.texts for row in rows for column in SOONER_COLUMNS):
                self._require(rows, "soonerFrom", "the service day that soonerReason allows", SCHEDULE_2)
                self._require(rows, "soonerReason", "a reason for soonerFrom", SCHEDULE_2)
            if all(column in facts for column in SOONER_COLUMNS):
                self.allowances[asset_id] = Allowance(facts["soonerFrom"], facts["soonerReason"])
            asset = Asset(
                asset_id,
                facts.get("providerID", ""),
                facts.get("gspGroup", ""),
                facts.get("bmUnit", ""),
                facts.get("capabilities", ()),
                facts.get("networkManagement", False),
                facts.get("networkWaiver", ""),
            )
            yield asset, rows

    def _products(self) -> Iterator[tuple[Entry, list[RegisterRow]]]:
        for product, rows in _by(self.rows, "auctionProduct").items():
            for asset_id, own in _by(rows, "assetID").items():
                yield from self._prequalified(asset_id, product, own)
            for unit, own in _by([row for row in rows if _has_no_asset(row)], "auctionUnit").items():
                yield from self._stated_capacity(unit, product, own[0])

    def _prequalified(
        self, asset_id: str, product: str, rows: list[RegisterRow]
    ) -> Iterator[tuple[Entry, list[RegisterRow]]]:
        facts = self._agreed(rows, _PRODUCT_COLUMNS, f"{product} of {asset_id}", SCHEDULE_2)
        if facts.get("productStatus") == DEREGISTERED:
            return
        self._require(rows, "capacity", "a value", SCHEDULE_2)
        if facts.get("capacity") == 0:
            self.faults.append(rows[0].fault("capacity", "more than 0 MW for an asset", SCHEDULE_2))
        if "capacity" in facts:
            yield Prequalification(asset_id, product, facts["capacity"], _parameters(facts)), rows
        for unit, (row, *_) in _by(rows, "auctionUnit").items():
            # A share that cannot be read counts for nothing, so that the unit's other faults are still found.
            share = row.values.get("sharePercent", Decimal(0 if "sharePercent" in row.texts else 100))
            yield Allocation(asset_id, product, unit, share), [row]

    def _stated_capacity(
        self, unit: str, product: str, row: RegisterRow
    ) -> Iterator[tuple[Entry, list[RegisterRow]]]:
        if row.values.get("productStatus") == DEREGISTERED:
            return
        self._require([row], "capacity", "a value", "6.4")
        if (capacity_mw := row.values.get("capacity")) is None:
            return
        if capacity_mw % 1:
            self.faults.append(row.fault("capacity", "a whole number for a unit with no assetID", "6.4"))
        yield StatedCapacity(unit, product, int(capacity_mw), _parameters(dict(row.values))), [row]

    def _agreed(
        self, rows: list[RegisterRow], columns: Sequence[str], subject: str, paragraph: str
    ) -> dict[str, Any]:
        """Returns each column's first value among the rows, and adds a fault for a row that differs."""
        facts = {}
        for column in columns:
            if filled := [row for row in rows if column in row.values]:
                first = filled[0]
                facts[column] = first.values[column]
                expected = f"{first.texts[column]}, which row {first.number} gives for {subject}"
                self.faults += [
                    row.fault(column, expected, paragraph)
                    for row in filled
                    if row.values[column] != facts[column]
                ]
        return facts

    def _require(self, rows: list[RegisterRow], column: str, expected: str, paragraph: str) -> None:
        if not any(column in row.texts for row in rows):
            self.faults.append(rows[0].fault(column, expected, paragraph))


def _by(rows: Sequence[RegisterRow], column: str) -> dict[str, list[RegisterRow]]:
    return group_by(rows, lambda row: row.values.get(column))


def _has_no_asset(row: RegisterRow) -> bool:
    return "assetID" not in row.texts


def _parameters(facts: dict[str, Any]) -> TechnicalParameters:
    return TechnicalParameters(*map(facts.get, PARAMETER_COLUMNS))


def _missing_values(rows: Sequence[RegisterRow]) -> Iterator[Fault]:
    for row in rows:
        needs = [*_NEEDS]
        if _has_no_asset(row):
            needs.append((("auctionProduct", "capacity", "bmUnit"), "auctionUnit", "6.4"))
        elif "auctionUnit" in row.texts:
            needs.append((("auctionUnit",), "auctionProduct", "6.1"))
        lacking = {
            needed: (given, paragraph)
            for columns, needed, paragraph in needs
            for given in columns
            if given in row.texts and needed not in row.texts
        }
        for needed, (given, paragraph) in lacking.items():
            yield row.fault(needed, f"a value, as the row gives {given}", paragraph)


def _repeated_products(rows: Sequence[RegisterRow]) -> Iterator[Fault]:
    first_rows: dict[tuple[str | None, ...], int] = {}
    for row in rows:
        if product := row.values.get("auctionProduct"):
            names = (
                row.values.get("assetID", row.texts.get("assetID")),
                row.values.get("auctionUnit"),
                product,
            )
            if (first := first_rows.setdefault(names, row.number)) != row.number:
                expected = f"each product once for an asset or unit, but row {first} has this one"
                yield row.fault("auctionProduct", expected, "6.4")
