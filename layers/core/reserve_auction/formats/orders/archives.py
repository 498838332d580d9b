"""Picks some auctions' rows out of a CSV file in the portal's form, a block at a time.

NESO's archives have millions of rows. Only `auctionID` and `deliveryStart` are looked at here, and the rows
that are kept go to `read_table` as they are. So does the whole of any file that is not in that form.
"""

import csv
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from io import BufferedIOBase
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from reserve_auction.formats.folders import open_unpacked
from reserve_auction.formats.orders.selection import AuctionKey, auction_of
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.table_limits import MAX_BYTES, MAX_ROW_CHARACTERS
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook

_BLOCK_BYTES = 2**20
_MAX_CELL_BYTES = 48
_QUOTE, _COMMA, _LINE_FEED, _RETURN = b'",\n\r'
_PORTAL_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-][\d:]+)?", re.ASCII)
_ABOUT_TIMES = re.compile("zone|date.?order|london|service.?day|settlement", re.IGNORECASE)

Offsets = NDArray[np.intp]


class FilteredArchive(NamedTuple):
    file: InputFile
    """The header and the rows that were kept, under their numbers in the whole file."""
    auctions: set[AuctionKey]
    """Every auction of the whole file."""


class NotPlainError(Exception):
    """The file needs `read_table`, to understand it or to say what is wrong with it."""


class RowBlock(NamedTuple):
    """Whole rows, with the offsets of the commas and line feeds that are outside quotes."""

    data: bytes
    commas: Offsets
    ends: Offsets


def filter_archive(
    files: Mapping[str, bytes], name: str, rulebook: Rulebook, keep: Callable[[AuctionKey], bool]
) -> FilteredArchive | None:
    """Filters a published table in the portal's form, plain or gzipped. Returns None for any other.

    `keep` is called once for each auction and window. An id or a day that cannot be read is given as None.
    """
    try:
        with open_unpacked(files, name) as stream:
            header = stream.readline(MAX_ROW_CHARACTERS)
            archive = _ArchiveFilter(header, rulebook, keep)
            for block in row_blocks(stream):
                archive.add(block)
            return archive.result(name)
    except (NotPlainError, OSError, EOFError, zlib.error):
        return None


class _ArchiveFilter:
    def __init__(self, header: bytes, rulebook: Rulebook, keep: Callable[[AuctionKey], bool]) -> None:
        self._headings = _cells(header.removeprefix(b"\xef\xbb\xbf"))
        if (
            not header.endswith(b"\n")
            or not {"deliveryStart", "clearingPrice"}.issubset(self._headings)
            or any(map(_ABOUT_TIMES.search, self._headings))
        ):
            raise NotPlainError
        self._rulebook, self._keep = rulebook, keep
        self._chunks, self._numbers = [header], [np.array([1])]
        self._rows = 1
        self._stops_short = False
        self._is_kept: dict[bytes, bool] = {}
        self._auctions: set[AuctionKey] = set()

    def add(self, block: RowBlock) -> None:
        ends = block.ends
        starts = np.concatenate(([0], ends[:-1] + 1))
        if self._rows == 1:
            self._check_first_row(block.data[: ends[0]])
        first_commas = np.searchsorted(block.commas, starts)
        counts = np.diff(first_commas, append=len(block.commas))
        text = np.frombuffer(block.data + bytes(_MAX_CELL_BYTES + 1), np.uint8)
        commas = np.append(block.commas, len(block.data))

        def column(heading: str) -> NDArray[np.uint8]:
            """Returns a line of bytes for each row's cell. One that is too long, or absent, is blank."""
            if heading not in self._headings:
                return np.zeros((len(ends), 1), np.uint8)
            position = self._headings.index(heading)
            first = commas.take(first_commas + position - 1, mode="clip") + 1 if position else starts
            lengths = np.minimum(commas.take(first_commas + position, mode="clip"), ends) - first
            lengths[(counts < position) | (lengths > _MAX_CELL_BYTES)] = 0
            width = max(int(lengths.max()), 1)
            cells: NDArray[np.uint8] = sliding_window_view(text, width)[first]
            cells[np.arange(width) >= lengths[:, None]] = 0
            return cells

        between = np.full((len(ends), 1), 0xFF, np.uint8)
        keys = np.hstack((column("auctionID"), between, column("deliveryStart")))
        rows: list[bytes] = keys.view(f"S{keys.shape[1]}").ravel().tolist()
        self._is_kept.update((key, self._wants(key)) for key in sorted(set(rows).difference(self._is_kept)))
        kept = np.flatnonzero(list(map(self._is_kept.__getitem__, rows)))
        spans = zip(starts[kept].tolist(), ends[kept].tolist(), strict=True)
        self._chunks.append(b"".join([block.data[start : end + 1] for start, end in spans]))
        self._numbers.append(kept + self._rows + 1)
        self._rows += len(ends)
        self._stops_short = (
            ends[-1] == len(block.data)
            and counts[-1] < len(self._headings) - 1
            and bool(block.data[starts[-1] :].strip(b"\x1a \r"))
        )

    def result(self, name: str) -> FilteredArchive:
        if self._stops_short:
            cause = f"the file stops in the middle of row {self._rows:,}, so rows of any day may be missing"
            raise Refusal([Fault("a whole file: download it again", file=name, cause=cause)])
        numbers = np.concatenate(self._numbers).tolist()
        file = InputFile(name, b"".join(self._chunks), row_in_whole=lambda row: numbers[row - 1])
        return FilteredArchive(file, self._auctions)

    def _check_first_row(self, line: bytes) -> None:
        row = dict(zip(self._headings, _cells(line), strict=False))
        has_outcome = row.get("clearingPrice") or row.get("status") == "EXCLUDED"
        if not (has_outcome and _PORTAL_TIME.fullmatch(row.get("deliveryStart", ""))):
            raise NotPlainError

    def _wants(self, key: bytes) -> bool:
        label, start = (cell.strip(b'\0" \r').decode("latin-1") for cell in key.split(b"\xff", 1))
        auction = auction_of(label, start if _PORTAL_TIME.fullmatch(start) else "", self._rulebook)
        if auction.service_day:
            self._auctions.add(auction)
        return self._keep(auction)


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("latin-1")], strict=True), [])
    except csv.Error:
        raise NotPlainError from None


def row_blocks(stream: BufferedIOBase) -> Iterator[RowBlock]:
    """Yields blocks of whole rows. A last row that has no line feed ends at the end of its block's data."""
    rest = b""
    while chunk := stream.read(_BLOCK_BYTES):
        data = rest + chunk
        commas, ends = _separators(data)
        size = int(ends[-1]) + 1 if len(ends) else 0
        rest = data[size:]
        if len(rest) > MAX_ROW_CHARACTERS or stream.tell() > MAX_BYTES:
            raise NotPlainError
        if size:
            yield RowBlock(data[:size], commas[: np.searchsorted(commas, size)], ends)
    if rest.count(_QUOTE) % 2:
        raise NotPlainError
    if rest:
        yield RowBlock(rest, _separators(rest)[0], np.array([len(rest)]))


def _separators(data: bytes) -> tuple[Offsets, Offsets]:
    """Returns the offsets of the commas and line feeds outside quotes, in text that begins with a row."""
    text = np.frombuffer(data, np.uint8)
    commas, ends = np.flatnonzero(text == _COMMA), np.flatnonzero(text == _LINE_FEED)
    returns = np.flatnonzero(text[:-1] == _RETURN) if _RETURN in data else ends[:0]
    if _QUOTE in data:
        is_quote = text == _QUOTE
        quotes = np.flatnonzero(is_quote)
        # To count quotes is sound only if each pair spans a whole cell. A doubled quote closes and reopens.
        opening, closing = quotes[0::2], quotes[1::2]
        before, after = text[opening[opening > 0] - 1], text[closing[closing < len(text) - 1] + 1]
        if not (
            np.isin(before, (_COMMA, _LINE_FEED, _QUOTE)).all()
            and np.isin(after, (_COMMA, _LINE_FEED, _QUOTE, _RETURN)).all()
        ):
            raise NotPlainError
        is_outside = np.repeat(
            np.arange(len(quotes) + 1) % 2 == 0, np.diff(quotes, prepend=0, append=len(text))
        )
        commas, ends, returns = (offsets[is_outside[offsets]] for offsets in (commas, ends, returns))
    if (text[returns + 1] != _LINE_FEED).any():
        raise NotPlainError  # A return by itself ends a row too.
    return commas, ends
