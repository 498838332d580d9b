"""The operator's instructions to non-BM units, in the layout of NESO's Open Balancing Platform."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Literal, NamedTuple

from reserve_auction.formats.tabular.cells import CellError, parse_instant, parse_label
from reserve_auction.formats.tabular.layouts import Layout
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.row_builder import RowBuilder, in_mw, one_of
from reserve_auction.settlement.rules.evidence import Instruction, Point
from reserve_auction.settlement.rules.terms import Terms

INSTRUCTIONS = Layout(
    required=(
        "Instruction ID",
        "Sequence",
        "Unit ID",
        "Service ID",
        "Point Datetime",
        "Target MW",
        "Instruction Status",
    ),
    optional=("Issue Datetime",),
    numbers=("Target MW",),
    times=("Point Datetime", "Issue Datetime"),
    measures=in_mw("Target MW"),
    aliases=(("Target", "Target MW"),),
    ignored=("Instruction Point Type", "Instruction Point ID", "Target Price"),
)

_TYPED_TO_THE_MINUTE = re.compile(r"\d\d?[/.-]\d\d?[/.-]\d+ \d\d?:\d\d( [AP]M)?")
_Status = Literal["accepted", "rejected", "cancelled"]
_STATUSES: dict[str, _Status] = {
    "ACCEPTED": "accepted",
    "REJECTED": "rejected",
    "DEEMEDREJECTED": "rejected",
    "TIMEDOUT": "rejected",
    "CANCELLED": "cancelled",
}


class _InstructionPoint(NamedTuple):
    instruction_id: str
    sequence: int
    unit: str
    product: str
    at: datetime
    mw: float
    issued: datetime | None
    status: _Status | None


_Points = list[tuple[int, _InstructionPoint]]


def read_instructions(sheet: RowBuilder, terms: Terms) -> list[tuple[int, Instruction]]:
    """Joins the points that share an id into an instruction, with the status and issue time of the first."""
    rows = sheet.build(
        _InstructionPoint,
        instruction_id=sheet.required("Instruction ID", parse_label),
        sequence=sheet.required("Sequence", sheet.whole_number),
        unit=sheet.text("Unit ID"),
        product=sheet.required("Service ID", one_of(terms.reserve_products)),
        at=sheet.instants("Point Datetime"),
        mw=sheet.required("Target MW", sheet.mw),
        issued=sheet.optional("Issue Datetime", parse_instant),
        status=sheet.optional("Instruction Status", _parse_status),
    )
    rows.sort(key=lambda row: row[1].sequence)
    groups = list(group_by(rows, lambda row: (row[1].unit, row[1].instruction_id)).values())
    sheet.check(fault for points in groups for fault in _faults(sheet, points, terms))
    instructions = [(points[-1][0], _instruction([point for _, point in points])) for points in groups]
    sheet.check_spans(instructions, "Point Datetime", may_be_empty=True)
    _warn_of_lost_seconds(sheet, groups)
    return sorted(instructions, key=lambda each: (each[1].start, each[1].instruction_id))


def _warn_of_lost_seconds(sheet: RowBuilder, groups: list[_Points]) -> None:
    """Warns if a spreadsheet may have saved 13:03:00 and 13:03:01 alike, which turns a ramp into a step."""
    if not all(map(_TYPED_TO_THE_MINUTE.fullmatch, sheet.table.columns["Point Datetime"])):
        return
    pairs = (pair for points in groups for pair in pairwise(points))
    if steps := [row for (_, before), (row, point) in pairs if point.at == before.at]:
        cause = (
            "the times may have lost their seconds, as when a spreadsheet saves a CSV file: points that share"
            " a minute's stamp are read as a step. If that is meant, write the seconds"
        )
        warn_of(sheet.table, cause, min(steps), "Point Datetime")


def _parse_status(text: str) -> _Status:
    if status := _STATUSES.get(re.sub(r"[ _-]", "", text).upper()):
        return status
    raise CellError("ACCEPTED, REJECTED, DEEMED REJECTED, TIMED OUT or CANCELLED")


def _instruction(points: list[_InstructionPoint]) -> Instruction:
    first = points[0]
    return Instruction(
        unit=first.unit,
        start=first.at,
        end=points[-1].at,
        instruction_id=first.instruction_id,
        product=first.product,
        issued=first.issued,
        status=first.status or "accepted",
        points=tuple(Point(point.at, point.mw) for point in points),
    )


def _faults(sheet: RowBuilder, points: _Points, terms: Terms) -> Iterator[Fault]:
    (_, first), (last_row, last) = points[0], points[-1]
    for (before_row, before), (row, point) in pairwise(points):
        if point.sequence == before.sequence and point != before:
            yield sheet.fault(row, "Sequence", f"each point once, but row {before_row} has this one")
        elif point.at < before.at:
            yield sheet.fault(row, "Point Datetime", f"no earlier than the point before, in row {before_row}")
        if point.product != first.product:
            yield sheet.fault(row, "Service ID", f"{first.product}, as in the instruction's first point")
    for row, point in points:
        if (reserve := terms.reserve_of(point.product)) and point.mw * reserve.sign(point.product) < 0:
            side = "less" if point.mw > 0 else "more"
            yield sheet.fault(row, "Target MW", f"0 MW or {side} from the baseline, for {point.product}")
    if last.mw and first.status in ("accepted", None):
        expected = "0 MW at an instruction's last point: send it with its Cease Instruction"
        yield sheet.fault(last_row, "Target MW", expected, "Service Terms 8.8")
