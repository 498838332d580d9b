"""Compares settled lines with a statement that the user supplies."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from reserve_auction.formats.tabular.cells import CellError, parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.row_builder import RowBuilder
from reserve_auction.settlement.rules.lines import Line, LineKind
from reserve_auction.settlement.statements.tables import Difference

STATEMENT = Layout(
    required=("auctionUnit", "auctionProduct", "deliveryStart", "amount"),
    optional=("kind", "failures", "registeredAuctionParticipant"),
    numbers=("amount",),
    times=("deliveryStart",),
    aliases=(("Unit ID", "auctionUnit"), ("Service ID", "auctionProduct"), ("Time From", "deliveryStart")),
    ignored=("serviceDay", "deliveryEnd", "netAmount", "forfeited", "held", "heldFor"),
)


class StatedLine(NamedTuple):
    """A line of the user's statement. Interest has no unit or product, and a file may give no kinds."""

    participant: str | None
    unit: str | None
    product: str | None
    start: datetime
    kind: LineKind | None
    pence: int
    failures: str | None


def read_statement(file: InputFile, month: Window) -> list[StatedLine]:
    """Reads a statement's lines from a table, at least one of them in `month`. Raises `Refusal`."""
    sheet = RowBuilder(file, STATEMENT)
    has_kinds = any(sheet.table.columns["kind"])
    rows = sheet.build(
        StatedLine,
        participant=sheet.optional("registeredAuctionParticipant", parse_text),
        unit=sheet.optional("auctionUnit", parse_text),
        product=sheet.optional("auctionProduct", lambda text: parse_text(text).upper()),
        start=sheet.instants("deliveryStart"),
        kind=(sheet.required if has_kinds else sheet.optional)("kind", _parse_kind),
        pence=sheet.required("amount", sheet.pence),
        failures=sheet.optional("failures", parse_text),
    )
    if not any(month.start <= line.start < month.end or line.kind is LineKind.ADJUSTMENT for _, line in rows):
        cause = "a date with slashes is read day first, unless --date-order says otherwise" if rows else None
        raise Refusal([Fault("a statement with at least one line of the month", file=file.name, cause=cause)])
    return [line for _, line in rows]


def differences(
    lines: Sequence[Line], stated: Sequence[StatedLine], kinds: Collection[LineKind]
) -> list[Difference]:
    """Lists each payment of these `kinds` whose amounts differ, for the providers that the statement covers.

    Where it gives no kinds, each window's total is compared.
    """
    units = {each.unit for each in stated}
    providers = {each.participant for each in stated} | {
        line.participant for line in lines if line.unit in units
    }
    by_kind = stated[0].kind is not None
    ours = group_by(
        (line for line in lines if line.participant in providers and line.kind in kinds),
        lambda line: (line.unit, line.window.start, line.product, str(line.kind) if by_kind else ""),
    )
    theirs = group_by(
        (each for each in stated if each.kind is None or each.kind in kinds),
        lambda each: (each.unit or "", each.start, each.product or "", str(each.kind or "")),
    )
    found = []
    for key in sorted(ours.keys() | theirs.keys()):
        own, other = ours.get(key, []), theirs.get(key, [])
        if sum(line.amount_pence for line in own) != sum(each.pence for each in other):
            found.append(
                Difference(
                    *key,
                    sum(line.amount_pence for line in own) if own else None,
                    sum(each.pence for each in other) if other else None,
                    "; ".join(filter(None, map(_reason, own))),
                    " ".join(each.failures for each in other if each.failures),
                )
            )
    return found


def _reason(line: Line) -> str:
    if line.held_for:
        return f"held for {line.held_for}"
    return " ".join(line.codes) or ("" if line.kind is LineKind.UTILISATION else line.reference)


def _parse_kind(text: str) -> LineKind:
    try:
        return LineKind("_".join(text.casefold().split()).replace("utilization", "utilisation"))
    except ValueError:
        raise CellError(f"one of {', '.join(LineKind)}") from None
