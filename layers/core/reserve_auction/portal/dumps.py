"""A whole resource as one file. It is made once in the download bucket, and the caller is sent there."""

import tempfile
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path

from reserve_auction.aws.multipart import Slice
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.portal import storage_keys
from reserve_auction.portal.catalogue import Catalogue
from reserve_auction.portal.ckan.parameters import ActionParameters
from reserve_auction.portal.ckan.selection import SELECTING, Selection
from reserve_auction.portal.ckan.writers import FORMATS, write_dump
from reserve_auction.portal.errors import InvalidError, NotFoundError, PortalError
from reserve_auction.portal.http import HttpRequest, HttpResponse, download, form_values, reply_with
from reserve_auction.portal.media_types import CSV, TEXT
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.site import Site
from reserve_auction.portal.sql.query import Query
from reserve_auction.portal.sql.views import pieces_of

MAX_DUMP_ROWS = 500_000
"""In a dump that needs a query. A plain one has no limit."""
_BOM = "\N{ZERO WIDTH NO-BREAK SPACE}"


def download_resource(site: Site, request: HttpRequest, resource_id: str) -> HttpResponse:
    """The resource's `url`: the published CSV rows as they are, under one heading."""
    try:
        resource = site.package.resource(resource_id)
    except NotFoundError as error:
        return _refusal(site, request, error)
    heading, name = _heading(resource), f"{resource.table.name}.csv"
    tables = [piece.table for piece in pieces_of(resource, site.catalogue())]
    if len(tables) == 1:
        return download(request, site.reports, tables[0].folder + name, resource.file_name, CSV)
    key = _joined(
        site, heading, [Slice(table.folder + name, len(heading), table.csv_bytes) for table in tables]
    )
    return download(request, site.downloads, key, resource.file_name, CSV)


def dump_resource(site: Site, request: HttpRequest, resource_id: str) -> HttpResponse:
    """CKAN's `/datastore/dump/`, whose rows begin with `_id`."""
    try:
        resource, given = site.package.resource(resource_id), ActionParameters(form_values(request.query))
        given.allow_only(*SELECTING, "format", "bom", "limit", "offset")
        suffix, bom = given.choice("format", tuple(FORMATS)), _BOM if given.flag("bom") else ""
        catalogue = site.catalogue()
        if suffix == "csv" and not resource.daily and given.names <= {"format", "bom"}:
            key = _joined(
                site, f"{bom}_id,".encode() + _heading(resource), _numbered(site, resource, catalogue)
            )
        else:
            key = _queried(site, resource, catalogue, given, suffix, bom)
    except PortalError as error:
        return _refusal(site, request, error)
    return download(request, site.downloads, key, f"{resource.id}.{suffix}", FORMATS[suffix])


def _heading(resource: Resource) -> bytes:
    return (",".join(column.name for column in resource.table.columns) + "\n").encode()


def _numbered(site: Site, resource: Resource, catalogue: Catalogue) -> list[Slice]:
    return [
        Slice(
            storage_keys.numbered_rows(site.market, resource.table.name, first_id, t.csv_hash),
            0,
            t.numbered_bytes,
        )
        for first_id, t in pieces_of(resource, catalogue)
    ]


def _joined(site: Site, heading: bytes, slices: list[Slice]) -> str:
    key = _key(heading, slices)
    if not site.downloads.holds(key):
        site.downloads.join(key, heading, site.reports, slices)
    return key


def _queried(
    site: Site, resource: Resource, catalogue: Catalogue, given: ActionParameters, suffix: str, bom: str
) -> str:
    selection = Selection(resource, given)
    limit, offset = given.count("limit", MAX_DUMP_ROWS + 1), given.count("offset", 0)
    key = _key(catalogue.root, selection.rows_sql(limit, offset), suffix, bom)
    if site.downloads.holds(key):
        return key
    query = Query(site, catalogue)
    if min(limit, selection.total(query) - offset) > MAX_DUMP_ROWS:
        raise InvalidError(
            "limit",
            f"This dump has over {MAX_DUMP_ROWS:,} rows. Give a limit or filters, or ask for the whole "
            "history as CSV with no other parameter.",
        )
    with tempfile.TemporaryDirectory(dir=site.scratch.path) as folder:
        path = Path(folder, "dump")
        with path.open("w", encoding="utf-8", newline="") as file:
            file.write(bom)
            write_dump(
                file, suffix, selection.fields, selection.rows(query, min(limit, MAX_DUMP_ROWS), offset)
            )
        site.downloads.put_file(key, path)
    return key


def _key(*content: object) -> str:
    """Under today's date, so that no link is given to an object that is about to expire."""
    return f"dumps/{datetime.now(UTC).date()}/{checksum(repr(content).encode())[-32:]}"


def _refusal(site: Site, request: HttpRequest, error: PortalError) -> HttpResponse:
    status = HTTPStatus.BAD_REQUEST if error.status is HTTPStatus.CONFLICT else error.status
    return reply_with(site, request, f"{error}\n".encode(errors="replace"), TEXT, status)
