"""An export: one zip file that holds a stack's records.

- export.json: the format version, stack, rulebook, time and checksums.
- tables/<Table>.jsonl: an item a line, in DynamoDB's JSON.
- buckets/<Bucket>.jsonl: each object's `key`, `content_type` and `sha256`.
- objects/<sha256>: the contents.

An object is stored under its checksum and never under its key, so no key has to be safe as a file's name.
"""

import hashlib
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel

from reserve_auction.formats.records.documents import Document
from reserve_auction.market.faults import Fault, Refusal

_MANIFEST = "export.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError, RuntimeError)

StoredItem = dict[str, dict[str, Any]]
"""In DynamoDB's own JSON, which keeps each value's type."""


class ExportedObject(BaseModel, frozen=True):
    key: str
    content_type: str
    sha256: str


class ExportedFile(BaseModel, frozen=True):
    lines: int
    sha256: str


class Source(BaseModel, frozen=True):
    stack: str
    rulebook: str
    taken_at: AwareDatetime
    """By the stack's own clock."""


class Export(Document):
    """An export's manifest. Buckets and tables go by the names of the stack's outputs."""

    source: Source
    buckets: dict[str, ExportedFile]
    tables: dict[str, ExportedFile]


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class ExportWriter:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._held: set[str] = set()

    def add(self, key: str, content_type: str, data: bytes) -> ExportedObject:
        """Stores an object's content. It is part of the export only if `finish` lists it."""
        if (digest := digest_of(data)) not in self._held:
            self._write(f"objects/{digest}", data)
            self._held.add(digest)
        return ExportedObject(key=key, content_type=content_type, sha256=digest)

    def finish(
        self,
        source: Source,
        objects: Mapping[str, Iterable[ExportedObject]],
        items: Mapping[str, Iterable[StoredItem]],
    ) -> Export:
        buckets = {
            name: self._list(f"buckets/{name}.jsonl", [each.model_dump() for each in own])
            for name, own in objects.items()
        }
        tables = {name: self._list(f"tables/{name}.jsonl", list(own)) for name, own in items.items()}
        manifest = Export(source=source, buckets=buckets, tables=tables)
        self._write(_MANIFEST, manifest.to_json())
        return manifest

    def _list(self, name: str, entries: list[dict[str, Any]]) -> ExportedFile:
        data = "".join(json.dumps(entry, sort_keys=True) + "\n" for entry in entries).encode()
        self._write(name, data)
        return ExportedFile(lines=len(entries), sha256=digest_of(data))

    def _write(self, name: str, data: bytes) -> None:
        member = zipfile.ZipInfo(name)
        member.external_attr = 0o600 << 16
        self._archive.writestr(member, data, zipfile.ZIP_DEFLATED)


@contextmanager
def writing_export(path: Path) -> Iterator[ExportWriter]:
    """Writes an export that appears whole or not at all, replaces no file, and only its owner can read."""
    _check_free(path)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".exporting-") as staging:
            draft = Path(staging, "export.zip")
            draft.touch(0o600)
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    yield ExportWriter(archive)
                file.flush()
                os.fsync(file.fileno())
            _check_free(path)
            draft.replace(path)
    except OSError as error:
        if error.errno is None:  # Some of the SDK's errors are of this class, and say nothing of the file.
            raise
        raise Refusal([Fault(f"a file that can be written ({error.strerror})", file=str(path))]) from None


def _check_free(path: Path) -> None:
    if os.path.lexists(path):
        raise Refusal([Fault("a name that is not taken: an export replaces nothing", file=str(path))])


class ExportReader:
    """Reads an export. Creating one verifies every checksum in it."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self._path = archive, path
        with self._reading(_MANIFEST):
            self.manifest = Export.from_json(archive.read(_MANIFEST), str(path))
        self.objects = {name: self._objects(name, each) for name, each in self.manifest.buckets.items()}
        self.items = {name: self._items(name, each) for name, each in self.manifest.tables.items()}
        for each in {each.sha256: each for own in self.objects.values() for each in own}.values():
            self.content(each)

    def content(self, exported: ExportedObject) -> bytes:
        return self._checked(f"objects/{exported.sha256}", exported.sha256)

    def _objects(self, bucket: str, listing: ExportedFile) -> list[ExportedObject]:
        with self._reading(name := f"buckets/{bucket}.jsonl"):
            return list(map(ExportedObject.model_validate_json, self._lines(name, listing)))

    def _items(self, table: str, listing: ExportedFile) -> list[StoredItem]:
        with self._reading(name := f"tables/{table}.jsonl"):
            return list(map(json.loads, self._lines(name, listing)))

    def _lines(self, name: str, listing: ExportedFile) -> list[bytes]:
        return self._checked(name, listing.sha256).splitlines()

    def _checked(self, name: str, sha256: str) -> bytes:
        with self._reading(name):
            if digest_of(data := self._archive.read(name)) != sha256:
                raise ValueError
        return data

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, OSError):
            expected = f"a whole export, but its {name} is missing or damaged"
            raise Refusal([Fault(expected, file=str(self._path))]) from None


@contextmanager
def reading_export(path: Path) -> Iterator[ExportReader]:
    """Opens an export. Raises `Refusal` if it is damaged, and `NewerFormatError` if a later release's."""
    try:
        archive = zipfile.ZipFile(path)
    except OSError as error:
        raise Refusal([Fault(f"a file that can be read ({error.strerror})", file=str(path))]) from None
    except _DAMAGE:
        raise Refusal([Fault("an export, but this is not a whole zip file", file=str(path))]) from None
    with archive:
        yield ExportReader(archive, path)
