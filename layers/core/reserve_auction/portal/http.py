"""The portal's HTTP requests and responses, and their translation from and to API Gateway's events."""

import base64
import gzip
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from urllib.parse import parse_qs

from aws_lambda_powertools.event_handler import Response
from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from reserve_auction.aws.web_buckets import WebBucket
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.portal.site import Site, current_site

CSV = "text/csv; charset=utf-8"
HTML = "text/html; charset=utf-8"
JSON = "application/json;charset=utf-8"
TEXT = "text/plain; charset=utf-8"

MAX_REPLY_BYTES = 4_000_000
"""In base 64, this still fits the 6 MB that Lambda allows."""
_MIN_BYTES_TO_COMPRESS = 20_000
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_COMMON_HEADERS = {
    "Access-Control-Allow-Origin": "*",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class HttpRequest:
    method: str
    path: str
    """Relative to the portal's root, with a leading slash."""
    query: str = ""
    """The raw query string. API Gateway's parsed one loses the difference between a comma and a repeat."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """By lower-case name."""
    body: bytes = b""


@dataclass(frozen=True)
class HttpResponse:
    status: HTTPStatus
    headers: dict[str, str]
    body: bytes = b""


def handle_event(
    event: APIGatewayProxyEventV2, serve: Callable[..., HttpResponse], *arguments: str
) -> Response[bytes | str]:
    """Calls `serve` with the site, the request and the `arguments` that the route took from the path."""
    body = event.body or ""
    request = HttpRequest(
        method=event.http_method.upper(),
        path=event.path,
        query=event.get("rawQueryString") or "",
        headers={name.lower(): value for name, value in event.headers.items()},
        body=base64.b64decode(body) if event.is_base64_encoded else body.encode(errors="replace"),
    )
    site = current_site()
    try:
        response = serve(site, request, *arguments)
    except NewerFormatError as error:
        response = respond(site, request, f"{error}\n".encode(), TEXT, HTTPStatus.INTERNAL_SERVER_ERROR)
    return Response(int(response.status), body=response.body or "", headers=dict(response.headers))


def form_values(encoded: str) -> dict[str, object]:
    """Parses a form or query string as CKAN does: a name that repeats has a list of values."""
    values = parse_qs(encoded, keep_blank_values=True)
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}


def respond(
    site: Site, request: HttpRequest, body: bytes, content_type: str, status: HTTPStatus = HTTPStatus.OK
) -> HttpResponse:
    """Returns a response with `body`, or redirects to it in S3 if even gzipped it is too big for Lambda."""
    headers = _COMMON_HEADERS | {"Content-Type": content_type, "Vary": "Accept, Accept-Encoding"}
    sent = body
    if len(body) >= _MIN_BYTES_TO_COMPRESS and _ACCEPTS_GZIP.search(
        request.headers.get("accept-encoding", "")
    ):
        sent, headers["Content-Encoding"] = gzip.compress(body, 3), "gzip"
    if len(sent) <= MAX_REPLY_BYTES:
        return HttpResponse(status, headers, b"" if request.method == "HEAD" else sent)
    key = f"replies/{checksum(body)[-32:]}"
    site.downloads.replace(key, body)
    return download(request, site.downloads, key, "reply", content_type)


def redirect(request: HttpRequest, address: str) -> HttpResponse:
    status = HTTPStatus.SEE_OTHER if request.method == "POST" else HTTPStatus.FOUND
    return HttpResponse(status, _COMMON_HEADERS | {"Location": address, "Content-Type": TEXT})


def download(
    request: HttpRequest, bucket: WebBucket, key: str, file_name: str, content_type: str
) -> HttpResponse:
    """Returns a redirect to a signed link for the object."""
    return redirect(request, bucket.signed_link(key, file_name, content_type, head=request.method == "HEAD"))


def cors_preflight() -> HttpResponse:
    """Returns the response that lets another site's pages call the API from a browser."""
    allowed = {
        "Access-Control-Allow-Methods": "GET, HEAD, POST",
        "Access-Control-Allow-Headers": "*, Authorization",
    }
    return HttpResponse(HTTPStatus.NO_CONTENT, _COMMON_HEADERS | allowed | {"Content-Type": TEXT})
