"""Reads metering a block at a time, so that a file of any length takes the same memory."""

import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from reserve_auction.formats.file_warnings import collected_warnings, warn
from reserve_auction.formats.tabular.headings import columns_named
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.stated_times import HOW_TO_STATE_DATE_ORDER
from reserve_auction.formats.tabular.table_limits import (
    MAX_BYTES,
    MAX_ROW_CHARACTERS,
    UnreadableError,
    check_size,
)
from reserve_auction.formats.tabular.text_files import unpacked
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.time_formats import UNSTATED, TimeFormat
from reserve_auction.settlement.evidence.metering_clocks import check_seconds, with_repeated_hour_placed
from reserve_auction.settlement.evidence.metering_fast_path import fast_block
from reserve_auction.settlement.evidence.metering_rows import METERING, ReadingBlock, read_block

_BLOCK_BYTES = 2**23
_LINES_SEARCHED_FOR_HEADER = 20
_MAX_HEADER_BYTES = 2**14


@dataclass(frozen=True, slots=True)
class MeteringFile:
    name: str
    stream: BinaryIO
    max_bytes: int | None = None
    """The most that it may hold once unpacked."""
    time_format: TimeFormat = UNSTATED

    def blocks(self) -> Iterator[ReadingBlock]:
        """Reads the file from its start. Raises `Refusal` at the first block that has a fault."""
        return with_repeated_hour_placed(self._checked_blocks(), self.name)

    def row_at(self, unit: str, millisecond: int) -> int | None:
        """Finds the row of a unit's reading at an instant, or of its first in the minute that follows."""
        with collected_warnings():  # The first reading gave them.
            for block in (each for each in self.blocks() if unit in each.units):
                after = block.at - millisecond
                own = (block.unit_index == block.units.index(unit)) & (after >= 0) & (after < 60_000)
                if own.any():
                    return int(block.rows[own][after[own].argmin()])
        return None

    def _checked_blocks(self) -> Iterator[ReadingBlock]:
        """Yields the blocks, and gives each kind of warning only once, however many blocks have it."""
        firsts: dict[tuple[str | None, str], FileWarning] = {}
        is_day_first = False
        try:
            self.stream.seek(0)
            for head, body, lines_between in _cut(unpacked(self.stream), self.max_bytes):
                with collected_warnings() as found:
                    block = self._block(head, body, lines_between)
                for each in found:
                    firsts.setdefault((each.column, re.sub(r"\d+", "", each.cause)), each)
                is_day_first = is_day_first or _is_past_the_twelfth(block)
                check_seconds(block, self.name)
                yield block
        except (OSError, EOFError, zlib.error):
            fault = Fault("a whole file, but this one is damaged or cut short", file=self.name)
            raise Refusal([fault]) from None
        except UnreadableError as error:
            raise Refusal([error.fault(self.name)]) from None
        for each in firsts.values():
            if not (is_day_first and HOW_TO_STATE_DATE_ORDER in each.cause):
                warn(each)

    def _block(self, head: bytes, body: bytes, lines_between: int) -> ReadingBlock:
        max_bytes = max(self.max_bytes or MAX_BYTES, 32 * _BLOCK_BYTES)
        file = InputFile(self.name, body, max_bytes, self.time_format)
        if not head:
            return read_block(file)
        header_row = head.count(b"\n")
        first_row = header_row + lines_between + 1

        def read_rows(lines: bytes, places: Sequence[int] | None = None) -> ReadingBlock:
            def row_in_whole(row: int) -> int:
                under = row - header_row - 1
                return row if under < 0 else first_row + (places[under] if places else under)

            return read_block(replace(file, data=head + lines, row_in_whole=row_in_whole))

        header = head.splitlines()[-1].decode("utf-8-sig", "replace")
        return fast_block(header, body, first_row, read_rows) or read_rows(body)


def _is_past_the_twelfth(block: ReadingBlock) -> bool:
    """Whether a date in the block can be read in only one order."""
    days = block.at[:: max(len(block.at) // 100, 1)].astype("datetime64[ms]").astype("datetime64[D]")
    return bool((days - days.astype("datetime64[M]") >= np.timedelta64(12, "D")).any())


def _cut(stream: BinaryIO | gzip.GzipFile, max_bytes: int | None) -> Iterator[tuple[bytes, bytes, int]]:
    """Yields the lines down to the header, a block of those under it, and how many lie between the two.

    A file whose header is not in ASCII on a line of its own, such as a workbook, comes whole with no head.
    """
    head = b""
    for _ in range(_LINES_SEARCHED_FOR_HEADER):
        head += (line := stream.readline(MAX_ROW_CHARACTERS))
        if not head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"PK\x03\x04", b"{", b"[")) and _is_header(
            line
        ):
            break
    else:
        whole = head + stream.read(max_bytes or MAX_BYTES)
        check_size(len(whole), max_bytes or MAX_BYTES)
        yield b"", whole, 0
        return
    lines = 0
    while body := stream.read(_BLOCK_BYTES) + stream.readline(MAX_ROW_CHARACTERS):
        check_size(stream.tell(), max_bytes or stream.tell())
        yield head, body, lines
        lines += body.count(b"\n")


def _is_header(line: bytes) -> bool:
    if len(line) > _MAX_HEADER_BYTES or not line.endswith(b"\n") or b"\0" in line or b"\r" in line.rstrip():
        return False
    text = line.decode("utf-8-sig", "replace")
    return any(set(METERING.required) <= columns_named(text.split(mark), METERING) for mark in ",;\t|")
