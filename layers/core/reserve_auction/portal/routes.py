"""Routes requests for pages and files. Only what is matched here can leave the report bucket."""

import re
from datetime import date
from http import HTTPStatus

from reserve_auction.formats.reports.manifest import MANIFEST, Manifest
from reserve_auction.portal import storage_keys
from reserve_auction.portal.errors import NotFoundError
from reserve_auction.portal.http import (
    CSV,
    HTML,
    JSON,
    TEXT,
    HttpRequest,
    HttpResponse,
    cors_preflight,
    download,
    redirect,
    respond,
)
from reserve_auction.portal.pages.front import missing_page, with_base_url, with_navigation
from reserve_auction.portal.site import Site
from reserve_auction.web.rendering import INDEX

_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_NAME = r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,200}"
_REPORT = re.compile(rf"(?P<day>{_DATE})(/revisions/(?P<revision>[1-9][0-9]{{0,5}}))?(/(?P<file>{_NAME}|))?")
_LATEST = re.compile(rf"latest(/(?P<file>{_NAME}|))?")
_GATE = re.compile(rf"(?P<day>{_DATE})/(?P<file>([a-z_]+/)?{_NAME}\.(csv|json|txt))")
_MONTH = re.compile(r"(?P<month>[0-9]{4}-[0-9]{2})\.html")
_GATE_TYPES = {"csv": CSV, "json": JSON, "txt": TEXT}
_NOT_FOUND = "Nothing has been published at this address."


def serve(site: Site, request: HttpRequest) -> HttpResponse:
    if request.method == "OPTIONS":
        return cors_preflight()
    if request.method not in ("GET", "HEAD"):
        return _refuse_method(site, request)
    try:
        return _route(site, request)
    except NotFoundError as error:
        return respond(site, request, missing_page(f"{site.url}/", str(error)), HTML, error.status)


def _refuse_method(site: Site, request: HttpRequest) -> HttpResponse:
    response = respond(site, request, b"The portal is read-only.\n", TEXT, HTTPStatus.METHOD_NOT_ALLOWED)
    return HttpResponse(response.status, response.headers | {"Allow": "GET, HEAD"}, response.body)


def _route(site: Site, request: HttpRequest) -> HttpResponse:
    match request.path.removeprefix("/").split("/", 2):
        case ["" | "index.html"]:
            return respond(
                site,
                request,
                with_base_url(_read_or_404(site, storage_keys.FRONT_PAGE), f"{site.url}/"),
                HTML,
            )
        case ["dataset", site.package.name]:
            return redirect(request, f"{site.url}/")
        case ["reports", site.market, rest] if found := _LATEST.fullmatch(rest):
            return _redirect_to_latest(site, request, found["file"] or "")
        case ["reports", site.market, rest] if found := _REPORT.fullmatch(rest):
            if found["file"] is None:
                return redirect(request, f"{site.url}{request.path}/")
            return _serve_report(
                site, request, _date(found["day"]), int(found["revision"] or 0), found["file"]
            )
        case ["gates", site.market, rest] if found := _GATE.fullmatch(rest):
            return _serve_gate_file(
                site, request, f"{storage_keys.gates(site.market)}{found['day']}/", found["file"]
            )
        case ["archive", site.market, rest] if found := _MONTH.fullmatch(rest):
            return respond(
                site,
                request,
                _read_or_404(site, storage_keys.archive_page(site.market, found["month"])),
                HTML,
            )
    raise NotFoundError(_NOT_FOUND)


def _redirect_to_latest(site: Site, request: HttpRequest, file: str) -> HttpResponse:
    if (day := site.catalogue().latest()) is None:
        raise NotFoundError("No report has been published yet.")
    return redirect(
        request, f"{site.url}/{storage_keys.day_address(site.market, day.headline.service_day)}{file}"
    )


def _serve_report(
    site: Site, request: HttpRequest, service_day: date, revision: int, file: str
) -> HttpResponse:
    """Serves a report's file, but only once its manifest lists it. Revision 0 means the current one."""
    day = site.catalogue().on(service_day)
    revision = revision or (day.revision if day else 1)
    folder = storage_keys.report_folder(site.market, service_day, revision)
    manifest = _read_or_404(site, folder + MANIFEST)
    if file == MANIFEST:
        return respond(site, request, manifest, JSON)
    resource = next((r for r in Manifest.from_json(manifest).resources if r.path == (file or INDEX)), None)
    if resource is None:
        raise NotFoundError("The report has no such file.")
    key = folder + resource.path
    if resource.format == "json":
        return respond(site, request, site.reports.read(key), JSON)
    if resource.format != "html":
        content_type = CSV if resource.format == "csv" else resource.mediatype or "application/octet-stream"
        return download(request, site.reports, key, resource.path, content_type)
    page = site.reports.read(key)
    # A script that asks for the file by name gets the very bytes whose checksum is in the manifest.
    if not file or "text/html" in request.headers.get("accept", ""):
        page = with_navigation(page, f"{site.url}/", day.listed(site.market) if day else None, revision)
    return respond(site, request, page, HTML)


def _serve_gate_file(site: Site, request: HttpRequest, folder: str, file: str) -> HttpResponse:
    """Serves a gate's file, but only once the gate's notice exists, since that is written last."""
    _read_or_404(site, folder + storage_keys.GATE_NOTICE)
    return respond(site, request, _read_or_404(site, folder + file), _GATE_TYPES[file.rpartition(".")[2]])


def _read_or_404(site: Site, key: str) -> bytes:
    if (data := site.reports.find(key)) is None:
        raise NotFoundError(_NOT_FOUND)
    return data


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise NotFoundError(f"There is no date {text}.") from None
