"""Reads `results_by_unit` as the contracts to be settled."""

from collections.abc import Iterator
from dataclasses import replace

from reserve_auction.formats.portal import BY_UNIT_COLUMNS
from reserve_auction.formats.reports.contract_files import read_contracts
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.evidence.row_builder import DELIVERY, RowBuilder

_CHECKED = ("auctionProduct", "deliveryStart", "deliveryEnd", "executedQuantity", "clearingPrice")
_LAYOUT = Layout(
    required=("auctionUnit", *_CHECKED),
    optional=("unitResultID", "technologyType"),
    times=DELIVERY,
    ignored=BY_UNIT_COLUMNS,
)


def contracts_to_settle(file: InputFile, rulebook: Rulebook) -> tuple[list[Contract], dict[str, str]]:
    """Returns the contracts, and each unit's technology. Raises `Refusal`.

    The portal can have several rows for one contract, under different ids. They add up.
    """
    contracts = [replace(each, product=each.product.upper()) for each in read_contracts(file)]
    sheet = RowBuilder(file, _LAYOUT)
    rows = list(zip(sheet.table.rows, contracts, sheet.table.columns["unitResultID"], strict=True))
    parts = group_by(rows, lambda row: (row[1].unit, row[1].product, row[1].window)).values()
    sheet.check(
        [
            *(fault for row, contract, _ in rows for fault in _faults(sheet, row, contract, rulebook)),
            *(fault for own in parts for fault in _repeats(sheet, own)),
        ]
    )
    summed = (replace(own[0][1], quantity_mw=sum(each.quantity_mw for _, each, _ in own)) for own in parts)
    technologies = zip((each.unit for each in contracts), sheet.table.columns["technologyType"], strict=True)
    return [each for each in summed if each.quantity_mw], dict(technologies)


def _faults(sheet: RowBuilder, row: int, contract: Contract, rulebook: Rulebook) -> Iterator[Fault]:
    if contract.quantity_mw < 0:
        yield sheet.fault(row, "executedQuantity", "0 MW or more")
    if not (service := rulebook.products.get(contract.product)):
        yield sheet.fault(row, "auctionProduct", f"one of {', '.join(rulebook.products)}")
    elif (window := rulebook.window_holding(service, contract.window.start)).start != contract.window.start:
        expected = f"the start of a {contract.product} window in UTC, such as {portal_time(window.start)}"
        yield sheet.fault(row, "deliveryStart", expected)
    elif window.end != contract.window.end:
        yield sheet.fault(row, "deliveryEnd", f"the end of the window, {portal_time(window.end)}")


def _repeats(sheet: RowBuilder, rows: list[tuple[int, Contract, str]]) -> Iterator[Fault]:
    first_rows: dict[str, int] = {}
    for row, contract, result_id in rows:
        if (first := first_rows.setdefault(result_id, row)) != row:
            yield sheet.fault(row, "deliveryStart", f"each contract once, but row {first} has this one")
        elif contract.price_pence != rows[0][1].price_pence:
            yield sheet.fault(row, "clearingPrice", f"the price that row {rows[0][0]} gives for this window")
