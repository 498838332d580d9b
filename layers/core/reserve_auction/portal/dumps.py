"""Serves a whole resource as one file, made once in the download bucket, by redirecting there."""

import tempfile
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path

from reserve_auction.aws.multipart import Slice
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.portal import storage_keys
from reserve_auction.portal.catalogue import Catalogue
from reserve_auction.portal.ckan.parameters import ActionParameters
from reserve_auction.portal.ckan.selection import SELECTION_PARAMETERS, Selection
from reserve_auction.portal.ckan.writers import FORMATS, write_dump
from reserve_auction.portal.errors import InvalidError, NotFoundError, PortalError
from reserve_auction.portal.http import CSV, TEXT, HttpRequest, HttpResponse, download, form_values, respond
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.site import Site
from reserve_auction.portal.sql.query import Query
from reserve_auction.portal.sql.views import partitions_of

MAX_DUMP_ROWS = 500_000
"""The limit for a dump that needs a query. A plain one has none."""
_BOM = "\N{ZERO WIDTH NO-BREAK SPACE}"


def download_resource(site: Site, request: HttpRequest, resource_id: str) -> HttpResponse:
    """Serves the resource's `url`: the published CSV rows as they are, under one header."""
    try:
        resource = site.package.resource(resource_id)
    except NotFoundError as error:
        return _error_response(site, request, error)
    header, name = _header(resource), f"{resource.table.name}.csv"
    tables = [partition.table for partition in partitions_of(resource, site.catalogue())]
    if len(tables) == 1:
        return download(request, site.reports, tables[0].folder + name, resource.file_name, CSV)
    key = _concatenate(
        site, header, [Slice(table.folder + name, len(header), table.csv_bytes) for table in tables]
    )
    return download(request, site.downloads, key, resource.file_name, CSV)


def dump_resource(site: Site, request: HttpRequest, resource_id: str) -> HttpResponse:
    """Serves CKAN's `/datastore/dump/`, whose rows begin with `_id`."""
    try:
        resource = site.package.resource(resource_id)
        parameters = ActionParameters(form_values(request.query))
        parameters.allow_only(*SELECTION_PARAMETERS, "format", "bom", "limit", "offset")
        suffix, bom = parameters.choice("format", tuple(FORMATS)), _BOM if parameters.flag("bom") else ""
        catalogue = site.catalogue()
        if suffix == "csv" and not resource.daily and parameters.names <= {"format", "bom"}:
            key = _concatenate(
                site, f"{bom}_id,".encode() + _header(resource), _numbered_slices(site, resource, catalogue)
            )
        else:
            key = _dump_query(site, resource, catalogue, parameters, suffix, bom)
    except PortalError as error:
        return _error_response(site, request, error)
    return download(request, site.downloads, key, f"{resource.id}.{suffix}", FORMATS[suffix])


def _header(resource: Resource) -> bytes:
    return (",".join(column.name for column in resource.table.columns) + "\n").encode()


def _numbered_slices(site: Site, resource: Resource, catalogue: Catalogue) -> list[Slice]:
    return [
        Slice(
            storage_keys.numbered_rows(site.market, resource.table.name, first_id, table.csv_hash),
            0,
            table.numbered_bytes,
        )
        for first_id, table in partitions_of(resource, catalogue)
    ]


def _concatenate(site: Site, header: bytes, slices: list[Slice]) -> str:
    """Joins the slices in the download bucket, unless that is done already, and returns the key."""
    key = _key(header, slices)
    if not site.downloads.holds(key):
        site.downloads.join(key, header, site.reports, slices)
    return key


def _dump_query(
    site: Site, resource: Resource, catalogue: Catalogue, parameters: ActionParameters, suffix: str, bom: str
) -> str:
    """Writes the query's rows to the download bucket, unless that is done already, and returns the key."""
    selection = Selection(resource, parameters)
    limit, offset = parameters.count("limit", MAX_DUMP_ROWS + 1), parameters.count("offset", 0)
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
    with tempfile.TemporaryDirectory(dir=site.temp_folder.path) as folder:
        path = Path(folder, "dump")
        with path.open("w", encoding="utf-8", newline="") as file:
            file.write(bom)
            write_dump(
                file, suffix, selection.fields, selection.rows(query, min(limit, MAX_DUMP_ROWS), offset)
            )
        site.downloads.put_file(key, path)
    return key


def _key(*content: object) -> str:
    """Returns a key under today's date, so that no link points to an object that is about to expire."""
    return f"dumps/{datetime.now(UTC).date()}/{checksum(repr(content).encode())[-32:]}"


def _error_response(site: Site, request: HttpRequest, error: PortalError) -> HttpResponse:
    status = HTTPStatus.BAD_REQUEST if error.status is HTTPStatus.CONFLICT else error.status
    return respond(site, request, f"{error}\n".encode(errors="replace"), TEXT, status)
