"""Gets JSON from a public API over HTTP, patiently and within limits."""

import json
from collections.abc import Callable, Sequence
from http import HTTPStatus
from time import sleep
from typing import Any
from urllib.parse import unquote, urlencode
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

Query = Sequence[tuple[str, str]]


class HttpError(Exception):
    """A request that has failed for good. The message names the route and the cause."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(printable(message))
        self.status = status


class _TemporaryError(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(printable(cause))
        self.retry_after_s = retry_after_s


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
        self._base_url = url._replace(query=None, fragment=None).url.rstrip("/")
        self._report_wait, self._max_bytes, self._timeout = report_wait, max_bytes, timeout
        self._pool = _pool_for(url)

    def get_json(self, path: str, query: Query = ()) -> Any:
        """Returns the parsed reply. Raises `HttpError`.

        It tries again after a lost connection, a reply that is cut short, throttling or a server's error.
        Each wait is twice the last, or as long as `Retry-After` asks.
        """
        tries = 0
        while True:
            try:
                return self._try(self._base_url + path, query)
            except _TemporaryError as error:
                wait_s = max(_FIRST_WAIT_S * 2**tries, error.retry_after_s)
                failure = f"{self._base_url}{path} {error}"
            if (tries := tries + 1) == MAX_TRIES:
                raise HttpError(f"{failure}, in the last of {MAX_TRIES} tries")
            if wait_s > MAX_WAIT_S:
                raise HttpError(f"{failure}, and asks for a wait of {wait_s:,.0f} s")
            self._report_wait(f"{failure}. Trying again in {wait_s:.3g} s")
            sleep(wait_s)

    def _try(self, route: str, query: Query) -> Any:
        try:
            reply = self._pool.request(
                "GET",
                f"{route}?{urlencode(query)}" if query else route,
                headers=_HEADERS,
                retries=_ONLY_REDIRECTS,
                timeout=self._timeout,
                preload_content=False,
            )
            body = self._read(reply, route)
        except HTTPError as error:
            raise _TemporaryError(f"gave no whole reply ({_cause_of(error)})") from None
        answer = f"answered {reply.status} {reply.reason}"
        if reply.status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS) or reply.status >= 500:
            raise _TemporaryError(answer, _retry_after_s(reply))
        if reply.status != HTTPStatus.OK:
            said = " ".join(body[:_CHARACTERS_QUOTED].decode(errors="replace").split())
            raise HttpError(f"{route} {answer}" + (f": {said}" if said else ""), reply.status)
        try:
            return json.loads(body)
        except (ValueError, RecursionError):
            raise _TemporaryError("gave a reply that is not JSON, or is cut short") from None

    def _read(self, reply: urllib3.BaseHTTPResponse, route: str) -> bytearray:
        body = bytearray()
        for part in reply.stream():
            body += part
            if len(body) > self._max_bytes:
                reply.close()
                raise HttpError(f"{route} gave a reply of over {self._max_bytes:,} bytes")
        return body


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
