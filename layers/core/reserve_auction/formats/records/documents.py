"""The JSON documents that the pipeline stores, and the zip files that keep a set of files whole."""

import io
import zipfile
from collections.abc import Mapping
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict

from reserve_auction.market.format_versions import check_format_version

DOCUMENT_FORMAT_VERSION = 1
SETTLEMENT_FORMAT_VERSION = 2
"""Version 1 is read as it is. It lacks held lines, and the kinds of evidence that came with them."""


class _Versioned(BaseModel):
    format_version: int


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, hide_input_in_errors=True)
    indent: ClassVar[int | None] = 2

    format_version: int = DOCUMENT_FORMAT_VERSION

    def to_json(self) -> bytes:
        return (self.model_dump_json(indent=self.indent) + "\n").encode()

    @classmethod
    def from_json(cls, data: bytes, name: str | None = None) -> Self:
        """Parses a document. Raises `NewerFormatError`, quoting any `name`, if a later release wrote it."""
        found = _Versioned.model_validate_json(data).format_version
        newest = cls.model_fields["format_version"].default
        check_format_version(name or f"A stored {cls.__name__}", found, newest)
        return cls.model_validate_json(data)


class SettlementDocument(Document):
    """Evidence, or a record made from it. It has its own version, so that receipts need not change."""

    indent: ClassVar[int | None] = None

    format_version: int = SETTLEMENT_FORMAT_VERSION


def pack(files: Mapping[str, bytes]) -> bytes:
    """Zips files, so that one conditional write stores them all. The same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = str(DOCUMENT_FORMAT_VERSION).encode()
        for name, data in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED, compresslevel=3)
    return buffer.getvalue()


def unpack(packed: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        check_format_version("A stored zip file", int(archive.comment), DOCUMENT_FORMAT_VERSION)
        return {name: archive.read(name) for name in archive.namelist()}
