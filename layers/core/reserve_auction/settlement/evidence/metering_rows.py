"""Reads rows of metering in any spelling, through the one table reader."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.tabular.cells import parse_instant
from reserve_auction.formats.tabular.headings import parse_heading
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.splitting import top_cells
from reserve_auction.formats.tabular.times import london_instants, parse_written_time
from reserve_auction.market.time_formats import DateOrder, Zone
from reserve_auction.settlement.evidence.row_builder import RECEIVED, RowBuilder, in_mw
from reserve_auction.settlement.evidence.time_spelling import Spelling, spelling_of

METERING = Layout(
    required=("Unit ID", "Time", "MW"),
    optional=(RECEIVED,),
    numbers=("MW",),
    times=("Time", RECEIVED),
    measures=in_mw("MW"),
    aliases=(
        *((name, "MW") for name in ("kW", "Power", "Active Power")),
        *((name, "Time") for name in ("Timestamp", "Date Time")),
    ),
)
NOT_STATED = np.iinfo(np.int64).min
EPOCH, MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
_SERIAL_TO_THE_MILLISECOND = len("46336.50000289")


class ReadingBlock(NamedTuple):
    """Readings in the order of the file. Times are milliseconds since 1970."""

    units: list[str]
    unit_index: NDArray[np.integer]
    at: NDArray[np.int64]
    mw: NDArray[np.float64]
    """NaN for a blank."""
    received: NDArray[np.int64] | None
    rows: NDArray[np.int64]
    spelling: Spelling
    shown_twice: NDArray[np.bool_]
    """Where a London time is in the hour that autumn repeats. `at` is then the earlier instant."""

    def only(self, kept: NDArray[np.bool_]) -> "ReadingBlock":
        return self._replace(
            unit_index=self.unit_index[kept],
            at=self.at[kept],
            mw=self.mw[kept],
            received=None if self.received is None else self.received[kept],
            rows=self.rows[kept],
            shown_twice=self.shown_twice[kept],
        )


def read_block(file: InputFile) -> ReadingBlock:
    """Reads a metering file, or a header and some rows cut from one. Raises `Refusal`."""
    sheet = RowBuilder(file, METERING)
    spelling, twice = spelling_of(file, sheet.table, METERING), set[int]()
    order = sheet.table.time_format.date_order
    if sheet.table.time_format.zone is Zone.LONDON and any(
        fault.column == "Time" and _earlier_instant(fault.value or "", order) for fault in sheet.faults
    ):
        sheet, twice = _with_repeated_hour(file, sheet)
    names, at = sheet.text("Unit ID"), sheet.required("Time", _milliseconds)
    mw, received = sheet.optional("MW", sheet.mw), sheet.optional(RECEIVED, _milliseconds)
    sheet.check()
    units, index = np.unique(np.array(names, str), return_inverse=True)
    rows = np.array(sheet.table.rows, np.int64)
    return ReadingBlock(
        units.tolist(),
        index,
        np.array(at, np.int64),
        np.array(mw, np.float64),
        np.array([NOT_STATED if each is None else each for each in received], np.int64),
        rows,
        spelling,
        np.isin(rows, list(twice)),
    )


def _milliseconds(text: str) -> int:
    """Parses a time with the fraction that other tables round off, or faster metering would seem repeated."""
    written = parse_written_time(text)
    if written is None or (written.is_serial and len(text) < _SERIAL_TO_THE_MILLISECOND):
        return (parse_instant(text) - EPOCH) // MILLISECOND
    return (written.instant - EPOCH) // MILLISECOND


def _earlier_instant(text: str, order: DateOrder | None) -> str | None:
    """Returns the earlier instant of a time that London's clocks show twice, or None for any other text."""
    written = parse_written_time(text, order)
    instants = london_instants(written.clock) if written and not written.has_offset else []
    return instants[0].isoformat() if len(instants) > 1 else None


def _with_repeated_hour(file: InputFile, first: RowBuilder) -> tuple[RowBuilder, set[int]]:
    """Restores and lists the rows that the table reader refused for being in autumn's repeated hour."""
    stated = first.table.time_format
    meanings = {text: parse_heading(text, METERING) for text in top_cells(file, METERING)}
    headings = [text for text, meaning in meanings.items() if meaning and meaning.column == "Time"]
    as_written = replace(
        METERING, times=(RECEIVED,), aliases=(*METERING.aliases, *((text, "Time") for text in headings))
    )
    with collected_warnings():  # The first reading gave them.
        sheet = RowBuilder(replace(file, time_format=stated), as_written)
    known = dict(zip(first.table.rows, first.table.columns["Time"], strict=True))
    twice = {
        row: instant
        for row, text in zip(sheet.table.rows, sheet.table.columns["Time"], strict=True)
        if row not in known and (instant := _earlier_instant(text, stated.date_order))
    }
    sheet.check(fault for fault in first.faults if fault.row not in twice or fault.column != "Time")
    times = [known.get(row) or twice.get(row, "") for row in sheet.table.rows]
    sheet.table = replace(sheet.table, columns=sheet.table.columns | {"Time": times})
    return sheet, set(twice)
