"""A request to the portal and its reply, apart from how API Gateway spells them."""

import gzip
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from urllib.parse import parse_qs

from reserve_auction.aws.web_buckets import WebBucket
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.portal.media_types import TEXT
from reserve_auction.portal.site import Site

MAX_REPLY_BYTES = 4_000_000
"""In base 64, this still fits the 6 MB that Lambda allows."""
_MIN_BYTES_TO_COMPRESS = 20_000
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_ALWAYS = {
    "Access-Control-Allow-Origin": "*",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class HttpRequest:
    method: str
    path: str
    """From the portal's root, with its first slash."""
    query: str = ""
    """As it was sent. API Gateway's own reading loses the difference between a comma and a repeat."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """By names in small letters."""
    body: bytes = b""


@dataclass(frozen=True)
class HttpResponse:
    status: HTTPStatus
    headers: dict[str, str]
    body: bytes = b""


def form_values(encoded: str) -> dict[str, object]:
    """As CKAN reads them: a name that repeats has a list."""
    values = parse_qs(encoded, keep_blank_values=True)
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}


def reply_with(
    site: Site, request: HttpRequest, body: bytes, content_type: str, status: HTTPStatus = HTTPStatus.OK
) -> HttpResponse:
    """A body too large for Lambda, even compressed, is left in the download bucket."""
    headers = _ALWAYS | {"Content-Type": content_type, "Vary": "Accept, Accept-Encoding"}
    sent = body
    if len(body) >= _MIN_BYTES_TO_COMPRESS and _TAKES_GZIP.search(request.headers.get("accept-encoding", "")):
        sent, headers["Content-Encoding"] = gzip.compress(body, 3), "gzip"
    if len(sent) <= MAX_REPLY_BYTES:
        return HttpResponse(status, headers, b"" if request.method == "HEAD" else sent)
    key = f"replies/{checksum(body)[-32:]}"
    site.downloads.replace(key, body)
    return download(request, site.downloads, key, "reply", content_type)


def redirect(request: HttpRequest, address: str) -> HttpResponse:
    status = HTTPStatus.SEE_OTHER if request.method == "POST" else HTTPStatus.FOUND
    return HttpResponse(status, _ALWAYS | {"Location": address, "Content-Type": TEXT})


def download(
    request: HttpRequest, bucket: WebBucket, key: str, file_name: str, content_type: str
) -> HttpResponse:
    return redirect(request, bucket.signed_link(key, file_name, content_type, head=request.method == "HEAD"))


def permit_browsers() -> HttpResponse:
    """The answer to a browser that asks whether a page from elsewhere may call the API."""
    allowed = {
        "Access-Control-Allow-Methods": "GET, HEAD, POST",
        "Access-Control-Allow-Headers": "*, Authorization",
    }
    return HttpResponse(HTTPStatus.NO_CONTENT, _ALWAYS | allowed | {"Content-Type": TEXT})
