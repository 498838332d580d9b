"""Reads one file of evidence and cuts it into chunks. A provider may speak only for its own units."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.periods import ServiceWindows
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import UNSTATED
from reserve_auction.settlement.evidence import elexon
from reserve_auction.settlement.evidence.chunks import Chunk, Label, metering_chunks, row_chunks
from reserve_auction.settlement.evidence.coverage import Coverage
from reserve_auction.settlement.evidence.kinds import TABLE_KINDS, EvidenceKind
from reserve_auction.settlement.evidence.metering_files import MeteringFile
from reserve_auction.settlement.evidence.metering_rows import ReadingBlock
from reserve_auction.settlement.evidence.row_builder import RowBuilder
from reserve_auction.settlement.evidence.time_spelling import spelling_of
from reserve_auction.settlement.rules.evidence import Dated, Dispute, EvidenceRow, Signature
from reserve_auction.settlement.rules.terms import Terms

_PRODUCT_COLUMNS = ("Service ID", "auctionProduct")
_NO_ROWS = "this file has no rows under its header, so it proves nothing"


@dataclass(frozen=True, slots=True)
class RegisteredProvider:
    """A provider, as the register knows it."""

    participant: str
    units: Collection[str]


@dataclass(frozen=True, slots=True)
class Chunker:
    """Cuts files into chunks, and records what each covers in `coverage`, which gives its name and kind."""

    terms: Terms
    rulebook: Rulebook | None = None
    """With it, a row may give a service day and a window's number in place of its times."""
    received_at: datetime | None = None
    sender: RegisteredProvider | None = None
    """None for the operator, who alone is believed when a row says when it was received."""

    def table(self, file: InputFile, coverage: Coverage) -> Iterator[Chunk]:
        """Cuts a file of any kind but metering. Raises `Refusal`."""
        table_kind, sender, stamp = TABLE_KINDS[coverage.kind], self.sender, self.received_at
        layout = table_kind.layout
        if coverage.kind is EvidenceKind.BM:
            file = replace(file, time_format=UNSTATED)  # Elexon's times are UTC, whatever others' are.
            layout = elexon.layout_of(file)
        product = next((column for column in _PRODUCT_COLUMNS if column in layout.columns), None)
        windows = ServiceWindows(self.rulebook, product) if self.rulebook and product else None
        sheet = RowBuilder(file, layout, windows)
        rows = table_kind.read(sheet, self.terms)
        if sender:
            sheet.check(
                fault for number, row in rows for fault in _ownership_faults(sheet, number, row, sender)
            )
        coverage.spelling = spelling_of(file, sheet.table, layout)
        coverage.add_rows(rows)
        if not rows and coverage.kind in (EvidenceKind.AVAILABILITY, EvidenceKind.BASELINES):
            warn(coverage.warning(_NO_ROWS))
        stamped = (
            replace(row, received=stamp) if stamp and (sender or not row.received) else row for _, row in rows
        )
        return row_chunks(self._label(coverage), stamped, self.terms)

    def metering(self, file: MeteringFile, coverage: Coverage) -> Iterator[Chunk]:
        """Cuts metering, with one or more chunks to a partition. Raises `Refusal`, perhaps after some."""
        blanks, first_blank = 0, None
        for block in file.blocks():
            if self.sender:
                _check_units(block, self.sender, file.name)
            coverage.add_block(block)
            if (blank := block.rows[np.isnan(block.mw)]).size:
                blanks, first_blank = blanks + blank.size, first_blank or int(blank[0])
            believed = block._replace(received=None) if self.sender else block
            yield from metering_chunks(self._label(coverage), believed, self.terms)
        if blanks:
            cause = f"no number is given in {counted(blanks, 'row')}. That may leave a gap"
            warn(replace(coverage.warning(cause, column="MW"), row=first_blank))
        elif not coverage.first_rows:
            warn(coverage.warning(_NO_ROWS))

    def _label(self, coverage: Coverage) -> Label:
        kind, name = coverage.kind, coverage.name
        return Label(
            kind=kind, unit=None, service_day=None, source=name, received_at=self.received_at, rows=0
        )


def _own_unit(sender: RegisteredProvider) -> str:
    return f"a unit that is registered to {sender.participant}"


def _ownership_faults(
    sheet: RowBuilder, number: int, row: EvidenceRow, sender: RegisteredProvider
) -> Iterator[Fault]:
    """Yields a fault for each cell in which a provider speaks for someone else."""
    own_name = f"the sender's own name, {sender.participant}"
    if isinstance(row, Signature):
        if row.signed_by != sender.participant:
            yield sheet.fault(number, "signedBy", own_name, "Service Terms 25.7")
        if row.unit not in sender.units and row.to_unit not in sender.units:
            yield sheet.fault(number, "auctionUnit", f"{_own_unit(sender)}, here or in toUnit")
        if row.refused:
            yield sheet.fault(number, "refused", "a blank: only the operator refuses", "Service Terms 25.9")
    elif isinstance(row, Dispute) and row.participant != sender.participant:
        yield sheet.fault(number, "registeredAuctionParticipant", own_name)
    elif isinstance(row, Dated) and row.unit not in sender.units:
        yield sheet.fault(number, "Unit ID", _own_unit(sender))


def _check_units(block: ReadingBlock, sender: RegisteredProvider, name: str) -> None:
    if faults := [
        Fault(
            _own_unit(sender),
            int(block.rows[np.argmax(block.unit_index == index)]),
            "Unit ID",
            unit,
            file=name,
        )
        for index, unit in enumerate(block.units)
        if unit not in sender.units
    ]:
        raise Refusal(faults)
