"""Counts a file's rows without parsing them, so that one past the limit is refused at once.

A count can fall short, on an odd file. That file is still refused, when its reading reaches the limit.
"""

import re
from collections.abc import Iterator
from typing import IO

from reserve_auction.formats.tabular.table_limits import MAX_NESTING
from reserve_auction.formats.tabular.text_files import TextFile

_PIECE_LENGTH = 2**20
_CSV_BLANKS = b'",;| \t\v\f\x1a\x1c\x1d\x1e\x1f'
_CSV_SHAPE = bytes(ord("\n" if byte in b"\r\n" else "x") for byte in range(256))
_JSON_TOKEN = re.compile(rb"(?:\{\})++|.")
_ROW_END = re.compile(rb"</(?:\w{1,20}:)?row>")
_VALUE_END = re.compile(rb"[^>\s]</(?:\w{1,20}:)?[vt]>")


def csv_exceeds(source: TextFile, limit: int) -> bool:
    """Whether more than `limit` rows hold anything."""
    if source.lines < limit:
        return False
    rows, in_quotes, last = 0, False, b""
    for piece in _pieces(source):
        shape = last + piece.translate(_CSV_SHAPE, _CSV_BLANKS)
        breaks = _only(piece.replace(b"\r\n", b"\n"), b'"\r\n')
        unquoted, in_quotes = _outside_quotes(breaks, in_quotes)
        quoted_breaks = len(breaks) - breaks.count(b'"') - len(unquoted)
        rows += shape.count(b"x\n") - quoted_breaks
        last = shape[-1:]
    return rows + (last == b"x") > limit


def json_exceeds(source: TextFile, limit: int) -> bool:
    """Whether any list has more than `limit` objects."""
    if sum(piece.count(b"{") for piece in _pieces(source)) <= limit:
        return False
    objects = [0]  # Directly within each bracket that is open.
    for brackets in _json_brackets(source):
        for token in _JSON_TOKEN.findall(brackets.replace(b"[]", b"").replace(b"{{}}", b"{}")):
            objects[-1] += token.count(b"{")
            if objects[-1] > limit:
                return True
            if token in (b"[", b"{"):
                objects.append(0)
            elif token in (b"]", b"}"):
                objects.pop()
            if not 0 < len(objects) <= 2 * MAX_NESTING:
                return False
    return False


def sheet_exceeds(xml: IO[bytes], limit: int) -> bool:
    """Whether more than `limit` rows of a workbook's sheet hold a value."""
    rows, unfinished = 0, b""
    while rows <= limit and (piece := xml.read(_PIECE_LENGTH)):
        *whole, unfinished = _ROW_END.split(unfinished[-_PIECE_LENGTH:] + piece)
        rows += sum(1 for row in whole if _VALUE_END.search(row))
    return rows > limit


def _pieces(source: TextFile) -> Iterator[bytes]:
    text = source.open()
    while piece := text.read(_PIECE_LENGTH):
        yield piece.encode("ascii", "ignore")


def _json_brackets(source: TextFile) -> Iterator[bytes]:
    in_quotes, escape = False, b""
    for piece in _pieces(source):
        if escape or b"\\" in piece:
            piece = (escape + piece).replace(b"\\\\", b"").replace(b'\\"', b"")
            escape = b"\\" if piece.endswith(b"\\") else b""
        brackets, in_quotes = _outside_quotes(_only(piece, b'"[]{}'), in_quotes)
        yield brackets


def _only(piece: bytes, kept: bytes) -> bytes:
    return piece.translate(None, bytes(range(256)).translate(None, kept))


def _outside_quotes(marks: bytes, in_quotes: bool) -> tuple[bytes, bool]:
    """The marks that are not within quotes, and whether a quote is open at the end."""
    parts = marks.replace(b'""', b"").split(b'"')
    return b"".join(parts[in_quotes::2]), in_quotes == (len(parts) % 2 == 1)
