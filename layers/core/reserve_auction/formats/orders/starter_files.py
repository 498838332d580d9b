"""Writes a file of sell orders to fill in: a basket in every window of a day, for each service of a unit."""

from collections.abc import Mapping
from datetime import date

from reserve_auction.formats import portal
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.formats.wording import london_period
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.rulebook import Rulebook

_COLUMNS = [
    "auctionUnit",
    "basketID",
    "londonTime",
    "deliveryStart",
    "orderType",
    "auctionProduct",
    "quantity",
    "priceLimit",
    "flexibleGroupID",
]


def write_starter_file(
    unit: str, service_day: date, offered_mw: Mapping[str, int | None], price: str, rulebook: Rulebook
) -> bytes:
    """Offers every window alike, so that the file suits any links. `offered_mw` is by product.

    A blank quantity or price is refused on upload, so that an unfinished file offers nothing.
    """
    rows = []
    for service in rulebook.services:
        label = f"{unit}/{service_day}/{service.name}"
        rows += [
            (
                guard_text(unit),
                guard_text(f"{label}/{number}"),
                london_period(window),
                portal_time(window.start),
                "PARENT",
                product,
                offered_mw[product],
                price,
                guard_text(label) if service.min_run_windows else "",
            )
            for number, window in enumerate(rulebook.windows(service, service_day), 1)
            for product in service.products
            if product in offered_mw
        ]
    return portal.rows_to_csv(rows, _COLUMNS)
