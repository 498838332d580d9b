"""A stand-in for Elexon's Insights API on loopback, written from the API's description.

It filters inclusively by start time, answers newest first, and can be told to misbehave.
"""

import json
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

import pytest

from reserve_auction import http_client

BASE = "/bmrs/api/v1"
_PERIOD = ("settlementDate", "settlementPeriod")
_PROFILE = ("timeFrom", "timeTo", "levelFrom", "levelTo")
_IDS = ("nationalGridBmUnit", "bmUnit")
_ACCEPTANCE = ("settlementDate", "settlementPeriodFrom", "settlementPeriodTo", *_PROFILE, "acceptanceNumber")
_FLAGS = ("acceptanceTime", "deemedBoFlag", "soFlag", "storFlag", "rrFlag", "amendmentFlag")
VALUE_FIELDS = {
    **dict.fromkeys(("SEL", "SIL"), "level"),
    **dict.fromkeys(("MZT", "MNZT"), "periodMin"),
    **dict.fromkeys(("NDZ", "NTO", "NTB"), "notice"),
}
RATES = ("RURE", "RURI", "RDRE", "RDRI")
FIELDS = {
    "PN": (*_PERIOD, *_PROFILE),
    **dict.fromkeys(("MELS", "MILS"), (*_PERIOD, *_PROFILE, "notificationTime", "notificationSequence")),
    "BOD": (*_PERIOD, *_PROFILE, "pairId", "offer", "bid"),
    "BOALF": (*_ACCEPTANCE, *_FLAGS),
    **{dataset: (*_PERIOD, "time", field) for dataset, field in VALUE_FIELDS.items()},
    **dict.fromkeys(RATES, (*_PERIOD, "time", "rate1", "elbow2", "rate2", "elbow3", "rate3")),
}
"""Besides the dataset and the two ids."""
_MAX_QUERY_LENGTH = 2048


class Reply(NamedTuple):
    status: int = 200
    body: bytes = b""
    headers: tuple[tuple[str, str], ...] = ()
    missing_bytes: int = 0
    """How much more it promises than it sends."""


class Request(NamedTuple):
    route: str
    query: dict[str, list[str]]


def stamp(instant):
    return f"{instant:%Y-%m-%dT%H:%M:%S}.0000000+00:00"


def time_of(row):
    return datetime.fromisoformat(row.get("time") or row["timeFrom"])


def as_snapshot(row):
    """Returns a setting as /balancing/dynamic gives it. Rates are the same on every route."""
    field = VALUE_FIELDS.get(row["dataset"])
    return {"value" if key == field else key: value for key, value in row.items()}


class Elexon:
    """Holds rows and units. `upset` sees each request, and may return a `Reply` for the true one."""

    def __init__(self):
        self.rows, self.units, self.requests = [], [], []
        self.upset = lambda request: None
        self.max_span = timedelta(days=7)
        self.url = None

    def list_unit(self, elexon_id, national_grid_id):
        ids = {"nationalGridBmUnit": national_grid_id, "elexonBmUnit": elexon_id}
        self.units.append(ids | {"bmUnitName": "A unit", "bmUnitType": "E", "creditQualifyingStatus": False})

    def add(self, dataset, ids, **values):
        """`ids` is Elexon's and the National Grid's. Times are datetimes."""
        stated = {key: stamp(each) if isinstance(each, datetime) else each for key, each in values.items()}
        assert stated.keys() <= set(FIELDS[dataset])
        row = {"dataset": dataset, **dict.fromkeys(FIELDS[dataset]), **stated}
        self.rows.append(row | dict(zip(_IDS, reversed(ids), strict=True)))
        return self.rows[-1]

    def profile(self, dataset, ids, start, end, mw, to_mw=None, **more):
        levels = {"levelFrom": mw, "levelTo": mw if to_mw is None else to_mw}
        return self.add(dataset, ids, timeFrom=start, timeTo=end, **levels, **more)

    def declare(self, dataset, ids, at, value):
        return self.add(dataset, ids, time=at, **{VALUE_FIELDS.get(dataset, "rate1"): value})

    def battery(self, ids, start, hours, since):
        """Adds a 50 MW unit that idles from `start`, and has been instantly available `since` long before."""
        for dataset in (*VALUE_FIELDS, *RATES):
            self.declare(dataset, ids, since, 999 if dataset in RATES else 0)
        self.idle(ids, start, hours)

    def idle(self, ids, start, hours):
        for period in range(2 * hours):
            span = [start + timedelta(minutes=30 * each) for each in (period, period + 1)]
            self.profile("PN", ids, *span, 0)
            for dataset, sign in (("MELS", 1), ("MILS", -1)):
                self.profile(dataset, ids, *span, 50 * sign, notificationSequence=7, notificationTime=start)
                self.profile("BOD", ids, *span, 50 * sign, pairId=sign, offer=90.5, bid=40)

    def fail(self, *replies, route=""):
        """Gives these replies to the next requests whose route has this text, and then behaves."""
        waiting = list(replies)
        self.upset = lambda request: waiting.pop(0) if waiting and route in request.route else None

    def answer(self, path):
        parts = urlsplit(path)
        self.requests.append(request := Request(parts.path.removeprefix(BASE), parse_qs(parts.query)))
        if len(parts.query) > _MAX_QUERY_LENGTH or not parts.path.startswith(BASE):
            return Reply(404)
        try:
            return self.upset(request) or Reply(body=json.dumps(self._content(*request)).encode())
        except (KeyError, ValueError) as error:
            return Reply(400, json.dumps({"errors": {"": [str(error)]}}).encode())

    def _content(self, route, query):
        match route.split("/")[1:]:
            case ["reference", "bmunits", "all"]:
                return self.units
            case ["datasets", dataset, "stream"]:
                first, last = (datetime.fromisoformat(query[name][0]) for name in ("from", "to"))
                if last - first > self.max_span:
                    raise ValueError(f"The date range between From and To must not exceed {self.max_span}")
                return [row for row in self._own(query, [dataset]) if first <= time_of(row) <= last]
            case ["balancing", "dynamic", *rates]:
                datasets, at = (
                    RATES if rates else VALUE_FIELDS,
                    datetime.fromisoformat(query["snapshotAt"][0]),
                )
                before = [row for row in self._own(query, datasets) if time_of(row) < at]
                latest = {row["dataset"]: as_snapshot(row) for row in reversed(before)}
                return {"data": list(latest.values()), "metadata": {"datasets": list(datasets)}}
        raise KeyError(route)

    def _own(self, query, datasets):
        names = set(query["bmUnit"])
        rows = (row for row in self.rows if row["dataset"] in datasets and names & {row[key] for key in _IDS})
        return sorted(rows, key=time_of, reverse=True)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        reply = self.server.elexon.answer(self.path)
        self.send_response(reply.status)
        for header in (("Content-Length", str(len(reply.body) + reply.missing_bytes)), *reply.headers):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(reply.body)
        self.close_connection = bool(reply.missing_bytes)

    def log_message(self, *_):
        pass


@pytest.fixture
def waits(monkeypatch):
    """The seconds for which the HTTP client would have slept."""
    monkeypatch.setattr(http_client, "sleep", (slept := []).append)
    return slept


@pytest.fixture
def elexon(waits):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.elexon = Elexon()
        server.elexon.url = f"http://127.0.0.1:{server.server_port}{BASE}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server.elexon
        server.shutdown()
        thread.join()
