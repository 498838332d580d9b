"""The terms that buy and sell rows share: a product, its window, a quantity and a price."""

from datetime import datetime
from typing import NamedTuple

from reserve_auction.market.calendar import Window, portal_time
from reserve_auction.market.departures import SoftFault
from reserve_auction.market.faults import Fault
from reserve_auction.market.money import format_pounds, pounds
from reserve_auction.market.rulebook import MAX_QUANTITY_MW, Rulebook, Service
from reserve_auction.market.validation.rows import BuyRow, SellRow


class TermParagraphs(NamedTuple):
    """The paragraphs that state each term for buy orders or for sell orders, and the price's column."""

    product: str
    window: str
    price: str
    price_column: str


class TermsCheck:
    """Checks rows one at a time, and adds what is wrong to `faults`."""

    def __init__(self, rulebook: Rulebook, paragraphs: TermParagraphs, faults: list[Fault]) -> None:
        self._rulebook = rulebook
        self._paragraphs = paragraphs
        self._faults = faults
        self._windows: dict[tuple[str, datetime], Window] = {}
        self._prices_pence = {
            service.name: range(service.min_price_pence, service.max_price_pence + 1)
            for service in rulebook.services
        }

    def window(self, row: BuyRow | SellRow) -> Window | None:
        """Returns the row's window, or None if it names none."""
        if row.quantity_mw is not None and row.quantity_mw > MAX_QUANTITY_MW:
            expected = f"at most {MAX_QUANTITY_MW:,} MW, the most that the auction can clear precisely"
            self._faults.append(Fault(expected, row.row, "quantity", str(row.quantity_mw)))
        service = self._service(row)
        if service is None:
            return None
        self._check_price(row, service)
        if row.start is None:
            return None
        key = (service.name, row.start)
        if key not in self._windows:
            self._windows[key] = self._rulebook.window_holding(service, row.start)
        window = self._windows[key]
        if row.start != window.start:
            expected = (
                f"the start of a {service.name} window in UTC, "
                f"such as {portal_time(window.start)} or {portal_time(window.end)}"
            )
            self._faults.append(
                Fault(expected, row.row, "deliveryStart", portal_time(row.start), self._paragraphs.window)
            )
            return None
        if row.end is not None and row.end != window.end:
            expected = f"{portal_time(window.end)}, since an order covers a single {service.name} window"
            self._faults.append(
                Fault(expected, row.row, "deliveryEnd", portal_time(row.end), self._paragraphs.window)
            )
        return window

    def _service(self, row: BuyRow | SellRow) -> Service | None:
        if row.product is None:
            return None
        service = self._rulebook.products.get(row.product)
        if service is None:
            self._faults.append(
                unknown_product(self._rulebook, row.row, row.product, self._paragraphs.product)
            )
        elif row.service is not None and row.service.casefold() != service.name.casefold():
            expected = f"{service.name}, the service of {row.product}"
            self._faults.append(
                SoftFault(expected, row.row, "serviceType", row.service, self._paragraphs.product)
            )
        return service

    def _check_price(self, row: BuyRow | SellRow, service: Service) -> None:
        if row.price_pence is not None and row.price_pence not in self._prices_pence[service.name]:
            expected = (
                f"a {service.name} price from {format_pounds(service.min_price)} "
                f"to {format_pounds(service.max_price)}"
            )
            value = str(pounds(row.price_pence))
            self._faults.append(
                SoftFault(expected, row.row, self._paragraphs.price_column, value, self._paragraphs.price)
            )


def unknown_product(rulebook: Rulebook, row: int, product: str, paragraph: str) -> Fault:
    return Fault(f"one of {', '.join(rulebook.products)}", row, "auctionProduct", product, paragraph)
