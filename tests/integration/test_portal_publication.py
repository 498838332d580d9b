"""Publishing, revising, and what is served at which address."""

import json
from datetime import UTC, datetime

import ckanapi
import duckdb
import frictionless
import pytest

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.multipart import Slice
from reserve_auction.formats.records.gates import GateNotice
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.portal.errors import InvalidError, PublicationError
from reserve_auction.portal.front_page import refresh_front_page
from reserve_auction.portal.publication import publish
from reserve_auction.portal.site import current_site
from reserve_auction.portal.sql.local_copies import LocalCopies
from tests.integration.portal_rig import resource_id, running_portal
from tests.unit.portal.days import CLOCKS_BACK, FORMULA, HALLOWEEN, NOVEMBER, RULEBOOK, rows_of, small_day

REPORT = "/reports/eac/2026-11-01/"
SELLS = resource_id("sell_orders")
NEWER = "is in format version 2, but this release reads only up to version 1"
WHY = "A unit's technology was <wrong>."


@pytest.fixture(scope="module")
def running():
    with running_portal() as portal:
        yield portal


@pytest.fixture
def portal(running):
    running.empty()
    return running


def stored(portal):
    """Each object's checksum."""
    return {each["Key"]: each["ETag"] for each in portal.s3.list_objects_v2(Bucket="reports")["Contents"]}


def id_ranges(portal, table):
    sql = (
        f'SELECT min(_id), max(_id) FROM "{resource_id(table)}" GROUP BY "deliveryEnd" > \'2026-10-31 23:00\''
    )
    return sorted((row["min"], row["max"]) for row in portal.sql(sql))


def test_a_report_is_a_valid_data_package_whose_parquet_has_the_same_rows(portal, tmp_path):
    portal.publish(small_day(NOVEMBER), NOVEMBER)
    manifest = portal.fetch(REPORT + "datapackage.json")
    (tmp_path / "datapackage.json").write_bytes(manifest)
    paths = [resource["path"] for resource in json.loads(manifest)["resources"]]
    assert {*small_day(NOVEMBER), "index.html", "sell_orders.parquet"} <= set(paths)
    for path in paths:
        (tmp_path / path).write_bytes(portal.fetch(f"/reports/eac/latest/{path}"))
    report = frictionless.validate(tmp_path / "datapackage.json")
    assert report.valid, report.flatten(["message"])
    assert portal.request(REPORT + "sell_orders.csv").status_code == 302
    rows = duckdb.sql(
        f"SELECT auctionUnit, priceLimit::VARCHAR FROM '{tmp_path}/sell_orders.parquet'"
    ).fetchall()
    assert rows == [
        (row["auctionUnit"].replace(f"'{FORMULA}", FORMULA), row["priceLimit"])
        for row in rows_of(small_day(NOVEMBER)["sell_orders.csv"])
    ]


def test_an_empty_portal_has_empty_tables(portal):
    for daily in (True, False):
        sells = resource_id("sell_orders", daily)
        assert portal.ckan.action.datastore_search(resource_id=sells, q="acme")["total"] == 0
        assert portal.sql(f'SELECT count(*) FROM "{sells}"') == [{"count": 0}]
        assert portal.fetch(f"/datastore/dump/{sells}").count(b"\n") == 1
    assert portal.request("/reports/eac/latest/").status_code == 404


@pytest.mark.parametrize("failing", ["buy_orders.parquet", "datapackage.json", "catalogue.json"])
def test_nothing_is_served_before_the_manifest_and_a_second_attempt_finishes(portal, monkeypatch, failing):
    put_once, notified = Bucket.put_once, []
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            Bucket, "put_once", lambda b, key, data: 1 / 0 if failing in key else put_once(b, key, data)
        )
        portal.publish(small_day(NOVEMBER), NOVEMBER, 1, None, notified.append)
    published = failing == "catalogue.json"
    assert len(notified) == published
    keys = list(portal.reports.keys_under(""))
    assert not any(key.startswith("tables/") for key in keys)
    for key in keys:
        served = portal.request(f"/{key}").status_code != 404
        assert served == (published and key.startswith("reports/")), key
    assert id_ranges(portal, "sell_orders") == []
    assert portal.publish(small_day(NOVEMBER), NOVEMBER).first_time == (not published)
    assert id_ranges(portal, "sell_orders") == [(1, 150)]


def test_publishing_again_changes_nothing_and_another_result_is_refused(portal):
    first = portal.publish(small_day(NOVEMBER), NOVEMBER)
    before = stored(portal)
    again = publish(portal.reports, small_day(NOVEMBER), datetime(2026, 11, 2, tzinfo=UTC))
    assert (again.at, again.first_time) == (first.at, False)
    for revision, words in (((), "another result"), ((2,), "needs a reason"), ((3, WHY), "published first")):
        with pytest.raises(PublicationError, match=words):
            portal.publish(small_day(NOVEMBER, "Gas"), NOVEMBER, *revision)
    assert stored(portal) | {"index.html": ""} == before | {"index.html": ""}


def test_a_revision_keeps_the_earlier_version_and_says_why(portal):
    first, revised = small_day(NOVEMBER), small_day(NOVEMBER, "Gas")
    portal.publish(first, NOVEMBER)
    portal.publish(revised, NOVEMBER, 2, WHY)
    portal.publish(first, NOVEMBER)
    name = "results_by_unit.csv"
    assert portal.fetch(f"{REPORT}revisions/1/{name}") == first[name] != revised[name]
    for folder in (REPORT, f"{REPORT}revisions/2/", "/reports/eac/latest/"):
        assert portal.fetch(folder + name) == revised[name]
        assert json.loads(portal.fetch(folder + "datapackage.json"))["reason"] == WHY
    for page in (REPORT, f"{REPORT}revisions/1/", "/archive/eac/2026-11.html"):
        assert b"technology was &lt;wrong&gt;" in portal.fetch(page)
    assert b"has been revised" in portal.fetch(f"{REPORT}revisions/1/")
    assert portal.request(f"{REPORT}revisions/3/").status_code == 404
    technologies = f'SELECT DISTINCT "technologyType" AS t FROM "{resource_id("results_by_unit")}" ORDER BY 1'
    assert portal.sql(technologies) == [{"t": "Gas"}, {"t": None}]
    assert (id_ranges(portal, "results_by_unit"), id_ranges(portal, "sell_orders")) == (
        [(103, 204)],
        [(1, 150)],
    )
    for_athena = portal.reports.read("tables/eac/results_by_unit/service_day=2026-11-01/rows.parquet")
    assert for_athena == portal.fetch(REPORT + "results_by_unit.parquet")


def test_a_day_that_is_published_late_moves_neither_ids_nor_latest(portal):
    portal.publish(small_day(NOVEMBER), NOVEMBER)
    portal.publish(small_day(CLOCKS_BACK), CLOCKS_BACK)
    assert id_ranges(portal, "sell_orders") == [(1, 150), (151, 306)]
    assert portal.request("/reports/eac/latest").headers["Location"] == portal.url + REPORT
    daily = portal.sql(f'SELECT DISTINCT "auctionID" FROM "{resource_id("sell_orders", daily=True)}"')
    assert daily == [{"auctionID": 20261101}]


def test_two_publications_at_once_both_reach_the_catalogue(portal, monkeypatch):
    portal.publish(small_day(CLOCKS_BACK), CLOCKS_BACK)
    swap = Bucket.swap

    def overtaken(*arguments):
        monkeypatch.setattr(Bucket, "swap", swap)
        portal.publish(small_day(HALLOWEEN), HALLOWEEN)
        return swap(*arguments)

    monkeypatch.setattr(Bucket, "swap", overtaken)
    portal.publish(small_day(NOVEMBER), NOVEMBER)
    assert id_ranges(portal, "sell_orders") == [(1, 306), (307, 456)]
    dumped = rows_of(portal.fetch(f"/datastore/dump/{resource_id('sell_orders')}"))
    assert [int(row["_id"]) for row in dumped] == list(range(1, 457))


def test_a_catalogue_of_a_later_release_is_refused_by_readers_and_by_publication(portal):
    portal.publish(small_day(NOVEMBER), NOVEMBER)
    for key in ("catalogue/eac/catalogue.json", *portal.reports.keys_under("catalogue/eac/months/")):
        current = portal.reports.read(key)
        newer = json.dumps(json.loads(current) | {"format_version": 2}).encode()
        portal.reports.replace(key, newer)
        current_site().months.clear()
        for path in (REPORT, f"/datastore/dump/{SELLS}", f"/api/3/action/datastore_search?id={SELLS}"):
            reply = portal.request(path)
            assert reply.status_code == 500 and NEWER in reply.text, path
        with pytest.raises(NewerFormatError, match=NEWER):
            portal.publish(small_day(NOVEMBER), NOVEMBER)
        assert portal.reports.read(key) == newer
        portal.reports.replace(key, current)


def test_parquet_of_a_later_release_is_neither_queried_nor_published(portal, tmp_path):
    portal.publish(small_day(NOVEMBER), NOVEMBER)
    key, path = f"{REPORT[1:]}sell_orders.parquet", tmp_path / "rows.parquet"
    path.write_bytes(portal.reports.read(key))
    assert duckdb.sql(f"SELECT key, value FROM parquet_kv_metadata('{path}')").fetchall() == [
        (b"format_version", b"1")
    ]
    duckdb.sql(f"COPY (SELECT 1) TO '{path}' (KV_METADATA {{format_version: '2'}})")
    portal.reports.replace(key, path.read_bytes())
    with pytest.raises(ckanapi.CKANAPIError, match=f"sell_orders.parquet {NEWER}"):
        portal.sql(f'SELECT * FROM "{SELLS}"')
    with pytest.raises(NewerFormatError, match=NEWER):
        portal.publish(small_day(NOVEMBER), NOVEMBER)


def test_the_front_page_shows_a_gate_and_its_last_linking_notice_until_it_closes(portal):
    times = {
        name: getattr(RULEBOOK.timetable, name).on(CLOCKS_BACK) for name in ("opens", "closes", "results")
    }
    notice = GateNotice(service_day=CLOCKS_BACK, results_due=times.pop("results"), rulebook=RULEBOOK, **times)
    folder = "gates/eac/2026-10-25/"
    for name, product in (("1", "NSR"), ("2", "PSR")):
        link = (
            f"auctionProduct,deliveryStart,deliveryEnd\n{product},2026-10-24T23:00:00,2026-10-25T03:00:00\n"
        )
        portal.reports.put_once(f"{folder}linked_windows/{name}.csv", link.encode())
    assert portal.request(f"/{folder}linked_windows/2.csv").status_code == 404
    portal.reports.put_once(f"{folder}gate.json", notice.to_json())
    refresh_front_page(portal.reports, RULEBOOK, times["opens"])
    page = portal.fetch("/").decode()
    assert "Sat 24 Oct 2026, 14:00 BST" in page and "NSR" not in page
    assert "PSR 00:00 BST\N{EN DASH}03:00 GMT" in page
    assert portal.fetch(f"/{folder}linked_windows/2.csv") == link.encode()
    refresh_front_page(portal.reports, RULEBOOK, times["closes"])
    assert b"No gate is open" in portal.fetch("/")


def test_large_slices_are_joined_without_passing_through_the_function(portal):
    site, megabyte = current_site(), 2**20
    objects = {key: key.encode() * size * megabyte for key, size in zip("abcd", (11, 6, 1, 1), strict=True)}
    portal.reports.put_each_once(objects)
    site.downloads.join(
        "all", b"heading", site.reports, [Slice(key, 3, len(objects[key])) for key in objects]
    )
    assert sorted(portal.keys_read) == ["a", "c", "d"]
    assert site.downloads.read("all") == b"heading" + b"".join(data[3:] for data in objects.values())


def test_local_copies_make_room_and_refuse_more_than_fits(portal, tmp_path):
    for day in (HALLOWEEN, NOVEMBER):
        portal.publish(small_day(day), day)
    tables = [day.tables["sell_orders"] for day in current_site().catalogue().every_day()]
    old, new = ({f"{table.folder}sell_orders.parquet": table} for table in tables)
    copies = LocalCopies(tmp_path, max_bytes=sum(table.parquet_bytes for table in tables) - 1)
    for wanted in (old, new):
        copies.fetch(portal.reports, wanted, float("inf"))
    assert [copies.path(table).exists() for table in tables] == [False, True]
    with pytest.raises(InvalidError, match="too many days"):
        copies.fetch(portal.reports, old | new, float("inf"))
