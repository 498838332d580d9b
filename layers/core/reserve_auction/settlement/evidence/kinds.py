"""The kinds of evidence file: their names, their layouts, and who may send them."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from reserve_auction.formats.tabular.headings import columns_named
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.splitting import is_json, top_cells
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.settlement.evidence import (
    decisions,
    elexon,
    instructions,
    operator_files,
    other_services,
    provider_files,
)
from reserve_auction.settlement.evidence.metering_rows import METERING
from reserve_auction.settlement.evidence.row_builder import RowBuilder
from reserve_auction.settlement.rules import evidence
from reserve_auction.settlement.rules.terms import Terms


class EvidenceKind(StrEnum):
    """A kind of evidence. Its value is the name of its file, or of its folder of files."""

    UNITS = "units"
    AVAILABILITY = "availability"
    BASELINES = "baselines"
    INSTRUCTIONS = "instructions"
    METERING = "metering"
    BM = "bm"
    POWER_AVAILABLE = "power_available"
    TRANSFERS = "transfers"
    UNAVAILABILITY = "unavailability"
    RESPONSE_FACTORS = "response_factors"
    METERING_LEAVE = "metering_leave"
    DISPUTES = "disputes"
    VAT = "vat"
    BASE_RATES = "base_rates"
    OTHER_SERVICES = "other_services"
    TERMINATIONS = "terminations"
    DISPUTE_ANSWERS = "dispute_answers"


class TableKind(NamedTuple):
    layout: Layout
    read: Callable[[RowBuilder, Terms], Sequence[tuple[int, evidence.EvidenceRow]]]
    row_type: Any


_KIND = EvidenceKind
FROM_PROVIDERS = (_KIND.AVAILABILITY, _KIND.BASELINES, _KIND.METERING, _KIND.TRANSFERS, _KIND.DISPUTES)
TABLE_KINDS = {
    _KIND.UNITS: TableKind(operator_files.UNITS, operator_files.read_units, evidence.UnitDetails),
    _KIND.AVAILABILITY: TableKind(
        provider_files.AVAILABILITY, provider_files.read_availability, evidence.Declaration
    ),
    _KIND.BASELINES: TableKind(provider_files.BASELINES, provider_files.read_baselines, evidence.Segment),
    _KIND.INSTRUCTIONS: TableKind(
        instructions.INSTRUCTIONS, instructions.read_instructions, evidence.Instruction
    ),
    _KIND.BM: TableKind(elexon.BM, elexon.read_bm, evidence.BmSegment | evidence.BmSetting),
    _KIND.POWER_AVAILABLE: TableKind(
        operator_files.POWER_AVAILABLE, operator_files.read_power_available, evidence.PowerAvailable
    ),
    _KIND.TRANSFERS: TableKind(provider_files.TRANSFERS, provider_files.read_transfers, evidence.Signature),
    _KIND.UNAVAILABILITY: TableKind(
        operator_files.UNAVAILABILITY, operator_files.read_unavailability, evidence.Unavailability
    ),
    _KIND.RESPONSE_FACTORS: TableKind(
        operator_files.RESPONSE_FACTORS, operator_files.read_response_factors, evidence.ResponseFactor
    ),
    _KIND.METERING_LEAVE: TableKind(
        operator_files.METERING_LEAVE, operator_files.read_metering_leave, evidence.MeteringLeave
    ),
    _KIND.DISPUTES: TableKind(provider_files.DISPUTES, provider_files.read_disputes, evidence.Dispute),
    _KIND.VAT: TableKind(operator_files.VAT, operator_files.read_vat, evidence.InvoiceParty),
    _KIND.BASE_RATES: TableKind(operator_files.BASE_RATES, operator_files.read_base_rates, evidence.BaseRate),
    _KIND.OTHER_SERVICES: TableKind(
        other_services.OTHER_SERVICES, other_services.read_other_services, evidence.OtherService
    ),
    _KIND.TERMINATIONS: TableKind(decisions.TERMINATIONS, decisions.read_terminations, evidence.Termination),
    _KIND.DISPUTE_ANSWERS: TableKind(
        decisions.DISPUTE_ANSWERS, decisions.read_dispute_answers, evidence.DisputeAnswer | evidence.Waiver
    ),
}
"""How to read each kind but metering, which is read in blocks and not as rows."""


@cache
def row_adapter(kind: EvidenceKind) -> TypeAdapter[list[evidence.EvidenceRow]]:
    return TypeAdapter(list.__class_getitem__(TABLE_KINDS[kind].row_type))


def kind_of(file: InputFile, *, from_operator: bool = True) -> EvidenceKind:
    """Tells a file's kind by its columns. One that lacks some gets the nearest, so its refusal names them.

    The operator's JSON with no rows is taken for one of Elexon's replies, which are often empty.
    """
    layouts = {kind: table_kind.layout for kind, table_kind in TABLE_KINDS.items()} | {
        _KIND.METERING: METERING
    }
    headings = top_cells(file, *layouts.values())
    named = {kind: columns_named(headings, layout) & {*layout.required} for kind, layout in layouts.items()}
    found = set().union(*named.values())
    is_empty_reply = from_operator and not headings and is_json(file)
    names_bm_units = any(columns_named(headings, each) & {*each.required} for each in elexon.LAYOUTS)
    if (
        is_empty_reply
        or (not found and elexon.dataset_named(file.name))
        or (names_bm_units and not found & {"auctionUnit", "Unit ID"})
    ):
        return _KIND.BM
    shared = {kind: len(columns) for kind, columns in named.items() if kind is not _KIND.BM}
    nearest = max(shared, key=lambda kind: (shared[kind] / len(layouts[kind].required), shared[kind]))
    if shared[nearest] < 2:
        expected = f"the columns of one kind of evidence: {', '.join(EvidenceKind)}"
        raise Refusal([Fault(expected, file=file.name)])
    return nearest
