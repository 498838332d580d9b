"""Receipts and notices of void orders, as JSON for programs and text for people."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from reserve_auction.formats.orders.order_summary import FamilySummary, ProductSummary
from reserve_auction.formats.orders.summary_text import day_lines, reading_lines
from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.registration.previews import Preview
from reserve_auction.formats.wording import as_text, counted, london_period, london_time
from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.faults import Fault, FileWarning, printable
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

COUNTED = {
    UploadKind.SELL_ORDERS: "basket",
    UploadKind.BUY_ORDERS: "buy order",
    UploadKind.LINKED_WINDOWS: "link",
}
"""What a summary of each kind of file counts."""
_MAX_VALUE_LENGTH_SENT = 256
_MAX_WARNINGS_SENT = 1000
_MAX_FAULTS_SENT = 10_000
_WHAT_IT_REPLACES = {
    UploadKind.SELL_ORDERS: (
        "For each unit, day and service, the accepted file that was received last stands."
    ),
    UploadKind.BUY_ORDERS: "For each day, the accepted file of buy orders that was received last stands.",
    UploadKind.LINKED_WINDOWS: "For each day, the accepted linking notice that was received last stands.",
    UploadKind.REGISTER: "The register changes as follows.",
    UploadKind.WITHDRAWALS: "This withdraws what was received before it. What is received later stands.",
    UploadKind.EVIDENCE: "Every version is kept. For each period, the last that was received in time stands.",
}


class Period(BaseModel):
    """A run of consecutive windows, in London time."""

    start: datetime
    end: datetime

    def __str__(self) -> str:
        next_day = " the next day" if self.end.date() > self.start.date() else ""
        return f"{self.start:%a %d %b} {london_period(Window(self.start, self.end))}{next_day}"


class FilePart(BaseModel):
    """What a file holds for one day: a unit's orders for a service, or else the operator's bids or links."""

    service_day: date
    kind: UploadKind = UploadKind.SELL_ORDERS
    unit: str | None = None
    service: str | None = None

    def __str__(self) -> str:
        if self.kind is not UploadKind.SELL_ORDERS:
            return f"{self.service_day}, {self.kind.replace('_', ' ')}"
        return printable(
            f"{self.service_day}, {self.unit or 'every unit'}, {self.service or 'every service'}"
        )


class AcceptedPart(FilePart):
    rows: int
    windows: tuple[Period, ...]


class OtherFilePart(FilePart):
    """A part of another accepted file, which replaces or is replaced by this. A withdrawal has no rows."""

    rows: int
    file: str
    received_at: datetime

    def __str__(self) -> str:
        held = counted(self.rows, "row") if self.rows else "a withdrawal"
        source = f"{printable(self.file)}, received {london_time(self.received_at)}"
        return f"{super().__str__()}: {held} from {source}"


class AssignedId(BaseModel):
    """The id under which something that the sender labelled will be published."""

    column: str
    row: int
    """The first row of the file that it is on."""
    label: str
    """Blank if the sender gave none."""
    id: int


class EvidenceCoverage(BaseModel):
    """What a file of evidence holds for one unit and day."""

    unit: str | None
    """None for what concerns the whole market."""
    service_day: date | None
    """None for what applies until it is replaced."""
    rows: int
    start: datetime | None = None
    end: datetime | None = None
    """The first and last instants that the rows cover on that day, in London time."""

    def __str__(self) -> str:
        place = f"{self.service_day or 'Until replaced'}, {self.unit or 'the market'}"
        ends = [f"{each.astimezone(LONDON):%a %d %b %H:%M:%S %Z}" for each in (self.start, self.end) if each]
        span = f", from {' to '.join(ends)}" if ends else ""
        return printable(f"{place}: {counted(self.rows, 'row')}{span}")


class EvidenceTaken(BaseModel):
    kind: str
    covers: tuple[EvidenceCoverage, ...]
    days_reached: tuple[date, ...]
    """The days whose assessment it can change, which include the neighbours of rows near a day's end."""
    warnings: tuple[str, ...]
    """The receipt's own warnings, each as one line of text."""
    sheet: str | None = None
    """The sheet that was read, if the file is a workbook."""

    def as_lines(self) -> list[str]:
        source = f', from the sheet "{printable(self.sheet)}"' if self.sheet else ""
        return [f"It was read as {self.kind}{source}.", *map(str, self.covers)]


class Receipt(Document):
    status: Literal["accepted", "refused"]
    file: str
    version_id: str
    upload_id: str
    kind: UploadKind | None
    received_at: datetime
    provider_id: str | None = None
    agent_id: str | None = None
    """Set if an agent sent the file for the provider."""
    admitted_because: str | None = None
    """The operator's reason for admitting a file that was first refused."""
    faults: tuple[Fault, ...] = ()
    warnings: tuple[FileWarning, ...] = ()
    sheet: str | None = None
    """The sheet that was read, if the file is a workbook."""
    time_format: TimeFormat = UNSTATED
    """The stated zone and date order. For a refused file, only those in the upload's metadata."""
    taken: tuple[AcceptedPart, ...] = ()
    holdings: tuple[ProductSummary, ...] = ()
    """These have prices, so they go nowhere but the outbox."""
    families: tuple[FamilySummary, ...] = ()
    withdrawn: tuple[FilePart, ...] = ()
    """No `unit` means every unit, and no `service` every service."""
    replaced: tuple[OtherFilePart, ...] = ()
    overtaken_by: tuple[OtherFilePart, ...] = ()
    """What was received after this file but decided before it, and so replaces it."""
    register_revision: int | None = None
    register_changes: Preview | None = None
    ids: tuple[AssignedId, ...] = ()
    evidence: EvidenceTaken | None = None

    @property
    def service_days(self) -> list[date]:
        return sorted({part.service_day for part in (*self.taken, *self.withdrawn)})

    def to_text(self) -> bytes:
        heading = [
            f"{self.status.upper()}: {printable(self.file)}",
            f"Received {london_time(self.received_at)}, as version {printable(self.version_id)}.",
            f"Its upload id is {self.upload_id}.",
            *([f"Sent by {self.agent_id}, as agent for {self.provider_id}."] if self.agent_id else []),
            *(f"WARNING: {warning}" for warning in self.warnings),
            "",
        ]
        return as_text([*heading, *(self._acceptance() if self.status == "accepted" else self._refusal())])

    def _refusal(self) -> Iterator[str]:
        yield "Nothing in this file counts. Whatever was accepted before still stands."
        yield ""
        yield from map(str, self.faults)

    def _acceptance(self) -> Iterator[str]:
        if self.admitted_because:
            yield f"It was refused at first. The operator has admitted it: {printable(self.admitted_because)}"
        if self.kind:
            yield _WHAT_IT_REPLACES[self.kind]
        yield from reading_lines(self.sheet, self.time_format)
        yield ""
        for part in self.taken:
            yield f"{part}, {counted(part.rows, 'row')}: {', '.join(map(str, part.windows))}"
        if self.kind in COUNTED:
            yield from day_lines(self.holdings, self.families, COUNTED[self.kind])
        yield from (f"Withdrawn: {part}" for part in self.withdrawn)
        if self.evidence:
            yield from self.evidence.as_lines()
        elif self.register_changes:
            yield from map(printable, _changes(self.register_changes) or ["Nothing changes."])
        else:
            yield from ("", "It replaced:" if self.replaced else "It replaced nothing.")
            yield from map(str, self.replaced)
        if self.overtaken_by:
            yield from ("", "These were received later, so they stand in its place:")
            yield from map(str, self.overtaken_by)
        if self.ids:
            yield from ("", "Published ids:")
        for entry in self.ids:
            label = f' "{printable(entry.label)}"' if entry.label else ""
            yield f"row {entry.row}: {entry.column}{label} is {entry.id}"


class VoidedOrders(BaseModel):
    """Accepted orders that the final register or links leave invalid."""

    file: str
    orders: str
    """Such as "the Quick Reserve orders of UNIT-1"."""
    faults: tuple[Fault, ...]


class VoidNotice(Document):
    provider_id: str | None
    """None for the operator."""
    service_day: date
    voided: tuple[VoidedOrders, ...]
    final: bool = True
    """False while there is still time to send other orders."""

    def to_text(self) -> bytes:
        fate = "are not in the auction" if self.final else "will be left out unless you replace them"
        when = "at the close" if self.final else "now"
        lines = [
            f"VOID: some of your orders for service day {self.service_day} {fate}.",
            f"They were valid when accepted, but not under the register and links in force {when}.",
        ]
        for part in self.voided:
            lines += ["", f"Left out: {printable(part.orders)}, from {printable(part.file)}"]
            lines += map(str, part.faults)
        return as_text(lines)


def faults_to_send(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Prepares faults for a receipt: each once, in row order, limited in number, and safe for JSON."""
    tidied = (
        replace(
            fault,
            file=None,
            expected=printable(fault.expected),
            cause=fault.cause and printable(fault.cause),
            value=fault.value and printable(fault.value[:_MAX_VALUE_LENGTH_SENT]),
        )
        for fault in faults
    )
    ordered = sorted(dict.fromkeys(tidied), key=lambda fault: fault.row or 0)
    if unlisted := ordered[_MAX_FAULTS_SENT:]:
        cause = f"from here on there are {len(unlisted):,} more faults"
        rest = Fault("those above to be mended first", unlisted[0].row, cause=cause)
        return (*ordered[:_MAX_FAULTS_SENT], rest)
    return tuple(ordered)


def warnings_to_send(warnings: Sequence[FileWarning]) -> tuple[FileWarning, ...]:
    """Prepares warnings for a receipt: in the order given, limited in number, and safe for JSON."""
    tidied = [
        FileWarning(
            printable(each.cause),
            each.file and printable(each.file),
            each.sheet and printable(each.sheet[:_MAX_VALUE_LENGTH_SENT]),
            each.row,
            each.column and printable(each.column),
        )
        for each in warnings[:_MAX_WARNINGS_SENT]
    ]
    if unlisted := len(warnings) - len(tidied):
        tidied.append(FileWarning(f"there are {unlisted:,} more warnings"))
    return tuple(tidied)


def london_periods(windows: Iterable[Window]) -> tuple[Period, ...]:
    """Merges windows into the unbroken periods that they cover."""
    spans: list[Window] = []
    for window in sorted(set(windows)):
        joins = spans and window.start <= spans[-1].end
        spans.append(Window(spans[-1].start, max(window.end, spans.pop().end)) if joins else window)
    return tuple(Period(start=start.astimezone(LONDON), end=end.astimezone(LONDON)) for start, end in spans)


def _changes(preview: Preview) -> list[str]:
    return [
        f"From service day {change.service_day} ({change.timing}), {change.kind} {' '.join(change.names)} is "
        + ("removed" if change.after is None else "added" if change.before is None else "changed")
        for change in preview.changes
    ]
