"""The register as a table: a row for each product for which a unit is pre-qualified."""

import re
from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import pandas as pd

from reserve_auction.formats import portal
from reserve_auction.formats.cells import CellError, Cells, guard_text, parse_text
from reserve_auction.formats.order_files import parse_product
from reserve_auction.formats.tables import InputFile, Layout, read_table
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import Provider, Register, Unit
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.terms import unknown_product

PROVIDER_ID = re.compile(r"[a-z0-9][a-z0-9-]{0,47}")
"""It is a key prefix and the value of an IAM tag, so it must mean nothing special in either."""
REGISTER_LAYOUT = Layout(
    required=("providerID", "registeredAuctionParticipant", "auctionUnit", "auctionProduct", "capacity"),
    optional=("technologyType", "postCode"),
)


class _Row(NamedTuple):
    row: int
    provider_id: str | None
    name: str | None
    unit: str | None
    product: str | None
    capacity_mw: int | None
    technology: str | None
    postcode: str | None


# Rows that agree in the first field must agree in the second, which is in the column named.
_AGREEMENTS = (
    ("provider_id", "name", "registeredAuctionParticipant"),
    ("name", "provider_id", "providerID"),
    ("unit", "provider_id", "providerID"),
    ("unit", "technology", "technologyType"),
    ("unit", "postcode", "postCode"),
)


def read_register(file: InputFile, rulebook: Rulebook) -> Register:
    """Raises `Refusal` with every fault. A row with no unit registers a provider that has none yet."""
    cells = Cells(read_table(file, REGISTER_LAYOUT))
    rows = _rows(cells)
    faults = [*cells.faults, *_gaps(rows, cells), *_product_faults(rows, rulebook), *_disagreements(rows)]
    if faults or not rows:
        raise Refusal(in_file(file.name, faults or [Fault("at least one provider under the header")]))
    return Register(
        providers={
            provider_id: Provider(provider_id, own[0].name or "")
            for provider_id, own in group_by(rows, lambda row: row.provider_id).items()
        },
        units={name: _unit(name, own) for name, own in group_by(rows, lambda row: row.unit).items()},
    )


def write_register(register: Register) -> bytes:
    """The CSV file that `read_register` reads as this register."""
    units = group_by(register.units.values(), lambda unit: unit.provider_id)
    rows = [
        (
            provider.provider_id,
            guard_text(provider.name),
            guard_text(unit.name),
            product,
            unit.capacity_mw.get(product),
            guard_text(unit.technology),
            guard_text(unit.postcode),
        )
        for provider in register.providers.values()
        for unit in units.get(provider.provider_id, [Unit("", provider.provider_id, {})])
        for product in unit.capacity_mw or [""]
    ]
    columns = [*REGISTER_LAYOUT.required, *REGISTER_LAYOUT.optional]
    return portal.to_csv(pd.DataFrame(rows, columns=columns, dtype=object))


def _rows(cells: Cells) -> list[_Row]:
    def capacity(text: str) -> int:
        if (capacity_mw := cells.whole_number(text)) < 0:
            raise CellError("0 MW or more")
        return capacity_mw

    columns = zip(
        cells.table.rows,
        cells.required("providerID", _parse_provider_id),
        # Read as order files read it, so that a name such as NULL, which they take for a blank, is refused.
        cells.optional("registeredAuctionParticipant", parse_text),
        [parsed or None for parsed in _units(cells)],
        cells.optional("auctionProduct", parse_product),
        cells.optional("capacity", capacity, "6.4"),
        cells.optional("technologyType", parse_text),
        cells.optional("postCode", parse_text),
        strict=True,
    )
    return list(starmap(_Row, columns))


def _units(cells: Cells) -> Iterator[str | None]:
    """Order files require a unit, so there a word such as NA is a name. Only a blank is no unit here."""
    for row, text in zip(cells.table.rows, cells.table.columns["auctionUnit"], strict=True):
        try:
            yield parse_text(text)
        except CellError as error:
            cells.faults.append(Fault(str(error), row, "auctionUnit", text))
            yield None


def _parse_provider_id(text: str) -> str:
    if not PROVIDER_ID.fullmatch(text):
        raise CellError("up to 48 small letters, digits and hyphens, starting with a letter or digit")
    return text


def _gaps(rows: Sequence[_Row], cells: Cells) -> Iterator[Fault]:
    unread = {(fault.row, fault.column) for fault in cells.faults}
    for index, row in enumerate(rows):
        needed: dict[str, object] = {"registeredAuctionParticipant": row.name}
        if row.product is not None or row.capacity_mw is not None:
            needed |= {"auctionUnit": row.unit, "auctionProduct": row.product, "capacity": row.capacity_mw}
        for column, value in needed.items():
            if value is None and (row.row, column) not in unread:
                yield Fault("a value", row.row, column, cells.table.columns[column][index])


def _product_faults(rows: Sequence[_Row], rulebook: Rulebook) -> Iterator[Fault]:
    first_rows: dict[tuple[str | None, str], int] = {}
    for row in rows:
        if row.product is None:
            continue
        if row.product not in rulebook.products:
            yield unknown_product(rulebook, row.row, row.product, "6.4")
        elif (first := first_rows.setdefault((row.unit, row.product), row.row)) != row.row:
            expected = f"each of a unit's products once, but row {first} has this one"
            yield Fault(expected, row.row, "auctionProduct", row.product, "6.4")


def _disagreements(rows: Sequence[_Row]) -> Iterator[Fault]:
    for shared, field, column in _AGREEMENTS:
        first_rows: dict[str, _Row] = {}
        for row in rows:
            if (key := getattr(row, shared)) is None or (value := getattr(row, field)) is None:
                continue
            first = first_rows.setdefault(key, row)
            if getattr(first, field) != value:
                expected = f"{getattr(first, field)}, which row {first.row} gives for {key}"
                yield Fault(expected, row.row, column, value)


def _unit(name: str, rows: Sequence[_Row]) -> Unit:
    return Unit(
        name=name,
        provider_id=rows[0].provider_id or "",
        capacity_mw={row.product: row.capacity_mw or 0 for row in rows if row.product},
        technology=next((row.technology for row in rows if row.technology), ""),
        postcode=next((row.postcode for row in rows if row.postcode), ""),
    )
