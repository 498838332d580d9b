"""Unpacks and decodes a text file a chunk at a time, so that it is never whole in memory."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import dataclass
from typing import BinaryIO, TextIO, TypeVar

from reserve_auction.formats.tabular.other_formats import refuse_markup, refuse_other_binary
from reserve_auction.formats.tabular.table_limits import UnreadableError, check_size

Stream = TypeVar("Stream", bound=BinaryIO)

_CHUNK_BYTES = 2**20
_SNIFF_BYTES = 2**10
"""Enough of a file's start to tell its format."""
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]")


@dataclass(frozen=True, slots=True)
class TextFile:
    data: bytes
    encoding: str
    lines: int

    def open(self) -> TextIO:
        """Opens the text from its start, with its line ends as they are."""
        return io.TextIOWrapper(unpacked(io.BytesIO(self.data)), self.encoding, newline="")


def open_text(data: bytes, max_bytes: int) -> TextFile:
    """Finds the encoding, and makes sure that all of the file can be unpacked and decoded."""
    try:
        start = unpacked(io.BytesIO(data)).read(_SNIFF_BYTES)
        refuse_other_binary(start, data)
        for encoding in _likely_encodings(start):
            if (lines := _count_lines(data, encoding, max_bytes)) is not None:
                refuse_markup(start.decode(encoding, "ignore"))
                return TextFile(data, encoding, lines)
    except (OSError, EOFError, zlib.error):
        raise UnreadableError("a whole gzip file", "the file is damaged or cut short") from None
    raise UnreadableError(
        "CSV, XLSX or JSON, with text in UTF-8, UTF-16 or Windows-1252",
        "the file is neither text nor a workbook",
    )


def unpacked(stream: Stream) -> Stream | gzip.GzipFile:
    """Returns a stream that is at its start as it is or, if it is gzipped, a stream of its content."""
    is_gzip = stream.read(2) == b"\x1f\x8b"
    stream.seek(0)
    return gzip.GzipFile(fileobj=stream) if is_gzip else stream


def _likely_encodings(start: bytes) -> list[str]:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if start.startswith(codecs.BOM_UTF8):
        return ["utf-8-sig"]
    if b"\0" in start[:2]:
        return ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def _count_lines(data: bytes, encoding: str, max_bytes: int) -> int | None:
    """Counts the file's lines, or returns None if it is not text in this encoding."""
    stream = unpacked(io.BytesIO(data))
    decoder = codecs.getincrementaldecoder(encoding)()
    lines = 0
    while True:
        chunk = stream.read(_CHUNK_BYTES)
        check_size(stream.tell(), max_bytes)
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError:
            return None
        if "\0" in text:
            return None
        if encoding == "cp1252" and _UTF8_LETTER.search(chunk):
            raise UnreadableError("text in one encoding", "the file is UTF-8 with some bytes that are not")
        lines += text.count("\n") or text.count("\r")
        if not chunk:
            return lines
