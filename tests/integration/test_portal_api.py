"""CKAN's actions, through the real client. Expected rows are worked out from the CSV files."""

import base64
import io
import json
from functools import cache
from xml.etree import ElementTree

import ckanapi
import pytest

from reserve_auction.portal import dumps, http
from tests.integration.portal_rig import ROOT, resource_id, running_portal, sample_event
from tests.unit.portal.days import (
    CLOCKS_BACK,
    FORMULA,
    HALLOWEEN,
    MARKUP,
    NOVEMBER,
    rows_of,
    small_day,
)

DAYS = (CLOCKS_BACK, HALLOWEEN, NOVEMBER)
SELLS, DAILY_SELLS = resource_id("sell_orders"), resource_id("sell_orders", daily=True)
SEARCH = "/api/3/action/datastore_search"


@pytest.fixture(scope="module")
def portal():
    with running_portal() as portal:
        for day in DAYS:
            portal.publish(small_day(day), day)
        yield portal


@pytest.fixture(params=["POST", "GET"])
def action(portal, request):
    return ckanapi.RemoteCKAN(portal.url, get_only=request.param == "GET", session=portal.session).action


@cache
def history(table="sell_orders"):
    rows = [row for day in DAYS for row in rows_of(small_day(day)[f"{table}.csv"])]
    return [{"_id": str(number)} | row for number, row in enumerate(rows, 1)]


def ids(rows):
    return [int(row["_id"]) for row in rows]


def test_a_script_finds_the_package_and_its_eight_resources_under_nesos_names(action):
    assert action.package_list() == ["eac-auction-results"]
    package = action.package_show(id="eac-auction-results")
    assert action.package_show(id=package["id"]) == package
    assert {resource["name"] for resource in package["resources"]} == {
        f"NESO Response-Reserve {daily}{table}"
        for daily in ("", "Daily ")
        for table in ("Sell Orders", "Buy Orders", "Results Summary", "Results By Unit")
    }
    for resource in package["resources"]:
        assert action.resource_show(id=resource["id"]) == resource
        assert resource["id"] in (ROOT / "docs/data.md").read_text()
        assert resource["last_modified"] == "2026-10-31T14:40:00.000000"


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ({}, 1),
        ({"q": "*:*"}, 1),
        ({"q": "EAC auction"}, 1),
        ({"q": "wind OR reserv*"}, 1),
        ({"fq": 'name:"eac-auction-results"'}, 1),
        ({"q": "auction wind"}, 0),
        ({"q": "auction", "fq": "name:carbon"}, 0),
        ({"q": "-eac"}, 0),
    ],
)
def test_package_search(action, query, count):
    found = action.package_search(**query)
    assert found["count"] == len(found["results"]) == count


def test_a_record_has_nesos_types_and_names_as_they_were_typed(action):
    found = action.datastore_search(resource_id=DAILY_SELLS, filters=json.dumps({"auctionUnit": FORMULA}))
    first = found["records"][0]
    assert list(first) == [field["id"] for field in found["fields"]] == list(history()[0])
    expected = {
        "registeredAuctionParticipant": MARKUP,
        "deliveryStart": "2026-10-31T23:00:00",
        "quantity": 8,
        "priceLimit": 5.0,
        "loopedBasketID": None,
    }
    assert {name: first[name] for name in expected} == expected
    assert found["total"] == 48
    types = {field["id"]: field["type"] for field in found["fields"]}
    assert (types["_id"], types["quantity"], types["deliveryEnd"]) == ("int", "numeric", "timestamp")


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ({"filters": {"auctionUnit": "007"}}, lambda r: r["auctionUnit"] == "007"),
        ({"filters": {"registeredAuctionParticipant": MARKUP}}, lambda r: r["quantity"] == "8"),
        ({"filters": {"quantity": [5, "7"]}}, lambda r: r["quantity"] in ("5", "7")),
        ({"filters": {"priceLimit": -3.5, "status": "EXECUTED"}}, lambda r: r["priceLimit"] == "-3.50"),
        ({"filters": {"priceLimit": "5.014"}}, lambda r: False),
        ({"filters": {"reasonRejected": None}}, lambda r: not r["reasonRejected"]),
        ({"filters": {"reasonRejected": 11}}, lambda r: r["priceLimit"] == "50.00"),
        ({"filters": {"auctionID": 20261031}}, lambda r: r["auctionID"] == "20261031"),
        ({"filters": {"auctionUnit": []}}, lambda r: False),
        ({"filters": {"_id": {"gt": 150, "lte": 160}}}, lambda r: 150 < int(r["_id"]) <= 160),
        (
            {"filters": {"deliveryStart": "2026-10-31 23:00"}},
            lambda r: r["deliveryStart"] == "2026-10-31T23:00:00",
        ),
        ({"q": "acme rejected"}, lambda r: r["auctionUnit"] == "ACME-2"),
        ({"q": "acm"}, lambda r: False),
        ({"q": "acm:* & executed", "plain": False}, lambda r: r["auctionUnit"] == "ACME_1"),
        ({"q": {"auctionUnit": FORMULA}}, lambda r: r["quantity"] == "8"),
        ({"q": {"deliveryStart": "2026-10-25"}}, lambda r: r["deliveryStart"].startswith("2026-10-25")),
    ],
)
def test_filters_and_words(portal, query, wanted):
    expected = ids(filter(wanted, history()))
    found = portal.ckan.action.datastore_search(resource_id=SELLS, limit=40, **query)
    assert (ids(found["records"]), found["total"]) == (expected[:40], len(expected))


@pytest.mark.parametrize(
    ("query", "order"),
    [
        ({}, lambda row: int(row["_id"])),
        ({"sort": "_id desc"}, lambda row: -int(row["_id"])),
        (
            {"sort": ["quantity desc", '"priceLimit"']},
            lambda r: (-int(r["quantity"]), float(r["priceLimit"])),
        ),
    ],
)
def test_next_links_page_through_every_row_once(portal, query, order):
    page, seen = portal.ckan.action.datastore_search(resource_id=SELLS, **query), []
    while page["records"]:
        assert page["total"] == len(history())
        seen += ids(page["records"])
        page = portal.request(page["_links"]["next"]).json()["result"]
    assert seen == ids(sorted(history(), key=order))


def test_a_page_of_the_history_reads_only_its_own_days(portal):
    def page():
        portal.ckan.action.datastore_search(resource_id=SELLS, offset=160, limit=20)

    assert portal.parquet_read_by(page) == ["2026-10-31"]


def test_fields_distinct_and_layouts(action):
    query = {
        "resource_id": SELLS,
        "fields": ["auctionUnit", "quantity"],
        "distinct": True,
        "sort": "quantity",
    }
    found = action.datastore_search(**query, limit=3, records_format="lists")
    assert (found["records"], found["total"]) == ([["ACME-2", 5], ["007", 7], [FORMULA, 8]], 4)
    assert (
        action.datastore_search(**query, offset=2, records_format="csv")["records"] == "'=1+2,8\nACME_1,12\n"
    )
    assert "total" not in action.datastore_search(**query, include_total=False)
    assert action.datastore_search(resource_id=SELLS, limit=0)["total"] == len(history())
    assert action.datastore_search(resource_id=SELLS, limit=10**6, offset=10**6)["limit"] == 32000


@pytest.mark.parametrize(
    ("name", "query", "error", "words"),
    [
        ("package_show", {"id": "other"}, ckanapi.NotFound, "not found"),
        ("package_show", {}, ckanapi.ValidationError, "Missing value"),
        ("package_search", {"q": '"eac'}, ckanapi.SearchQueryError, "quote"),
        ("resource_show", {"id": "other"}, ckanapi.NotFound, "other"),
        ("datastore_search", {}, ckanapi.ValidationError, "resource_id"),
        ("datastore_search", {"resource_id": "other"}, ckanapi.NotFound, "other"),
        ("datastore_search", {"id": SELLS, "limit": -1}, ckanapi.ValidationError, "natural number"),
        ("datastore_search", {"id": SELLS, "offset": "x"}, ckanapi.ValidationError, "Invalid integer"),
        ("datastore_search", {"id": SELLS, "fields": "x"}, ckanapi.ValidationError, "not in table"),
        ("datastore_search", {"id": SELLS, "sort": "quantity up"}, ckanapi.ValidationError, "sort"),
        ("datastore_search", {"id": SELLS, "filters": "{"}, ckanapi.ValidationError, "JSON"),
        ("datastore_search", {"id": SELLS, "filter": "{}"}, ckanapi.ValidationError, "invalid value"),
        (
            "datastore_search",
            {"id": SELLS, "filters": '{"quantity": "x"}'},
            ckanapi.ValidationError,
            "quantity",
        ),
        ("datastore_search", {"id": SELLS, "filters": '{"deliveryEnd": "x"}'}, ckanapi.ValidationError, "x"),
        ("datastore_search_sql", {}, ckanapi.ValidationError, "Missing value"),
        ("datastore_delete", {"resource_id": SELLS}, ckanapi.NotAuthorized, "read-only"),
        ("nonsense", {}, ckanapi.CKANAPIError, "Action name not known"),
    ],
)
def test_errors_are_ckans(action, name, query, error, words):
    with pytest.raises(error, match=words):
        getattr(action, name)(**query)


def test_statuses_bodies_and_headers_are_ckans(portal):
    assert portal.request(SEARCH).status_code == 409
    assert portal.request(SEARCH, params={"resource_id": "x"}).status_code == 404
    for body in ("{", "[]"):
        assert portal.request(SEARCH, "POST", data=body).status_code == 400
    form = portal.request(SEARCH, "POST", data={"resource_id": SELLS, "limit": 1})
    assert ids(form.json()["result"]["records"]) == [1]
    assert form.headers["Content-Type"].startswith("application/json")
    assert "filters" in json.loads(portal.fetch(form.json()["help"].removeprefix(portal.url)))["result"]
    assert portal.request(SEARCH, "OPTIONS").headers["Access-Control-Allow-Origin"] == "*"
    assert portal.request("/index.html", "PUT").status_code == 405


def test_the_sample_events(portal):
    def result(name):
        return json.loads(base64.b64decode(portal.handler(sample_event(name), None)["body"]))["result"]

    assert result("portal-get")["records"] == [{"count": 6 * 48 + 6 * 6}]
    assert result("portal-post")["total"] == 48


def test_a_reply_too_large_for_lambda_is_compressed_or_else_left_in_the_bucket(portal, monkeypatch):
    monkeypatch.setattr(http, "MAX_REPLY_BYTES", 50_000)
    found = portal.ckan.action.datastore_search(resource_id=SELLS, limit=1000)
    plain = {"params": {"resource_id": SELLS, "limit": 1000}, "headers": {"Accept-Encoding": "identity"}}
    assert portal.request(SEARCH, **plain).status_code == 302
    assert json.loads(portal.fetch(SEARCH, **plain))["result"]["records"] == found["records"]


@pytest.mark.parametrize("table", ["sell_orders", "buy_orders", "results_summary", "results_by_unit"])
def test_dumps_and_downloads_are_redirects_to_the_published_rows(portal, table):
    def downloaded(daily):
        url = portal.ckan.action.resource_show(id=resource_id(table, daily))["url"]
        assert portal.request(url.removeprefix(portal.url)).status_code == 302
        return portal.fetch(url.removeprefix(portal.url))

    dump = f"/datastore/dump/{resource_id(table)}"
    assert portal.request(dump).status_code == 302
    assert rows_of(portal.fetch(dump)) == history(table)
    assert portal.fetch(dump, params={"sort": "_id"}) == portal.fetch(dump)
    assert [{"_id": str(n)} | row for n, row in enumerate(rows_of(downloaded(False)), 1)] == history(table)
    assert downloaded(True) == small_day(NOVEMBER)[f"{table}.csv"]


def test_a_dump_takes_ckans_options(portal, monkeypatch):
    def dump(**options):
        chosen = {"filters": '{"quantity": [7, 8]}', "fields": "auctionUnit,priceLimit", "limit": 1}
        return portal.fetch(f"/datastore/dump/{DAILY_SELLS}", params=chosen | options)

    assert dump(sort="priceLimit") == b"auctionUnit,priceLimit\n007,-3.50\n"
    assert dump(format="tsv", bom="true") == b"\xef\xbb\xbfauctionUnit\tpriceLimit\n'=1+2\t5.00\n"
    assert json.loads(dump(format="json", offset=1))["records"] == [[FORMULA, 5.01]]
    xml = dump(format="xml", fields="registeredAuctionParticipant")
    assert ElementTree.parse(io.BytesIO(xml)).findtext("row/registeredAuctionParticipant") == MARKUP
    assert portal.request("/datastore/dump/other").status_code == 404
    assert portal.request(f"/datastore/dump/{SELLS}?format=xls").status_code == 400
    monkeypatch.setattr(dumps, "MAX_DUMP_ROWS", 100)
    assert "over 100 rows" in portal.request(f"/datastore/dump/{SELLS}?format=json").text
