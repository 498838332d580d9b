"""Reads the rows of sell order, buy order and linked window files, whose columns are the data portal's."""

import re
from dataclasses import replace
from itertools import repeat, starmap

from reserve_auction.formats.orders.order_warnings import warn_of_buy_mistakes, warn_of_sell_mistakes
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.tabular.cells import (
    CellError,
    Cells,
    is_blank,
    parse_flag,
    parse_instant,
    parse_label,
    parse_text,
)
from reserve_auction.formats.tabular.layouts import Layout, Measure, Table
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import OrderType
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.rows import BuyRow, LinkRow, SellRow
from reserve_auction.market.validation.runs import SLOW_RESERVE_DESIGN

LONDON_TIME = "londonTime"
"""A column for people, which starter files have beside `deliveryStart`. The two must agree."""

_SPAN = ("deliveryStart", "deliveryEnd")
_TIMED = Layout(
    required=(),
    times=_SPAN,
    period=_SPAN,
    aliases=(
        *((name, "window") for name in ("windowNumber", "serviceWindow", "firstWindow")),
        ("SP", "settlementPeriod"),
    ),
    ignored=(*OUTCOME_COLUMNS, "auctionID", "serviceType", "clearedVolume", "_id", "_full_text"),
    replaces_days=True,
)
_NO_FAMILY = re.compile(
    r"no|false|blank|empty|(no|not|un)[ -]?(loop|looped|group|grouped|family)", re.IGNORECASE
)

SELL_LAYOUT = replace(
    _TIMED,
    required=(
        "auctionUnit",
        "basketID",
        "deliveryStart",
        "orderType",
        "auctionProduct",
        "quantity",
        "priceLimit",
    ),
    optional=(
        "productID",
        "deliveryEnd",
        "loopedBasketID",
        "flexibleGroupID",
        "minimumConsecutiveWindows",
        "registeredAuctionParticipant",
        "orderID",
        "auctionID",
        "serviceType",
        "orderEntryTime",
        LONDON_TIME,
    ),
    numbers=("quantity", "priceLimit"),
    dates=("orderEntryTime",),
    measures=(("quantity", Measure.MW), ("priceLimit", Measure.POUNDS_PER_MWH)),
    # NESO has published the first in the singular.
    aliases=(("minimumConsecutiveWindow", "minimumConsecutiveWindows"), *_TIMED.aliases),
)
BUY_LAYOUT = replace(
    _TIMED,
    required=("auctionProduct", "deliveryStart", "quantity", "price", "paradoxicallyAcceptanceAllowed"),
    optional=(
        "deliveryEnd",
        "substitutabilityFamily",
        "joinedFamily",
        "orderID",
        "auctionID",
        "serviceType",
        "orderEntryTime",
        LONDON_TIME,
    ),
    numbers=("quantity", "price"),
    dates=("orderEntryTime",),
    measures=(("quantity", Measure.MW), ("price", Measure.POUNDS_PER_MWH)),
)
LINK_LAYOUT = replace(
    _TIMED, required=("auctionProduct", "deliveryStart", "deliveryEnd"), optional=("linkedServiceWindowID",)
)


def parse_product(text: str) -> str:
    return parse_text(text).upper()


def parse_order_type(text: str) -> OrderType:
    try:
        return OrderType(re.sub(r"[ _-]", "", text).upper())
    except ValueError:
        raise CellError("PARENT or, if the rulebook allows children, CHILD or SUBSTITUTABLECHILD") from None


def parse_family(text: str) -> str | None:
    """Parses the label of a loop, group or family. A word such as "No" means that there is none."""
    return None if _NO_FAMILY.fullmatch(text) else parse_label(text)


def sell_rows(table: Table) -> tuple[list[SellRow], list[Fault]]:
    """Parses a table in `SELL_LAYOUT`. Returns its rows, and the faults of the cells that cannot be read."""
    # A parent with no product has no quantity either (9.3).
    nothing = {
        (quantity, product)
        for product in filter(is_blank, set(table.columns["auctionProduct"]))
        for quantity in filter(is_blank, set(table.columns["quantity"]))
    }
    quantities = table.columns["quantity"]
    if nothing:
        pairs = zip(quantities, table.columns["auctionProduct"], strict=True)
        quantities = ["0" if pair in nothing else pair[0] for pair in pairs]
    cells = Cells(replace(table, columns=table.columns | {"quantity": quantities}))
    columns = zip(
        table.rows,
        cells.required("auctionUnit", parse_text, "9.2.4"),
        cells.labels("basketID", "9.2.3", is_required=True),
        cells.required("deliveryStart", parse_instant, "9.2.5"),
        cells.required("orderType", parse_order_type, "9.2.6"),
        cells.optional("auctionProduct", parse_product, "9.3.1"),
        cells.required("quantity", cells.whole_number, "9.3.3"),
        cells.required("priceLimit", cells.pence, "9.2.7"),
        cells.optional("productID", parse_label, "9.3.2"),
        cells.optional("deliveryEnd", parse_instant, "9.2.5"),
        cells.optional("loopedBasketID", parse_family, "9.5"),
        cells.optional("flexibleGroupID", parse_family, SLOW_RESERVE_DESIGN),
        cells.optional("minimumConsecutiveWindows", cells.whole_number, SLOW_RESERVE_DESIGN),
        cells.optional("registeredAuctionParticipant", parse_text, "9.2.1"),
        cells.labels("orderID", "9.2.2"),
        cells.optional("serviceType", parse_text, "9.3.1"),
        cells.optional("orderEntryTime", parse_instant, "9.8"),
        strict=True,
    )
    rows = list(map(tuple.__new__, repeat(SellRow), columns))  # As `SellRow._make`, in half the time.
    warn_of_sell_mistakes(table, rows)
    return rows, cells.faults


def buy_rows(table: Table) -> tuple[list[BuyRow], list[Fault]]:
    """Parses a table in `BUY_LAYOUT`, as `sell_rows` does."""
    cells = Cells(table)
    columns = zip(
        table.rows,
        cells.required("auctionProduct", parse_product, "8.2.2"),
        cells.required("deliveryStart", parse_instant, "8.2.3"),
        cells.required("quantity", cells.whole_number, "8.2.4"),
        cells.required("price", cells.pence, "8.2.5"),
        cells.required("paradoxicallyAcceptanceAllowed", parse_flag, "8.2.6"),
        cells.optional("deliveryEnd", parse_instant, "8.2.3"),
        cells.optional("substitutabilityFamily", parse_family, "8.3"),
        cells.optional("joinedFamily", parse_family, "8.3"),
        cells.optional("orderID", parse_label, "8.2.1"),
        cells.optional("serviceType", parse_text, "8.2.2"),
        cells.optional("orderEntryTime", parse_instant, "8.1"),
        strict=True,
    )
    rows = list(starmap(BuyRow, columns))
    warn_of_buy_mistakes(table, rows)
    return rows, cells.faults


def link_rows(table: Table) -> tuple[list[LinkRow], list[Fault]]:
    """Parses a table in `LINK_LAYOUT`, as `sell_rows` does."""
    cells = Cells(table)
    columns = zip(
        table.rows,
        cells.required("auctionProduct", parse_product, "7.1"),
        cells.required("deliveryStart", parse_instant, "7.1"),
        cells.required("deliveryEnd", parse_instant, "7.1"),
        cells.optional("linkedServiceWindowID", parse_label, "7.1"),
        strict=True,
    )
    return list(starmap(LinkRow, columns)), cells.faults


def summary_link_rows(table: Table, rulebook: Rulebook) -> tuple[list[LinkRow], list[Fault]]:
    """Parses the links of a results summary, which marks each window of a link with the link's id.

    NESO numbers links afresh each day.
    """
    rows, faults = link_rows(table)
    links = []
    readable = (row for row in rows if row.link_id and row.start and row.end)
    by_link = group_by(
        readable, lambda row: (row.product, row.link_id, row.start and rulebook.service_day_of(row.start))
    )
    for windows in by_link.values():
        link, *later = sorted(windows, key=lambda row: str(row.start))
        for row in later:
            if row.start != link.end:
                expected = (
                    f"a link over consecutive windows, but this one does not follow on from row {link.row}"
                )
                faults.append(Fault(expected, row.row, "linkedServiceWindowID", row.link_id, "7.1"))
            link = link._replace(end=row.end)
        links.append(link)
    return links, faults
