"""Reads and writes withdrawals: tables that name the standing orders or links to withdraw (9.9.1)."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from reserve_auction.formats import portal
from reserve_auction.formats.records.receipts import FilePart
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.tabular.cells import CellError, Cells, guard_text, parse_service_day, parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Fault
from reserve_auction.market.rulebook import Rulebook

EVERY = "*"
"""Stands for every unit or service. A blank could be a mistake, so it never means that."""
_PROVIDERS_LAYOUT = Layout(
    required=("serviceDay", "auctionUnit", "serviceType"), dates=("serviceDay",), replaces_days=True
)
_OPERATORS_LAYOUT = Layout(required=("serviceDay", "withdraw"), dates=("serviceDay",), replaces_days=True)


class WithdrawalRow(NamedTuple):
    row: int
    part: FilePart


def read_providers_withdrawal(file: InputFile, rulebook: Rulebook) -> tuple[list[WithdrawalRow], list[Fault]]:
    """Returns the valid rows of a provider's withdrawal, and the faults of the others."""
    services = {service.name.casefold(): service.name for service in rulebook.services} | {EVERY: EVERY}

    def parse_service(text: str) -> str:
        if text.casefold() not in services:
            raise CellError(f"one of {', '.join(services.values())}")
        return services[text.casefold()]

    cells = Cells(read_table(file, _PROVIDERS_LAYOUT))
    columns = zip(
        cells.table.rows,
        cells.required("serviceDay", parse_service_day),
        cells.required("auctionUnit", parse_text),
        cells.required("serviceType", parse_service),
        strict=True,
    )
    rows = [
        WithdrawalRow(
            row, FilePart(service_day=day, unit=_unless_every(unit), service=_unless_every(service))
        )
        for row, day, unit, service in columns
        if day and unit and service
    ]
    return rows, cells.faults


def read_operators_withdrawal(file: InputFile) -> tuple[list[WithdrawalRow], list[Fault]]:
    cells = Cells(read_table(file, _OPERATORS_LAYOUT))
    days, kinds = cells.required("serviceDay", parse_service_day), cells.required("withdraw", _parse_kind)
    rows = [
        WithdrawalRow(row, FilePart(service_day=day, kind=kind))
        for row, day, kind in zip(cells.table.rows, days, kinds, strict=True)
        if day and kind
    ]
    expected = "only buy orders or only links in one file, as a withdrawal of links is published"
    cells.faults += [
        Fault(expected, row, "withdraw", part.kind, "8.4")
        for row, part in rows
        if part.kind != rows[0].part.kind
    ]
    return rows, cells.faults


def write_providers_withdrawal(parts: Iterable[FilePart]) -> bytes:
    rows = [
        (part.service_day, guard_text(part.unit or EVERY), guard_text(part.service or EVERY))
        for part in parts
    ]
    return portal.rows_to_csv(rows, _PROVIDERS_LAYOUT.required)


def write_operators_withdrawal(parts: Iterable[FilePart]) -> bytes:
    rows = [(part.service_day, part.kind.value) for part in parts]
    return portal.rows_to_csv(rows, _OPERATORS_LAYOUT.required)


def _unless_every(text: str) -> str | None:
    return None if text == EVERY else text


def _parse_kind(text: str) -> UploadKind:
    if (name := re.sub(r"[ -]", "_", text.casefold())) not in (
        UploadKind.BUY_ORDERS,
        UploadKind.LINKED_WINDOWS,
    ):
        raise CellError("buy_orders or linked_windows")
    return UploadKind(name)
