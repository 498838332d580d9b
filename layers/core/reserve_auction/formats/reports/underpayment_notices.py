"""The operator's notice of a day's orders that are paid under their ask."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.reports.underpayments import UNDERPAYMENT_CAUSE, underpayments_as_json
from reserve_auction.formats.wording import as_text, london_period
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import printable
from reserve_auction.market.money import format_pounds
from reserve_auction.market.register import Unit
from reserve_auction.market.surplus import Grouping, Underpayment


class Loss(BaseModel, frozen=True):
    """An `Underpayment` and whose it is. Amounts are pounds."""

    provider_id: str
    unit: str
    grouping: Grouping
    start: datetime
    end: datetime
    basket_ids: tuple[str, ...]
    order_ids: tuple[str, ...]
    asked: Decimal
    paid: Decimal
    contracted_surplus: Decimal
    matched_surplus: Decimal

    def __str__(self) -> str:
        baskets = f"basket{'s' if self.basket_ids[1:] else ''} {', '.join(self.basket_ids)}"
        return printable(
            f"{self.unit} of {self.provider_id}, {london_period(Window(self.start, self.end))}, {baskets}:"
            f" the {self.grouping} asks {format_pounds(self.asked, 3)} and is paid"
            f" {format_pounds(self.paid, 3)}, a loss of {format_pounds(-self.contracted_surplus, 3)}."
        )


class UnderpaymentNotice(Document):
    service_day: date
    paid_under_ask: tuple[Loss, ...]

    def to_text(self) -> bytes:
        return as_text(
            [
                f"PAID UNDER THEIR ASK: some orders for service day {self.service_day} make a loss.",
                f"{UNDERPAYMENT_CAUSE} The prices stand.",
                "",
                *map(str, self.paid_under_ask),
            ]
        )


def underpayment_notice(
    service_day: date, found: Iterable[Underpayment], units: Mapping[str, Unit]
) -> UnderpaymentNotice:
    losses = (
        Loss.model_validate({"provider_id": units[each.unit].provider_id, **fields})
        for each in found
        for fields in underpayments_as_json([each])
    )
    return UnderpaymentNotice(service_day=service_day, paid_under_ask=tuple(losses))
