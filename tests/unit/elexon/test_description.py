"""Holds the reader, the requests and the stand-in server to Elexon's own description, where it is at hand."""

import json
from datetime import timedelta

import pytest

from reserve_auction.cli.offline.fetch import ELEXON_API
from reserve_auction.http_client import HttpClient
from tests.elexon_server import FIELDS
from tests.reference import shared_path
from tests.unit.elexon.replies import uploaded
from tests.unit.settlement.cases import NOON

_NOT_IN_THE_ROWS = {"/balancing/bid-offer": "BOD", "/balancing/acceptances": "BOALF"}


@pytest.fixture(scope="module")
def description():
    return json.loads(shared_path("elexon/insights-api.json").read_text(encoding="utf-8"))


def example_rows(operation):
    example = operation["responses"]["200"]["content"]["application/json"]["example"]
    return example, example["data"] if isinstance(example, dict) else example


def test_the_example_of_every_route_is_read(description):
    for route, path in description["paths"].items():
        example, (row,) = example_rows(path["get"])
        checked = uploaded(example)
        assert (checked.kind, checked.faults, checked.warnings) == ("bm", (), ()), route
        if route.startswith("/reference"):
            assert checked.covers == [(None, None, 1)]
        else:
            read = {(each.unit, each.dataset) for chunk in checked.chunks for each in chunk.rows()}
            assert read == {("T_ABRBO-1", row.get("dataset") or _NOT_IN_THE_ROWS[route])}, route


def test_every_request_and_reply_of_a_fetch_is_as_described(description, elexon, case, run):
    assert description["servers"] == [{"url": ELEXON_API}]
    case.unit(bm="T_U")
    elexon.battery(("T_U", "U-1"), NOON, 1, NOON - timedelta(days=400))
    elexon.battery(("T_U", "U-1"), NOON, 0, NOON)
    elexon.profile("BOALF", ("T_U", "U-1"), NOON, NOON, 0)
    elexon.list_unit("T_U", "U-1")
    assert run("fetch", "elexon", case.write(), "--month", "2026-11", "--api", elexon.url).status == 0
    client, answered = HttpClient(elexon.url), set()
    for route, query in list(elexon.requests):
        operation = description["paths"][route]["get"]
        parameters = {each["name"]: each for each in operation.get("parameters", ())}
        assert {name for name, each in parameters.items() if each.get("required")} <= query.keys()
        assert all(
            parameters[name]["schema"]["type"] == "array" or not own[1:] for name, own in query.items()
        )
        assert query.keys() <= parameters.keys()
        reply = client.get_json(route, [(name, each) for name, own in query.items() for each in own])
        example, (described,) = example_rows(operation)
        assert type(reply) is type(example)
        for row in reply["data"] if isinstance(reply, dict) else reply:
            assert row.keys() == described.keys() or (
                route.startswith("/ref") and row.keys() < described.keys()
            )
            answered.add(route)
    assert len(answered) == len(FIELDS) + 3


@pytest.mark.parametrize("name", ["dynamic-snapshot", "physical", "bid-offer", "national-grid-id"])
def test_a_worked_case_is_paid_in_full(name, run, tmp_path):
    folder = shared_path(f"cases/evidence/elexon-{name}")
    found = json.loads(run("settle", folder, "--month", "2026-11", "--out", tmp_path, "--json").out)
    assert (found["warnings"], [each["netAmount"] for each in found["statements"]]) == ([], [40])
