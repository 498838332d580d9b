"""`datapackage.json`: the list of a report's files, written last so that readers see all of them or none."""

import hashlib
import re
from collections.abc import Mapping
from datetime import date, datetime

from pydantic import BaseModel

from reserve_auction.formats.documents import Document

MANIFEST = "datapackage.json"


class Resource(BaseModel):
    name: str
    path: str
    format: str
    bytes: int
    hash: str


class Manifest(Document):
    """A Frictionless data package."""

    name: str
    title: str
    service_day: date
    created: datetime
    resources: tuple[Resource, ...]


def describe_files(files: Mapping[str, bytes], title: str, service_day: date, created: datetime) -> Manifest:
    resources = tuple(
        Resource(
            name=path.partition(".")[0].lower(),
            path=path,
            format=path.rpartition(".")[2],
            bytes=len(data),
            hash=checksum(data),
        )
        for path, data in files.items()
    )
    name = re.sub(r"[^a-z0-9]+", "-", title.lower())
    return Manifest(name=name, title=title, service_day=service_day, created=created, resources=resources)


def checksum(data: bytes) -> str:
    return f"sha256:{hashlib.sha256(data).hexdigest()}"
