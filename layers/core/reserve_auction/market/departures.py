"""Where the orders of a published day break our reading of the rules. They are reported, and not refused."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from reserve_auction.market.faults import Fault

Side = Literal["sell", "buy", "link"]
_COLUMNS_OF_NUMBERS = ("quantity", "priceLimit", "price")


@dataclass(frozen=True, slots=True)
class SoftFault(Fault):
    """A fault that still leaves an order which the engine can clear, and the audit check, as it is given."""


@dataclass(frozen=True, slots=True)
class Departure:
    fault: Fault
    """Its row and column are those of the file that was first read."""
    side: Side
    order_id: str | None
    """The id of the order in the fault's row, or None if the order is left out."""

    @property
    def left_out(self) -> bool:
        return self.order_id is None

    @property
    def key(self) -> tuple[str | None, ...]:
        """What stays the same when the book is written out, with other row numbers, labels and wording."""
        value = self.fault.value if self.fault.column in _COLUMNS_OF_NUMBERS else None
        return self.side, self.order_id, self.fault.paragraph, self.fault.column, value

    def __str__(self) -> str:
        tied = "" if self.side == "link" else ", with any orders that are tied to it"
        return f"{self.fault}. {f'Left out{tied}' if self.left_out else 'Taken as given'}."


def departures_as_json(departures: Iterable[Departure]) -> list[dict[str, object]]:
    return [
        {
            "file": each.fault.file,
            "row": each.fault.row,
            "column": each.fault.column,
            "value": each.fault.value,
            "expected": each.fault.expected,
            "paragraph": each.fault.paragraph,
            "side": each.side,
            "order_id": each.order_id,
            "left_out": each.left_out,
            "message": str(each),
        }
        for each in departures
    ]
