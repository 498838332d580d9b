"""What a sender is told, as JSON for programs and text for people: receipts, and notices of void orders."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from reserve_auction.formats.documents import Document
from reserve_auction.formats.submissions import Kind
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Fault, printable

_LONGEST_VALUE_SENT = 256
_WHAT_IT_REPLACES = {
    Kind.SELL_ORDERS: "For each unit, day and service, the accepted file that was received last stands.",
    Kind.BUY_ORDERS: "For each day, the accepted file of buy orders that was received last stands.",
    Kind.LINKED_WINDOWS: "For each day, the accepted linking notice that was received last stands.",
    Kind.REGISTER: "The accepted register that was received last stands, in place of all earlier ones.",
}


class Taken(BaseModel):
    """One part of an accepted file. `unit` and `service` are set for sell orders."""

    service_day: date | None = None
    unit: str | None = None
    service: str | None = None
    rows: int


class Allocation(BaseModel):
    """The id under which something that the sender labelled will be published."""

    column: str
    row: int
    """The first row of the file that it is on."""
    label: str
    """Blank if the sender gave none."""
    id: int


class Receipt(Document):
    status: Literal["accepted", "refused"]
    file: str
    version_id: str
    upload_id: str
    kind: Kind | None
    received_at: datetime
    faults: tuple[Fault, ...] = ()
    taken: tuple[Taken, ...] = ()
    ids: tuple[Allocation, ...] = ()

    def to_text(self) -> bytes:
        heading = [
            f"{self.status.upper()}: {printable(self.file)}",
            f"Received {london_time(self.received_at)}, as version {printable(self.version_id)}.",
            "",
        ]
        return _text([*heading, *(self._acceptance() if self.status == "accepted" else self._refusal())])

    def _refusal(self) -> Iterator[str]:
        yield "Nothing in this file counts. Whatever was accepted before still stands."
        yield ""
        yield from map(str, self.faults)

    def _acceptance(self) -> Iterator[str]:
        if self.kind:
            yield _WHAT_IT_REPLACES[self.kind]
        yield ""
        for part in self.taken:
            names = [printable(str(name)) for name in (part.service_day, part.unit, part.service) if name]
            yield ", ".join([*names, f"{part.rows:,} row{'' if part.rows == 1 else 's'}"])
        if self.ids:
            yield from ("", "Published ids:")
        for entry in self.ids:
            label = f' "{printable(entry.label)}"' if entry.label else ""
            yield f"row {entry.row}: {entry.column}{label} is {entry.id}"


class Voided(BaseModel):
    """Accepted orders that the final register or links leave invalid."""

    file: str
    orders: str
    """Such as "the Quick Reserve orders of UNIT-1"."""
    faults: tuple[Fault, ...]


class VoidNotice(Document):
    provider_id: str | None
    """None for the operator."""
    service_day: date
    voided: tuple[Voided, ...]

    def to_text(self) -> bytes:
        lines = [
            f"VOID: some of your orders for service day {self.service_day} are not in the auction.",
            "They were valid when accepted, but not under the register and links in force at the close.",
        ]
        for part in self.voided:
            lines += ["", f"Left out: {printable(part.orders)}, from {printable(part.file)}"]
            lines += map(str, part.faults)
        return _text(lines)


def fit_to_send(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Each fault once, in the order of the rows, in text that JSON can hold whatever the file held."""
    tidied = (
        replace(
            fault,
            file=None,
            expected=printable(fault.expected),
            value=fault.value and printable(fault.value[:_LONGEST_VALUE_SENT]),
        )
        for fault in faults
    )
    return tuple(sorted(dict.fromkeys(tidied), key=lambda fault: fault.row or 0))


def london_time(instant: datetime) -> str:
    return instant.astimezone(LONDON).strftime("%Y-%m-%d %H:%M:%S %Z")


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
