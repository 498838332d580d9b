"""Reads metering a block at a time, so that a file of any length takes the same memory.

pandas reads a block that is plainly spelled. Any other goes to the one table reader, which is slower,
knows more spellings, and names each fault.
"""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserve_auction.formats.evidence.sheets import MOST_MW, RECEIVED, Sheet
from reserve_auction.formats.tabular.cells import CellError, parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.table_limits import (
    MOST_BYTES,
    MOST_ROW_CHARACTERS,
    UnreadableError,
    check_size,
)
from reserve_auction.market.calendar import YEARS
from reserve_auction.market.faults import Fault, Refusal

METERING = Layout(required=("Unit ID", "Time", "MW"), optional=(RECEIVED,), numbers=("MW",))
NOT_STATED = np.iinfo(np.int64).min

_BLOCK_BYTES = 2**23
_HEADINGS = {b"unitid": "Unit ID", b"time": "Time", b"mw": "MW", b"received": RECEIVED}
_LINES_SEARCHED_FOR_HEADER = 20
_TIME_TEXT = "S40"
_COLONS, _SECONDS = [13, 16], slice(17, 19)
"""Where they are in both 2026-11-01T07:30:00 and 01/11/2026 07:30:00."""
_TIME_FORMATS = ("ISO8601", "%d/%m/%Y %H:%M:%S")
_FIRST, _LAST = (np.datetime64(str(year), "ms").astype(np.int64) for year in (YEARS.start, YEARS.stop))
_FRACTION = re.compile(r":\d\d(\.\d+)")


class Block(NamedTuple):
    """Readings in the order of the file. Times are milliseconds since 1970."""

    units: list[str]
    unit_index: NDArray[np.integer]
    at: NDArray[np.int64]
    mw: NDArray[np.float64]
    """NaN for a blank."""
    received: NDArray[np.int64] | None
    rows: NDArray[np.int64]


def metering_blocks(name: str, stream: BinaryIO, max_bytes: int | None = None) -> Iterator[Block]:
    """Raises `Refusal` at the first block that has a fault. `max_bytes` is the most once unpacked."""
    try:
        for head, body, lines_between in _cut(_unpacked(stream), max_bytes):
            first_row = head.count(b"\n") + lines_between + 1
            file = InputFile(name, head + body, max(max_bytes or MOST_BYTES, 32 * _BLOCK_BYTES))
            yield (_plain(head, body, first_row) if head else None) or _any_spelling(file, lines_between)
    except (OSError, EOFError, zlib.error):
        raise Refusal([Fault("a whole file, but this one is damaged or cut short", file=name)]) from None
    except UnreadableError as error:
        raise Refusal([Fault(str(error), file=name)]) from None


def _unpacked(stream: BinaryIO) -> BinaryIO | gzip.GzipFile:
    is_gzip = stream.read(2) == b"\x1f\x8b"
    stream.seek(0)
    return gzip.GzipFile(fileobj=stream) if is_gzip else stream


def _cut(stream: BinaryIO | gzip.GzipFile, max_bytes: int | None) -> Iterator[tuple[bytes, bytes, int]]:
    """The lines down to the header, a block of those under it, and how many lie between the two.

    A file whose header is not in ASCII on a line of its own, such as a workbook, comes whole with no head.
    """
    head = b""
    for _ in range(_LINES_SEARCHED_FOR_HEADER):
        head += (line := stream.readline(MOST_ROW_CHARACTERS))
        if _is_header(line) and not head.startswith((b"PK\x03\x04", b"{", b"[")):
            break
    else:
        whole = head + stream.read(max_bytes or MOST_BYTES)
        check_size(len(whole), max_bytes or MOST_BYTES)
        yield b"", whole, 0
        return
    lines = 0
    while body := stream.read(_BLOCK_BYTES) + stream.readline(MOST_ROW_CHARACTERS):
        check_size(stream.tell(), max_bytes or stream.tell())
        yield head, body, lines
        lines += body.count(b"\n")


def _headings(line: bytes, delimiters: bytes) -> list[str | None]:
    cells = re.split(b"[" + delimiters + b"]", line.lower())
    return [_HEADINGS.get(re.sub(rb"[^a-z0-9]", b"", cell)) for cell in cells]


def _is_header(line: bytes) -> bool:
    on_its_own = line.endswith(b"\n") and b"\0" not in line and b"\r" not in line.rstrip()
    return on_its_own and set(METERING.required) <= set(_headings(line, b",;\t|"))


def _plain(head: bytes, body: bytes, first_row: int) -> Block | None:
    headings = _headings(head.splitlines()[-1], b",")
    names = [heading or str(place) for place, heading in enumerate(headings)]
    if b"\0" in body or not set(METERING.required) <= set(names):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            header=None,
            names=names,
            dtype=dict.fromkeys(names, "category") | {"Time": _TIME_TEXT, "MW": "float64"},
            keep_default_na=False,
            na_values={"MW": ["", "NaN", "nan", "NULL"]},
        )
        block = _block_of(frame, first_row)
    except (ValueError, TypeError, OverflowError):
        return None
    if np.isin(block.mw, (0, 1)).all() and any(word in body.lower() for word in (b"true", b"false")):
        return None  # pandas takes a column of them for ones and noughts.
    is_whole = body.endswith(b"\n") or not np.isnan(block.mw[-1:]).any()
    one_a_line = len(frame) == body.count(b"\n") + (not body.endswith(b"\n"))
    return block if is_whole and one_a_line and isinstance(frame.index, pd.RangeIndex) else None


def _block_of(frame: pd.DataFrame, first_row: int) -> Block:
    """Raises `ValueError` for anything that the table reader might read otherwise, or refuse."""
    units = [parse_text(name.strip()) for name in frame["Unit ID"].cat.categories]
    index, mw = frame["Unit ID"].cat.codes.to_numpy(), frame["MW"].to_numpy()
    if not all(units) or (index < 0).any() or (np.abs(mw) > MOST_MW).any():
        raise CellError
    received = None
    if RECEIVED in frame:
        texts = frame[RECEIVED].cat.categories.to_numpy(object)
        stamps = np.full(len(texts) + 1, NOT_STATED)
        stamps[:-1][texts != ""] = _milliseconds(texts[texts != ""].tolist())
        received = stamps[frame[RECEIVED].cat.codes.to_numpy()]
    rows = np.arange(first_row, first_row + len(frame))
    return Block(units, index, _reading_times(frame["Time"].to_numpy()), mw, received, rows)


def _reading_times(texts: NDArray[np.bytes_]) -> NDArray[np.int64]:
    """Rows in a run differ only in their seconds, so the rest is parsed once a minute."""
    minutes = texts.astype(_TIME_TEXT)
    letters = minutes.view(np.uint8).reshape(len(minutes), -1)
    tens, ones = (letters[:, _SECONDS] - np.uint8(ord("0"))).T
    if letters[:, -1].any() or (letters[:, _COLONS] != ord(":")).any() or tens.max() > 5 or ones.max() > 9:
        raise CellError
    letters[:, _SECONDS] = ord("0")
    is_new = np.zeros(len(minutes), bool)
    is_new[0] = True
    for word in letters.view(np.uint64).T:
        is_new[1:] |= word[1:] != word[:-1]
    starts = _milliseconds(minutes[is_new].astype(str).tolist())
    at: NDArray[np.int64] = starts[is_new.cumsum() - 1] + (tens * 10 + ones).astype(np.int64) * 1000
    return at


def _milliseconds(texts: list[str]) -> NDArray[np.int64]:
    if min(map(len, texts), default=99) >= len("2026-11-01T07:30"):
        for spelling in _TIME_FORMATS:
            try:
                instants = pd.to_datetime(texts, format=spelling, utc=True, cache=False)
            except ValueError:
                continue
            at: NDArray[np.int64] = instants.tz_localize(None).to_numpy("datetime64[ms]").view(np.int64)
            if ((at >= _FIRST) & (at < _LAST)).all():
                return at
    raise CellError


def _any_spelling(file: InputFile, rows_skipped: int) -> Block:
    try:
        sheet = Sheet(file, METERING)
        columns = (
            sheet.text("Unit ID"),
            sheet.instants("Time"),
            sheet.optional("MW", sheet.mw),
            sheet.received(),
        )
        sheet.check()
    except Refusal as refusal:
        raise Refusal(
            replace(each, row=each.row and each.row + rows_skipped) for each in refusal.faults
        ) from None
    units, index = np.unique(np.array(columns[0], str), return_inverse=True)
    at, received = (
        np.array([int(each.timestamp()) * 1000 if each else NOT_STATED for each in instants], np.int64)
        for instants in (columns[1], columns[3])
    )
    at += np.array(list(map(_from_nearest_second, sheet.table.columns["Time"])), np.int64)
    rows = np.array(sheet.table.rows, np.int64) + rows_skipped
    return Block(units.tolist(), index, at, np.array(columns[2], np.float64), received, rows)


def _from_nearest_second(text: str) -> int:
    """The milliseconds that the table reader rounds off, or faster metering would seem repeated."""
    milliseconds = int(float(found[1]) * 1000 + 1e-6) if (found := _FRACTION.search(text)) else 0
    return milliseconds - 1000 * (milliseconds >= 500)
