"""Reads the contracts of a result from `results_by_unit.csv`."""

from reserve_auction.formats import portal
from reserve_auction.formats.tabular.cells import Cells, parse_instant, parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.calendar import Window
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Refusal, in_file

_LAYOUT = Layout(
    required=portal.BY_UNIT_COLUMNS[:8],
    times=("deliveryStart", "deliveryEnd"),
    ignored=portal.BY_UNIT_COLUMNS,
)


def read_contracts(file: InputFile) -> list[Contract]:
    """Reads every contract. Raises `Refusal` if a cell cannot be read."""
    cells = Cells(read_table(file, _LAYOUT))
    rows = zip(
        cells.optional("registeredAuctionParticipant", parse_text),
        cells.required("auctionUnit", parse_text),
        cells.required("serviceType", parse_text),
        cells.required("auctionProduct", parse_text),
        cells.required("deliveryStart", parse_instant),
        cells.required("deliveryEnd", parse_instant),
        cells.required("executedQuantity", cells.whole_number),
        cells.required("clearingPrice", cells.pence),
        strict=True,
    )
    if cells.faults:
        raise Refusal(in_file(file.name, cells.faults))
    return [
        Contract(participant or "", unit, service, product, Window(start, end), quantity_mw, price_pence)
        for participant, unit, service, product, start, end, quantity_mw, price_pence in rows
        if unit
        and service
        and product
        and start
        and end
        and quantity_mw is not None
        and price_pence is not None
    ]
