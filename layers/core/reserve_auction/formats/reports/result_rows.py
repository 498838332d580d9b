"""Reads what a result adds to a book: the orders' outcome columns, the summary and the contracts."""

from functools import cache
from itertools import starmap

from reserve_auction.audit.result import ContractRow, RowOutcome, SummaryRow
from reserve_auction.formats.orders.order_files import parse_product
from reserve_auction.formats.tabular.cells import Cells, parse_instant, parse_text
from reserve_auction.formats.tabular.layouts import Layout, Table
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault
from reserve_auction.market.orders import Market

_MARKET_COLUMNS = ("auctionProduct", "deliveryStart", "deliveryEnd")
_DUMP_COLUMNS = ("_id", "_full_text")
SUMMARY_LAYOUT = Layout(
    required=(*_MARKET_COLUMNS, "clearedVolume", "clearingPrice"),
    optional=("auctionID", "serviceType", "linkedServiceWindowID"),
    ignored=_DUMP_COLUMNS,
)
BY_UNIT_LAYOUT = Layout(
    required=("auctionUnit", *_MARKET_COLUMNS, "executedQuantity", "clearingPrice"),
    optional=("registeredAuctionParticipant", "serviceType", "unitResultID"),
    ignored=("auctionID", "technologyType", "postCode", *_DUMP_COLUMNS),
)


class NumberCells(Cells):
    """Reads numbers as they are written, whole or not, so that the audit can report a fraction."""

    def amounts(self, column: str) -> list[float]:
        return [number or 0.0 for number in self.required(column, lambda text: float(self.number(text)))]

    def prices_pence(self, column: str) -> list[float]:
        prices = self.required(column, lambda text: float(self.number(text, "a price in pounds") * 100))
        return [pence or 0.0 for pence in prices]

    def texts(self, column: str) -> list[str]:
        return [text or "" for text in self.optional(column, parse_text)]

    def markets(self) -> list[Market | None]:
        cells = zip(
            self.required("auctionProduct", parse_product),
            self.required("deliveryStart", parse_instant),
            self.required("deliveryEnd", parse_instant),
            strict=True,
        )
        return [
            Market(product, Window(start, end)) if product and start and end else None
            for product, start, end in cells
        ]


def row_outcomes(table: Table) -> tuple[dict[int, RowOutcome], list[Fault]]:
    """Returns the outcome of each row of an order file, and the faults of the cells that cannot be read."""
    cells = NumberCells(table)
    columns = zip(
        cells.amounts("acceptanceRatio"),
        cells.required("status", lambda text: parse_text(text).upper()),
        cells.amounts("executedQuantity"),
        cells.prices_pence("clearingPrice"),
        cells.optional("reasonRejected", cells.whole_number),
        strict=True,
    )
    shared = cache(RowOutcome)  # Most rows repeat another's outcome.
    return dict(zip(table.rows, starmap(shared, columns), strict=True)), cells.faults


def summary_rows(table: Table) -> tuple[tuple[SummaryRow, ...], list[Fault]]:
    cells = NumberCells(table)
    columns = zip(
        table.rows,
        cells.markets(),
        cells.texts("serviceType"),
        cells.amounts("clearedVolume"),
        cells.prices_pence("clearingPrice"),
        strict=True,
    )
    return tuple(starmap(SummaryRow, columns)), cells.faults


def contract_rows(table: Table) -> tuple[tuple[ContractRow, ...], list[Fault]]:
    cells = NumberCells(table)
    columns = zip(
        table.rows,
        cells.texts("registeredAuctionParticipant"),
        cells.required("auctionUnit", parse_text),
        cells.markets(),
        cells.texts("serviceType"),
        cells.amounts("executedQuantity"),
        cells.prices_pence("clearingPrice"),
        strict=True,
    )
    return tuple(starmap(ContractRow, columns)), cells.faults
