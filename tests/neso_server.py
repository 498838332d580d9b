"""A stand-in for NESO's data portal on loopback, written from a survey of it.

It has NESO's names and scopes. Uploads redirect to signed links that take ranges, and dumps are sent in
chunks with no length. Its rows are made up, and it can be told to misbehave.
"""

import csv
import hashlib
import io
import json
import threading
from collections.abc import Callable
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit
from uuid import NAMESPACE_URL, uuid5
from zoneinfo import ZoneInfo

PACKAGE, PACKAGE_ID = "eac-auction-results", "291e3c28-75f2-4a8f-b5f5-008bebaac368"
SERIES = "NESO Response-Reserve "
TITLES = {
    "sell_orders": "Sell Orders",
    "buy_orders": "Buy Orders",
    "results_summary": "Results Summary",
    "results_by_unit": "Results By Unit",
}
_OUTCOME = "orderEntryTime,acceptanceRatio,status,executedQuantity,clearingPrice,reasonRejected"
HEADERS = {
    "sell_orders": "auctionID,registeredAuctionParticipant,auctionUnit,basketID,serviceType,deliveryStart,"
    "deliveryEnd,orderID,orderType,auctionProduct,productID,quantity,priceLimit,loopedBasketID,"
    f"{_OUTCOME},flexibleGroupID,minimumConsecutiveWindows",
    "buy_orders": "auctionID,orderID,serviceType,auctionProduct,deliveryStart,deliveryEnd,quantity,price,"
    f"substitutabilityFamily,paradoxicallyAcceptanceAllowed,{_OUTCOME},joinedFamily",
    "results_summary": "auctionID,auctionProduct,serviceType,deliveryStart,deliveryEnd,clearedVolume,"
    "clearingPrice,linkedServiceWindowID",
    "results_by_unit": "registeredAuctionParticipant,auctionUnit,serviceType,auctionProduct,executedQuantity,"
    "clearingPrice,deliveryStart,deliveryEnd,technologyType,postCode,unitResultID",
}
_CELLS = {
    "registeredAuctionParticipant": 'Énergie "Nord",\nLtd',
    "auctionUnit": "007",
    "serviceType": "Quick Reserve",
    "orderType": "PARENT",
    "auctionProduct": "PQR",
    "productID": "1",
    "priceLimit": "4.10",
    "price": "10",
    "paradoxicallyAcceptanceAllowed": "true",
    "acceptanceRatio": "1.0",
    "status": "EXECUTED",
    "clearingPrice": "4.1",
    "technologyType": "Batteries",
    **dict.fromkeys(("quantity", "executedQuantity", "clearedVolume"), "5.0"),
}


def days_from(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [first + timedelta(days=step) for step in range((last - first).days + 1)]


def rows_of(table, day, **changes):
    """Returns the header, and a row for each half hour from 23:00 in London: 5 MW of PQR at £4.10."""
    start, end = (
        datetime.combine(each, time(23), ZoneInfo("Europe/London")).astimezone(UTC).replace(tzinfo=None)
        for each in (day - timedelta(days=1), day)
    )
    header = HEADERS[table].split(",")
    is_sell = table == "sell_orders"
    if is_sell and date(2024, 11, 1) <= day <= date(2025, 3, 31):
        header = header[:-2]
    between = " " if is_sell and f"{day:%Y%m}" == "202607" else "T"
    rows, half_hour = [header], timedelta(minutes=30)
    for number in range((end - start) // half_hour):
        cells = _CELLS | {
            "auctionID": str(day.toordinal() % 5000),
            "deliveryStart": (start + number * half_hour).isoformat(between),
            "deliveryEnd": (start + (number + 1) * half_hour).isoformat(between),
            **dict.fromkeys(("basketID", "orderID", "unitResultID"), str(number + 1)),
        }
        rows.append([(cells | changes).get(column, "") for column in header])
    return rows


def table_of(table, days):
    header = rows_of(table, days[0])[0] if days else HEADERS[table].split(",")
    return [header, *(row for day in days for row in rows_of(table, day)[1:])]


def as_csv(rows, ending="\r\n"):
    csv.writer(text := io.StringIO(), lineterminator=ending).writerows(rows)
    return text.getvalue().encode()


class Reply(NamedTuple):
    status: int = 200
    body: bytes = b""
    headers: tuple[tuple[str, str], ...] = ()
    framing: str = "length"
    """Or "chunks", or "none", where only the connection's end shows the body's."""
    stop_at: int | None = None
    """The bytes of the body after which the connection is dropped."""
    before_dropping: Callable[[], object] = lambda: None


class Request(NamedTuple):
    kind: str
    """An action's name, "redirect", "file" or "dump"."""
    name: str
    """The resource's name without the series, or the package's."""
    range: str | None = None


class Neso:
    def __init__(self):
        self.url, self.resources, self.requests = None, {}, []
        self.takes_ranges = True
        self._faults = []

    def put(self, name, rows, *, dump=False, series=SERIES, **listed):
        """Adds or replaces a resource. An upload gets a new address."""
        key = str(uuid5(NAMESPACE_URL, series + name))
        if dump:
            rows = [
                ["_id", *rows[0], "_full_text"],
                *([n, *row, "'a':1,2"] for n, row in enumerate(rows[1:], 1)),
            ]
        body = as_csv(rows, "\n" if dump else "\r\n")
        digest = hashlib.sha256(body).hexdigest()[:8]
        upload = f"/dataset/{PACKAGE_ID}/resource/{key}/download/{digest}.csv"
        self.resources[name] = {
            "id": key,
            "name": series + name,
            "url": self.url + (f"/datastore/dump/{key}" if dump else upload),
            "url_type": "datastore" if dump else "upload",
            "last_modified": f"2026-04-15T11:00:00.{0 if dump else int(digest, 16) % 10**6:06}",
            "size": None,
            **listed,
            "_body": body,
            "_rows": len(rows) - 1,
        }

    def publish(self, days):
        """Lays the days out as NESO does when the last of them is the latest."""
        for table, title in TITLES.items():
            is_sell = table == "sell_orders"
            scopes = {}
            for day in days:
                scope = f"{day:%Y%m}" if is_sell else f"FY{day.year - (day.month < 4)}"
                scopes.setdefault(scope, []).append(day)
            self.put(title, table_of(table, scopes.popitem()[1]), dump=True)
            self.put(f"Daily {title}", table_of(table, days[-1:]))
            for scope, held in scopes.items():
                self.put(f"{title} {scope} (Archive)", table_of(table, held))

    def fail(self, name, *faults, kind=("file", "dump", "package_show")):
        """Spoils the next replies about `name`. A fault is a `Reply`, or a function of the true one."""
        self._faults += [(name, kind, fault) for fault in faults]

    def downloads(self):
        """Returns the names of the resources that have been sent since the last call."""
        sent = [each.name for each in self.requests if each.kind in ("file", "dump")]
        self.requests.clear()
        return sent

    def answer(self, target, headers):
        request, reply = self._true_answer(urlsplit(target), headers)
        self.requests.append(request)
        for place, (name, kind, fault) in enumerate(self._faults):
            if name == request.name and request.kind in kind:
                del self._faults[place]
                return fault(reply) if callable(fault) else fault
        return reply

    def _true_answer(self, url, headers):
        query = {name: values[0] for name, values in parse_qs(url.query).items()}
        names = {each["id"]: name for name, each in self.resources.items()}
        match url.path.split("/")[1:]:
            case ["api", "3", "action", "datastore_search"]:
                name = names[query["resource_id"]]
                return Request("datastore_search", name), _result({"total": self.resources[name]["_rows"]})
            case ["api", "3", "action", action]:
                return Request(action, query.get("id", "")), self._action(action, query.get("id"))
            case ["datastore", "dump", key]:
                return Request("dump", names[key]), Reply(
                    200, self.resources[names[key]]["_body"], (), "chunks"
                )
            case ["dataset", _, "resource", key, "download", _]:
                is_there = self.resources[names[key]]["url"].endswith(url.path)
                link = Reply(302, b"Moved", (("Location", f"/store/{key}?X-Amz-Signature=secret"),))
                return Request("redirect", names[key]), link if is_there else Reply(404, b"<html>Not found")
            case ["store", key]:
                return Request("file", names[key], headers["Range"]), self._file(names[key], headers)
        return Request("other", url.path), Reply(404, b"<html>Not found")

    def _action(self, action, package):
        if action == "package_list":
            return _result([PACKAGE, "eac-br-auction-results"])
        if package != PACKAGE:
            return failure("Not Found Error", 404)
        listed = [{k: v for k, v in each.items() if k[0] != "_"} for each in self.resources.values()]
        return _result({"id": PACKAGE_ID, "name": PACKAGE, "resources": listed})

    def _file(self, name, headers):
        body = self.resources[name]["_body"]
        tag = ("ETag", f'"{hashlib.sha256(body).hexdigest()}"')
        if not (self.takes_ranges and headers["Range"] and headers["If-Range"] == tag[1]):
            return Reply(200, body, (tag,))
        if (start := int(headers["Range"].removeprefix("bytes=").rstrip("-"))) >= len(body):
            return Reply(416)
        return Reply(
            206, body[start:], (tag, ("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}"))
        )


def _result(result):
    return Reply(body=json.dumps({"success": True, "result": result}).encode())


def failure(kind, status=200):
    return Reply(status, json.dumps({"success": False, "error": {"__type": kind, "message": kind}}).encode())


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        reply = self.server.answer(self.path, self.headers)
        framing = {
            "length": [("Content-Length", len(reply.body))],
            "chunks": [("Transfer-Encoding", "chunked")],
        }
        self.send_response(reply.status)
        for header in (*framing.get(reply.framing, ()), *reply.headers):
            self.send_header(*header)
        self.end_headers()
        body = reply.body
        if reply.framing == "chunks":
            body = (b"%x\r\n%s\r\n" % (len(body), body) if body else b"") + b"0\r\n\r\n"
        self.wfile.write(body[: reply.stop_at])
        reply.before_dropping()
        self.close_connection = reply.stop_at is not None or reply.framing == "none"

    def log_message(self, *_):
        pass


@contextmanager
def serving(answer):
    """Yields the address of a server that sends the `Reply` that `answer(target, headers)` returns."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answer = answer
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def running_neso():
    neso = Neso()
    with serving(neso.answer) as neso.url:
        yield neso
