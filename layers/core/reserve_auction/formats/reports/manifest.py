"""`datapackage.json`: the list of a report's files, written last so that readers see all of them or none."""

import hashlib
import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.reports.dictionary import TABLES, Column, ColumnType
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES, FUEL_TYPES_MEANING

MANIFEST = "datapackage.json"

_MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "parquet": "application/vnd.apache.parquet",
    "txt": "text/plain",
    "zip": "application/zip",
}
_RECORD = (
    "The auction's totals in pounds: welfare, cost, bound (no valid outcome has more welfare) and gap (the "
    "bound less the welfare). Also the seed, the work and the rulebook, with which the day replays exactly."
)
_GUARDED = "Text that a spreadsheet would take for a formula has an apostrophe before it."


class ManifestEntry(BaseModel):
    model_config = ConfigDict(validate_by_name=True)

    name: str
    type: str = "file"
    path: str
    description: str | None = None
    format: str
    mediatype: str | None = None
    encoding: str | None = None
    bytes: int
    hash: str
    dialect: dict[str, Any] | None = None
    table_schema: dict[str, Any] | None = Field(default=None, alias="schema")


class Manifest(Document):
    """A Frictionless data package."""

    name: str
    title: str
    service_day: date
    created: datetime
    revision: int = 1
    reason: str | None = None
    """Why the report was revised (12.1)."""
    resources: tuple[ManifestEntry, ...]

    def to_json(self) -> bytes:
        # Frictionless takes a null for a value of the wrong type.
        return (self.model_dump_json(indent=self.indent, by_alias=True, exclude_none=True) + "\n").encode()


def describe_files(
    files: Mapping[str, bytes],
    title: str,
    service_day: date,
    created: datetime,
    revision: int = 1,
    reason: str | None = None,
) -> Manifest:
    return Manifest(
        name=_slug(title),
        title=title,
        service_day=service_day,
        created=created,
        revision=revision,
        reason=reason,
        resources=tuple(_resource(path, data) for path, data in files.items()),
    )


def with_manifest(
    files: Mapping[str, bytes], title: str, service_day: date, now: datetime
) -> dict[str, bytes]:
    return {**files, MANIFEST: describe_files(files, title, service_day, now).to_json()}


def checksum(data: bytes) -> str:
    return f"sha256:{hashlib.sha256(data).hexdigest()}"


def _resource(path: str, data: bytes) -> ManifestEntry:
    stem, _, suffix = path.rpartition(".")
    resource = ManifestEntry(
        name=_slug(path),
        path=path,
        description=_description(stem, suffix),
        format=suffix,
        mediatype=_MEDIA_TYPES.get(suffix),
        bytes=len(data),
        hash=checksum(data),
    )
    if suffix != "csv" or stem not in TABLES:
        return resource
    tabular = {
        "name": stem,
        "type": "table",
        "encoding": "utf-8",
        # Stated, or a reader that guesses could be misled by the quotes and semicolons in users' text.
        "dialect": {"csv": {"delimiter": ",", "quoteChar": '"', "doubleQuote": True}},
        "table_schema": {"fields": [_field(column) for column in TABLES[stem].columns]},
    }
    return resource.model_copy(update=tabular)


def _description(stem: str, suffix: str) -> str | None:
    if stem in TABLES:
        return f"{TABLES[stem].meaning} {_GUARDED}" if suffix == "csv" else TABLES[stem].meaning
    if f"{stem}.{suffix}" == FUEL_TYPES:
        return f"{FUEL_TYPES_MEANING} {_GUARDED}"
    if suffix == "html":
        return "A page for people to read."
    return _RECORD if stem == "clearing" else None


def _field(column: Column) -> dict[str, str]:
    field = {"name": column.name, "type": column.kind.frictionless, "description": column.meaning}
    if column.kind is ColumnType.TIME:
        field["format"] = "%Y-%m-%dT%H:%M:%S"
    return field | ({"unit": column.unit} if column.unit else {})


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9_]+", "-", text.lower())
