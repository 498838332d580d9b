"""The HTTP client, against a server on loopback. No wait is slept."""

import gzip
import socket
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from urllib3.util import Timeout

from reserve_auction.http_client import HttpClient, HttpError
from tests.elexon_server import BASE, Reply

ROUTE = "/reference/bmunits/all"


def throttled(retry_after, status=429):
    return Reply(status, headers=(("Retry-After", retry_after),))


@pytest.mark.parametrize(
    "reply",
    [
        Reply(500),
        Reply(429),
        throttled("soon"),
        Reply(body=b"[]", missing_bytes=9),
        Reply(body=b'[{"elexonBm'),
        Reply(body=b"<html>Down for maintenance"),
        Reply(body=b"not gzip", headers=(("Content-Encoding", "gzip"),)),
    ],
)
def test_each_wait_is_twice_the_last(elexon, waits, reply):
    elexon.list_unit("T_U", "U-1")
    elexon.fail(reply, reply, reply)
    assert HttpClient(elexon.url).get_json(ROUTE) == elexon.units
    assert waits == [0.5, 1, 2]


def test_retry_after_is_honoured_as_seconds_or_as_a_date(elexon, waits, monkeypatch):
    now = datetime(2026, 11, 1, tzinfo=UTC)
    monkeypatch.setattr("time.time", now.timestamp)
    dates = (format_datetime(now + timedelta(seconds=each), usegmt=True) for each in (40, -40))
    elexon.fail(throttled("7"), *(throttled(each, 503) for each in dates))
    said = []
    assert HttpClient(elexon.url, said.append).get_json(ROUTE) == []
    assert waits == [7, 40, 2]
    assert said[0].endswith("answered 429 Too Many Requests. Trying again in 7 s")


@pytest.mark.parametrize(
    ("reply", "requests", "words"),
    [
        (Reply(503), 6, "answered 503 Service Unavailable, in the last of 6 tries"),
        (throttled("3600"), 1, "asks for a wait of 3,600 s"),
        (Reply(400, b"No such\n\x1b[31munit"), 1, "answered 400 Bad Request: No such"),
        (
            Reply(body=gzip.compress(b" " * 10**6), headers=(("Content-Encoding", "gzip"),)),
            1,
            "over 5,000 bytes",
        ),
        (Reply(302, headers=(("Location", BASE + ROUTE),)), 24, "too many redirects"),
    ],
)
def test_it_gives_up_and_says_why(elexon, reply, requests, words):
    elexon.upset = lambda _: reply
    with pytest.raises(HttpError, match=words) as raised:
        HttpClient(elexon.url, max_bytes=5000).get_json(ROUTE)
    assert len(elexon.requests) == requests and str(raised.value).isprintable()


@pytest.mark.parametrize(("listens", "words"), [(False, "Connection refused"), (True, "timed out")])
def test_a_server_that_is_down_or_silent_is_named(waits, listens, words):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen(10)
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(HttpError, match=words):
            HttpClient(url, timeout=Timeout(connect=10, read=0.01)).get_json(ROUTE)
    assert waits == [0.5, 1, 2, 4, 8]


def test_a_query_keeps_text_as_text(elexon):
    HttpClient(elexon.url + "/").get_json(ROUTE, [("bmUnit", "A&to=B #£+")])
    assert elexon.requests == [(ROUTE, {"bmUnit": ["A&to=B #£+"]})]


@pytest.mark.parametrize(
    "url",
    [
        "",
        "file:///replies",
        "ftp://127.0.0.1",
        "127.0.0.1/api",
        "http://",
        "http://127.0.0.1:x",
        "http://a:b@127.0.0.1",
    ],
)
def test_only_http_and_https_are_allowed(url):
    with pytest.raises(ValueError):
        HttpClient(url)
