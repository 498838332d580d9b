"""Counts a file's rows without parsing them, so that one past the limit is refused at once.

A count can fall short, on an odd file. That file is still refused, when its reading reaches the limit.
"""

import re
from collections.abc import Iterator
from typing import IO

from reserve_auction.formats.tabular.table_limits import MAX_NESTING
from reserve_auction.formats.tabular.text_files import TextFile

_CHUNK_LENGTH = 2**20
_CSV_BLANKS = b'",;| \t\v\f\x1a\x1c\x1d\x1e\x1f'
_CSV_SHAPE = bytes(ord("\n" if byte in b"\r\n" else "x") for byte in range(256))
_JSON_TOKEN = re.compile(rb"(?:\{\})++|.")
_ROW_END = re.compile(rb"</(?:\w{1,20}:)?row>")
_VALUE_END = re.compile(rb"[^>\s]</(?:\w{1,20}:)?[vt]>")


def csv_exceeds(source: TextFile, limit: int) -> bool:
    """Tells whether more than `limit` rows hold anything."""
    if source.lines < limit:
        return False
    rows, in_quotes, last = 0, False, b""
    for chunk in _chunks(source):
        shape = last + chunk.translate(_CSV_SHAPE, _CSV_BLANKS)
        breaks = _only(chunk.replace(b"\r\n", b"\n"), b'"\r\n')
        unquoted, in_quotes = _outside_quotes(breaks, in_quotes)
        quoted_breaks = len(breaks) - breaks.count(b'"') - len(unquoted)
        rows += shape.count(b"x\n") - quoted_breaks
        last = shape[-1:]
    return rows + (last == b"x") > limit


def json_exceeds(source: TextFile, limit: int) -> bool:
    """Tells whether any list has more than `limit` objects."""
    if sum(chunk.count(b"{") for chunk in _chunks(source)) <= limit:
        return False
    objects = [0]  # The count of objects directly within each open bracket.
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
    """Tells whether more than `limit` rows of a workbook's sheet hold a value."""
    rows, unfinished = 0, b""
    while rows <= limit and (chunk := xml.read(_CHUNK_LENGTH)):
        *whole, unfinished = _ROW_END.split(unfinished[-_CHUNK_LENGTH:] + chunk)
        rows += sum(1 for row in whole if _VALUE_END.search(row))
    return rows > limit


def _chunks(source: TextFile) -> Iterator[bytes]:
    text = source.open()
    while chunk := text.read(_CHUNK_LENGTH):
        yield chunk.encode("ascii", "ignore")


def _json_brackets(source: TextFile) -> Iterator[bytes]:
    in_quotes, escape = False, b""
    for chunk in _chunks(source):
        if escape or b"\\" in chunk:
            chunk = (escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
            escape = b"\\" if chunk.endswith(b"\\") else b""
        brackets, in_quotes = _outside_quotes(_only(chunk, b'"[]{}'), in_quotes)
        yield brackets


def _only(chunk: bytes, kept: bytes) -> bytes:
    return chunk.translate(None, bytes(range(256)).translate(None, kept))


def _outside_quotes(marks: bytes, in_quotes: bool) -> tuple[bytes, bool]:
    """Returns the marks that are not within quotes, and whether a quote is open at the end."""
    parts = marks.replace(b'""', b"").split(b'"')
    return b"".join(parts[in_quotes::2]), in_quotes == (len(parts) % 2 == 1)
