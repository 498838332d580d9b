"""Gets JSON and files from a public API over HTTP, patiently and within limits."""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from time import monotonic, sleep
from typing import Any, TypeVar
from urllib.parse import unquote, urlencode, urljoin
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3.exceptions import HTTPError, InvalidHeader, MaxRetryError
from urllib3.util import Retry, Timeout, Url, parse_url

from reserve_auction.market.faults import printable

MAX_TRIES = 6
MAX_WAIT_S = 300
"""The longest `Retry-After` that is waited for. A longer one ends the work."""
_FIRST_WAIT_S = 0.5
_MAX_REPLY_BYTES = 256 * 2**20
_TIMEOUT = Timeout(connect=10, read=60)
_ONLY_REDIRECTS = Retry(
    total=None, connect=False, read=False, other=0, redirect=3, respect_retry_after_header=False
)
_HEADERS = {"Accept": "application/json", "Accept-Encoding": "gzip", "User-Agent": "reserve-auction"}
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_CHARACTERS_QUOTED = 300
_MAX_FILE_BYTES = 2 * 2**30
_MAX_FILE_REDIRECTS = 8
_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,18})-[0-9]+/([0-9]{1,18})")

Query = Sequence[tuple[str, str]]
ReportBytes = Callable[[int, int | None], None]
"""Takes the bytes received so far, and the file's size if that is known."""
_T = TypeVar("_T")


class HttpError(Exception):
    """A request that has failed for good. The message names the route and the cause."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(printable(message))
        self.status = status


class TemporaryError(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(printable(cause))
        self.retry_after_s = retry_after_s


class RateLimit:
    """Keeps the requests that share it `interval_s` apart. Each try counts as a request."""

    def __init__(self, interval_s: float, report_wait: Callable[[str], None]) -> None:
        self._interval_s, self._report_wait = interval_s, report_wait
        self._last: float | None = None

    def wait(self) -> None:
        if self._last is not None and (wait_s := self._last + self._interval_s - monotonic()) > 0:
            self._report_wait(f"waiting {wait_s:.0f} s, to keep to the server's rate limit")
            sleep(wait_s)
        self._last = monotonic()


class HttpClient:
    """Makes one request at a time, so that a server's wish for a pause holds for them all."""

    def __init__(
        self,
        base_url: str,
        report_wait: Callable[[str], None] = lambda _: None,
        *,
        max_bytes: int = _MAX_REPLY_BYTES,
        timeout: Timeout = _TIMEOUT,
    ) -> None:
        """Raises `ValueError` unless `base_url` is http or https, with a host and no query or password."""
        url = parse_url(base_url)
        if url.scheme not in ("http", "https") or not url.host or url.auth or url.query or url.fragment:
            raise ValueError(base_url)
        self.base_url = url._replace(query=None, fragment=None).url.rstrip("/")
        self.is_loopback = url.host in _LOOPBACK
        self._report_wait, self._max_bytes, self._timeout = report_wait, max_bytes, timeout
        self._pools: dict[object, urllib3.PoolManager] = {(url.scheme, url.host): _pool_for(url)}

    def get_json(
        self,
        path: str,
        query: Query = (),
        *,
        check: Callable[[Any], None] = lambda _: None,
        rate: RateLimit | None = None,
    ) -> Any:
        """Returns the parsed reply. Raises `HttpError`.

        It tries again after a lost connection, a reply that is cut short, throttling or a server's error, and
        if `check` raises `TemporaryError`. Each wait is twice the last, or as long as `Retry-After` asks.
        """
        route = self.base_url + path

        def attempt() -> Any:
            if rate:
                rate.wait()
            check(content := self._try_json(route, query))
            return content

        return self._with_retries(route, attempt)

    def download(
        self,
        address: str,
        path: Path,
        check: Callable[[bool], None],
        *,
        report: ReportBytes = lambda *_: None,
        rate: RateLimit | None = None,
    ) -> None:
        """Streams a file to `path`, unless it is there already. Raises `HttpError`, or the disk's `OSError`.

        `address` may be relative to the base. `check` is told whether the server vouched for the file's
        length. It tries again as `get_json` does, and discards the file if `check` raises `TemporaryError`.
        A download that stopped, even in another process, goes on from there if the file is still the same.
        """
        route = _joined(f"{self.base_url}/", address)

        def attempt() -> None:
            size = None
            if not path.exists():
                if rate:
                    rate.wait()
                size = self._try_download(route, _PartialFile(path), report)
            try:
                check(size is not None)
            except TemporaryError:
                path.unlink()
                raise

        self._with_retries(route, attempt)

    def _with_retries(self, route: str, attempt: Callable[[], _T]) -> _T:
        tries = 0
        while True:
            try:
                return attempt()
            except HTTPError as error:
                cause, asked_s = printable(f"gave no whole reply ({_cause_of(error)})"), 0.0
            except TemporaryError as error:
                cause, asked_s = str(error), error.retry_after_s
            failure, wait_s = f"{printable(route)} {cause}", max(_FIRST_WAIT_S * 2**tries, asked_s)
            if (tries := tries + 1) == MAX_TRIES:
                raise HttpError(f"{failure}, in the last of {MAX_TRIES} tries")
            if wait_s > MAX_WAIT_S:
                raise HttpError(f"{failure}, and asks for a wait of {wait_s:,.0f} s")
            self._report_wait(f"{failure}. Trying again in {wait_s:.3g} s")
            sleep(wait_s)

    def _try_json(self, route: str, query: Query) -> Any:
        reply = self._get(f"{route}?{urlencode(query)}" if query else route, _HEADERS, follow=True)
        body = self._read(reply, route)
        if reply.status != HTTPStatus.OK:
            raise _failure(reply, route, body)
        try:
            return json.loads(body)
        except (ValueError, RecursionError):
            raise TemporaryError("gave a reply that is not JSON, or is cut short") from None

    def _try_download(self, route: str, file: "_PartialFile", report: ReportBytes) -> int | None:
        address, headers = route, _HEADERS | {"Accept": "*/*"} | file.range_headers()
        # Each try begins at the first address, since a signed link expires. Each host may have its own proxy.
        for _ in range(_MAX_FILE_REDIRECTS + 1):
            reply = self._get(address, headers, follow=False)
            try:
                if location := reply.get_redirect_location():
                    address = _joined(address, location)
                    continue
                if reply.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                    raise file.start_again()
                if reply.status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
                    raise _failure(reply, route, reply.read(_CHARACTERS_QUOTED))
                return file.receive(reply, route, report)
            finally:
                reply.close()
        raise TemporaryError("gave too many redirects")

    def _get(self, address: str, headers: dict[str, str], *, follow: bool) -> urllib3.BaseHTTPResponse:
        url = parse_url(address)
        if (server := (url.scheme, url.host)) not in self._pools:
            self._pools[server] = _pool_for(url)
        return self._pools[server].request(
            "GET",
            address,
            headers=headers,
            retries=_ONLY_REDIRECTS,
            redirect=follow,
            timeout=self._timeout,
            preload_content=False,
        )

    def _read(self, reply: urllib3.BaseHTTPResponse, route: str) -> bytearray:
        body = bytearray()
        for part in reply.stream():
            body += part
            if len(body) > self._max_bytes:
                reply.close()
                raise HttpError(f"{route} gave a reply of over {self._max_bytes:,} bytes")
        return body


class _PartialFile:
    """A download under way, and beside it the server's name for that version of the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._part, self._version = (path.with_name(f"{path.name}.{end}") for end in ("part", "version"))
        self._start = self._part.stat().st_size if self._part.exists() and self._version.exists() else 0

    def range_headers(self) -> dict[str, str]:
        if not self._start:
            return {}
        version = self._version.read_text("latin-1")
        return {"Range": f"bytes={self._start}-", "If-Range": version, "Accept-Encoding": "identity"}

    def start_again(self) -> TemporaryError:
        self._version.unlink(missing_ok=True)
        return TemporaryError("could not go on from where the download stopped")

    def receive(self, reply: urllib3.BaseHTTPResponse, route: str, report: ReportBytes) -> int | None:
        """Finishes the file. Returns its size if the server stated one."""
        received, size = self._prepare_for(reply)
        with self._part.open("ab") as file:
            for data in reply.stream():
                if (received := received + len(data)) > _MAX_FILE_BYTES:
                    self._part.unlink()
                    raise HttpError(f"{route} gave a file of over {_MAX_FILE_BYTES:,} bytes")
                file.write(data)
                report(received, size)
        if size is not None and received < size:
            raise TemporaryError(f"gave only {received:,} of {size:,} bytes")
        self._part.replace(self._path)
        self._version.unlink(missing_ok=True)
        return size

    def _prepare_for(self, reply: urllib3.BaseHTTPResponse) -> tuple[int, int | None]:
        """Keeps what the reply continues, or else nothing. Returns the bytes kept, and the whole size."""
        # Lengths and ranges count packed bytes, and the file holds unpacked ones.
        is_packed = reply.headers.get("Content-Encoding", "identity") != "identity"
        tag = reply.headers.get("ETag", "")
        version = tag if tag.startswith('"') else reply.headers.get("Last-Modified")
        if reply.status == HTTPStatus.PARTIAL_CONTENT:
            span = _CONTENT_RANGE.fullmatch(reply.headers.get("Content-Range", ""))
            # Some stores ignore If-Range, so the version is compared here too.
            is_same = self._start and version == self._version.read_text("latin-1")
            if is_packed or not is_same or not span or int(span[1]) != self._start:
                raise self.start_again()
            return self._start, int(span[2])
        self._part.write_bytes(b"")
        self._version.unlink(missing_ok=True)
        if is_packed:
            return 0, None
        if version and version.isprintable():
            self._version.write_text(version, "latin-1")
        return 0, reply.length_remaining


def _failure(reply: urllib3.BaseHTTPResponse, route: str, body: bytes | bytearray) -> Exception:
    answer = f"answered {reply.status} {reply.reason}"
    if reply.status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS) or reply.status >= 500:
        return TemporaryError(answer, _retry_after_s(reply))
    said = " ".join(body[:_CHARACTERS_QUOTED].decode(errors="replace").split())
    return HttpError(f"{route} {answer}" + (f": {said}" if said else ""), reply.status)


def _joined(base: str, link: str) -> str:
    """Resolves a link that a server gave. Raises `HttpError` unless it leads to http or https."""
    with suppress(ValueError):
        url = parse_url(address := urljoin(base, link))
        if url.scheme in ("http", "https") and url.host:
            return address
    raise HttpError(f"{base.partition('?')[0]} points to {link[:_CHARACTERS_QUOTED]}, not to http or https")


def _pool_for(url: Url) -> urllib3.PoolManager:
    """Goes through the proxy that the environment names, if any."""
    proxy, host = getproxies().get(url.scheme or ""), url.host or ""
    if not proxy or host in _LOOPBACK or proxy_bypass(host):
        return urllib3.PoolManager()
    try:
        address = parse_url(proxy if "://" in proxy else f"http://{proxy}")
        headers = urllib3.make_headers(proxy_basic_auth=unquote(address.auth or "") or None)
        return urllib3.ProxyManager(address.url, proxy_headers=headers)
    except HTTPError:
        raise HttpError(f"The environment's proxy for {url.scheme} is no http or https address") from None


def _retry_after_s(reply: urllib3.BaseHTTPResponse) -> float:
    """Reads `Retry-After`, which is seconds or a date. One that is neither asks for nothing."""
    try:
        return Retry().get_retry_after(reply) or 0
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _cause_of(error: BaseException) -> str:
    """Returns the innermost cause, such as "Connection refused"."""
    while inner := error.reason if isinstance(error, MaxRetryError) else error.__cause__:
        error = inner
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
