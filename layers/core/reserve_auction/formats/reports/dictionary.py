"""The data dictionary: the type, unit and meaning of every published column."""

from enum import Enum
from typing import NamedTuple

from reserve_auction.formats import portal
from reserve_auction.market.outcome import ReasonCode


class ColumnType(Enum):
    """A type as Frictionless, CKAN and DuckDB name it. As at NESO, codes and flags are text in SQL."""

    ID = ("integer", "int8", "BIGINT")
    CODE = ("integer", "text", "VARCHAR")
    MW = ("integer", "numeric", "DECIMAL(12, 0)")
    PRICE = ("number", "numeric", "DECIMAL(12, 2)")
    RATIO = ("number", "numeric", "DECIMAL(12, 8)")
    TIME = ("datetime", "timestamp", "TIMESTAMP")
    TEXT = ("string", "text", "VARCHAR")
    FLAG = ("boolean", "text", "VARCHAR")

    def __init__(self, frictionless: str, ckan: str, duckdb: str) -> None:
        self.frictionless = frictionless
        self.ckan = ckan
        self.duckdb = duckdb


_UNITS = {ColumnType.MW: "MW", ColumnType.PRICE: "£/MW/h", ColumnType.TIME: "UTC"}


class Column(NamedTuple):
    name: str
    kind: ColumnType
    meaning: str

    @property
    def unit(self) -> str | None:
        return _UNITS.get(self.kind)


class TableSchema(NamedTuple):
    name: str
    title: str
    meaning: str
    columns: tuple[Column, ...]


REASONS = {
    ReasonCode.BASKET_NOT_PROFITABLE: "The basket would not gain at the clearing prices",
    ReasonCode.FAMILY_NOT_PROFITABLE: "Its family of baskets would not gain at the clearing prices",
    ReasonCode.RIVAL_BASKET_EARNS_MORE: "The unit earns more from overlapping baskets",
    ReasonCode.PARADOXICALLY_REJECTED: "Profitable, but the auction did not take it",
    ReasonCode.CHILD_NOT_PROFITABLE: "The child would not gain at the clearing prices",
    ReasonCode.PARENT_REJECTED: "The child's parent was rejected",
    ReasonCode.CHILD_NOT_TAKEN: "A profitable child of an accepted parent, but not taken",
    ReasonCode.SUBSTITUTABLE_PARENT_REJECTED: "The substitutable child's parent was rejected",
    ReasonCode.BID_NOT_MATCHED: "The bid is not above the price, or nothing could be matched to it",
    ReasonCode.HIGHER_BID_NOT_MATCHED: "The bid is above the price, but nothing was matched to it",
    ReasonCode.ABOVE_THE_LIMIT: "The buyer wants nothing at its price",
    ReasonCode.LINKED_ORDER_ABOVE_THE_LIMIT: "The buyer wants nothing at the price of a linked order",
    ReasonCode.NEED_MET: "Orders that are no dearer supply all that the buyer wants at its price",
    ReasonCode.NEED_UNDER_THE_MINIMUM: "Orders that are no dearer leave a need under the minimum",
    ReasonCode.LINK_NOT_TAKEN: "There is room for it, but its linked orders together were not taken",
    ReasonCode.NO_MORE_SURPLUS: "There is room at its price, but taking it would not add to total surplus",
}

_COLUMNS = {
    "auctionID": (ColumnType.ID, "The auction."),
    "registeredAuctionParticipant": (ColumnType.TEXT, "The provider's registered name."),
    "auctionUnit": (ColumnType.TEXT, "The unit that would provide the service."),
    "basketID": (ColumnType.ID, "The basket: one unit's orders for one service in one window."),
    "serviceType": (ColumnType.TEXT, "The service to which the product belongs."),
    "deliveryStart": (ColumnType.TIME, "The start of the window."),
    "deliveryEnd": (ColumnType.TIME, "The end of the window, which is not part of it."),
    "orderID": (ColumnType.ID, "The row. A sell order has a row for each of its products."),
    "orderType": (
        ColumnType.TEXT,
        "PARENT (all or nothing, but curtailable under br-2022), CHILD or SUBSTITUTABLECHILD (curtailable).",
    ),
    "auctionProduct": (ColumnType.TEXT, "The product, such as PQR for Positive Quick Reserve."),
    "productID": (ColumnType.ID, "The order within its basket. Rows that share it clear at one ratio."),
    "quantity": (ColumnType.MW, "The volume offered or bid for."),
    "priceLimit": (ColumnType.PRICE, "The least that the provider accepts for the order."),
    "price": (ColumnType.PRICE, "The operator's bid."),
    "loopedBasketID": (ColumnType.ID, "A family of baskets that clear together. It is not a basket's id."),
    "orderEntryTime": (ColumnType.TIME, "When the order was received."),
    "acceptanceRatio": (
        ColumnType.RATIO,
        "The share of the order that was matched, before volumes are rounded.",
    ),
    "status": (ColumnType.TEXT, "EXECUTED, PARTIALLY_EXECUTED or REJECTED."),
    "executedQuantity": (ColumnType.MW, "The volume contracted, after rounding."),
    "clearingPrice": (ColumnType.PRICE, "The price of the product in the window."),
    "reasonRejected": (ColumnType.CODE, " ".join(f"{code}: {text}." for code, text in REASONS.items())),
    "flexibleGroupID": (
        ColumnType.ID,
        "A Slow Reserve group, which clears as one unbroken run or not at all.",
    ),
    "minimumConsecutiveWindows": (ColumnType.ID, "The group's shortest run."),
    "substitutabilityFamily": (ColumnType.ID, "A family of buy orders whose ratios sum to at most 1."),
    "paradoxicallyAcceptanceAllowed": (
        ColumnType.FLAG,
        "Whether the clearing price may exceed the bid. Under br-2022 it never does.",
    ),
    "joinedFamily": (ColumnType.ID, "A family of buy orders that clear at one ratio."),
    "clearedVolume": (ColumnType.MW, "The volume contracted from all units."),
    "linkedServiceWindowID": (ColumnType.ID, "A link: windows in which each unit provides the same volume."),
    "technologyType": (ColumnType.TEXT, "The unit's technology, as registered."),
    "postCode": (ColumnType.TEXT, "The unit's postcode, as registered."),
    "unitResultID": (ColumnType.TEXT, "The contract: its auction, unit, product and start."),
}


def _table(name: str, title: str, meaning: str, columns: tuple[str, ...]) -> TableSchema:
    return TableSchema(name, title, meaning, tuple(Column(column, *_COLUMNS[column]) for column in columns))


TABLES = {
    table.name: table
    for table in (
        _table(
            "results_summary",
            "Results Summary",
            "The price and volume of each product in each window.",
            portal.SUMMARY_COLUMNS,
        ),
        _table(
            "results_by_unit",
            "Results By Unit",
            "The contracts: one for each unit, product and window.",
            portal.BY_UNIT_COLUMNS,
        ),
        _table("sell_orders", "Sell Orders", "Every sell order, with its outcome.", portal.SELL_COLUMNS),
        _table("buy_orders", "Buy Orders", "Every buy order, with its outcome.", portal.BUY_COLUMNS),
    )
}
