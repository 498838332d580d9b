"""Today's code opens every edition in tests/stored. make.py there sends what these figures follow from.

On 1 November the bid was £10 for 20 MW. Acme offered 12 MW at £4 and Bolt 8 MW at £6, so the price is £6.
Bolt was called, and gave 6 MW for 14 minutes at £120/MWh. So it is paid for that and forfeits its window.
For 5 January the bid is 17 MW. Acme's 9 MW at £2 and Bolt's 8 MW at £5 stand, and the close is at 14:10.
"""

import base64
import json
import re
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import PurePosixPath

import pytest

from reserve_auction import api
from reserve_auction.aws.tables import DynamoTable, ItemKey
from reserve_auction.market.faults import Refusal
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.portal.site import current_site
from reserve_auction.stages.telemetry import StageError
from tests.integration.backup_rig import restore, stores_of
from tests.integration.portal_rig import gateway_event, resource_id
from tests.integration.rig import DAY, prepared, rows_of, sells
from tests.integration.settlement_rig import VAT, issued, payments, settle
from tests.stored import kinds
from tests.stored.editions import CURRENT, EDITIONS, EXPORTED_AT, OPEN_DAY, OPEN_NOON, RULEBOOKS
from tests.stored.surface import ADDRESSES
from tests.unit.settlement.cases import Case

NOVEMBER = [(1, "Acme Ltd", Decimal(12 * 6) / 2), (2, "Bolt plc", Decimal(6 * 14 * 120) / 60)]
MOVED_CLOSE = datetime(2027, 1, 4, 14, 10, 5, tzinfo=UTC)


def _restoring(edition):
    def prepare(rig):
        rig.clock.time = EXPORTED_AT
        restore(rig, edition / "stack.zip")

    return prepare


_RESTORINGS = {edition.name: _restoring(edition) for edition in EDITIONS}


@pytest.fixture(params=_RESTORINGS)
def restored(bare, request):
    bare.prepare(_RESTORINGS[request.param])
    return bare


@prepared
def carried_on(restored):
    """Bolt cuts its price to £3, the open day is run, and its month is settled with no evidence.

    Acme's contract is terminated. Bolt's is held, since it is now said to be in the BM.
    """
    restored.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 3, "PQR", OPEN_NOON)))
    assert restored.keep_time(MOVED_CLOSE) == ["Publish"]
    ended = (
        f"auctionUnit,deliveryStart,deliveryEnd,terminationReason\nACME-1,{OPEN_NOON},{OPEN_DAY}T12:30,Breach"
    )
    restored.send("evidence/operator/terminations.csv", ended)
    units = f"auctionUnit,registeredAuctionParticipant,bmUnit,effectiveFrom\nBOLT-1,Bolt plc,T_B,{OPEN_DAY}"
    restored.send("evidence/operator/units.csv", units)
    (case := Case(None, datetime.fromisoformat(OPEN_NOON))).meter(unit="BOLT-1")
    restored.send("evidence/providers/bolt/metering.csv", case.content("metering/meter.csv"))
    settle(restored, "2027-01-06")
    settle(restored, "2027-02-24")


def awards(rig, day):
    formed = rig.platform.contracts.formed(rig.platform.auctions.on(day))
    return [(each.unit, each.quantity_mw, each.price_pence) for each in formed]


def everything(rig):
    buckets = ("uploads", "outbox", "archive", "reports")
    return {f"{bucket}/{key}": data for bucket in buckets for key, data in rig.contents(bucket).items()}


def test_there_is_an_edition_of_todays_formats_with_each_rulebook():
    assert CURRENT in EDITIONS, "A format version has risen. Run: python -m tests.stored.make"
    results = {folder.name for edition in EDITIONS for folder in (edition / "results").iterdir()}
    assert results >= set(RULEBOOKS)


@pytest.mark.parametrize(
    "folder",
    [folder for edition in EDITIONS for folder in sorted((edition / "results").iterdir())],
    ids=lambda folder: f"{folder.parents[1].name}-{folder.name}",
)
def test_a_result_folder_opens_and_passes_the_audit(folder):
    """110 MW are wanted at £10. The offers are 60 MW at £4, 50 MW at £6 and 70 MW at £12."""
    result = api.read(folder)
    won = result.results_by_unit[["auctionUnit", "executedQuantity", "clearingPrice"]]
    assert won.values.tolist() == [["ACME-1", 60, 6], ["BOLT-1", 50, 6]]
    assert (result.cost, result.welfare) == (110 * 6 / 2, (60 * 6 + 50 * 4) / 2)


def test_the_published_day_passes_the_audit_and_its_contracts_stand(restored, tmp_path):
    for name, data in restored.report.items():
        (tmp_path / name).write_bytes(data)
    assert api.read(tmp_path).welfare == (12 * 6 + 8 * 4) / 2
    assert awards(restored, DAY) == [("ACME-1", 12, 600), ("BOLT-1", 8, 600)]
    assert restored.status()["state"] == "published"
    assert [each["notice"]["action"] for each in restored.log()][-1] == "move"


def test_the_portal_serves_the_old_day_beside_the_new(carried_on, monkeypatch):
    settings = {"REPORT_BUCKET": "reports", "DOWNLOAD_BUCKET": "none", "PORTAL_URL": "http://127.0.0.1"}
    for name, value in (settings | {"RULEBOOK": "eac"}).items():
        monkeypatch.setenv(name, value)

    def get(target):
        reply = carried_on.invoke("portal", gateway_event("GET", target))
        assert reply["statusCode"] == 200, reply
        return base64.b64decode(reply["body"]).decode() if reply["isBase64Encoded"] else reply["body"]

    current_site.cache_clear()
    try:
        names = {"rules": "eac", "day": DAY, "month": "2026-11", "package": current_site().package.name}
        for address in ADDRESSES:
            reply = carried_on.invoke("portal", gateway_event("GET", address.format(**names)))
            assert reply["statusCode"] in (200, 302), address
        assert f"reports/eac/{OPEN_DAY}/" in get("/")
        assert "£60.00" in get("/reports/eac/2026-11-01/")
        found = json.loads(
            get(f"/api/3/action/datastore_search?resource_id={resource_id('results_by_unit')}")
        )
    finally:
        current_site().close()
        current_site.cache_clear()
    rows = [(row["_id"], row["auctionUnit"], row["executedQuantity"]) for row in found["result"]["records"]]
    assert rows == [(1, "ACME-1", 12), (2, "BOLT-1", 8), (3, "ACME-1", 9), (4, "BOLT-1", 8)]


def test_the_open_day_clears_its_standing_orders_with_one_sent_since(carried_on):
    assert awards(carried_on, OPEN_DAY) == [("ACME-1", 9, 300), ("BOLT-1", 8, 300)]
    ids = [
        row["orderID"]
        for day in (DAY, OPEN_DAY)
        for name in ("sell_orders", "buy_orders")
        for row in rows_of(carried_on.platform.reports.read(f"reports/eac/{day}/{name}.csv"))
    ]
    assert len(set(ids)) == len(ids) == 6
    summary = rows_of(carried_on.platform.reports.read(f"reports/eac/{OPEN_DAY}/results_summary.csv"))
    assert [row["deliveryStart"][11:16] for row in summary if row["linkedServiceWindowID"]] == [
        "17:00",
        "17:30",
    ]


def test_settlement_issues_nothing_twice(restored):
    before = issued(restored)
    report = settle(restored, "2026-12-29")
    assert (report["complete"], report["statements"], report["invoices"]) == (True, 0, 0)
    after = issued(restored)
    documents = {name for name in before | after if name.startswith(("statement-", "invoice-", "payments"))}
    assert {name: after[name] for name in documents} == {name: before.get(name) for name in documents}
    assert payments(restored) == NOVEMBER
    stated = [rows_of(data) for name, data in before.items() if re.fullmatch(r"statement-.*\.csv", name)]
    assert [sum(Decimal(row["amount"]) for row in rows) for rows in stated] == [net for *_, net in NOVEMBER]


def test_the_next_months_invoices_are_numbered_on(carried_on):
    assert payments(carried_on) == NOVEMBER
    assert payments(carried_on, "2027-01") == [(3, "Acme Ltd", 0)]


def test_an_old_month_is_assessed_again_from_its_stored_evidence(restored):
    """Acme's £36 is taken back. Bolt's pay is worked out afresh, to the same sum, so it has no adjustment."""
    span = "2026-11-01T12:00,2026-11-01T12:30"
    findings = f"auctionUnit,deliveryStart,deliveryEnd,reason\nACME-1,{span},Tripped\nBOLT-1,{span},Tripped"
    restored.send("evidence/operator/unavailability.csv", findings)
    restored.send("evidence/operator/base_rates.csv", "effectiveFrom,baseRatePercent\n2026-01-01,0")
    restored.send("evidence/operator/vat.csv", VAT)
    assert settle(restored, "2027-01-28")["problems"] == []
    assert payments(restored, "2026-12") == [(3, "Acme Ltd", -36)]


def test_every_object_has_a_version_or_a_reason_to_need_none(carried_on):
    stored = everything(carried_on)
    listed = {
        str(PurePosixPath(key).with_name(resource["path"]))
        for key, data in stored.items()
        if key.endswith("/datapackage.json")
        for resource in json.loads(data)["resources"]
    }
    known = re.compile("|".join([*kinds.VERSIONED, *kinds.UNVERSIONED]))

    def is_covered(key):
        stem, _, suffix = key.rpartition(".")
        is_a_rendering = suffix in ("txt", "html", "csv") and f"{stem}.json" in stored
        return known.fullmatch(key) or key in listed or is_a_rendering

    assert [key for key in stored if not is_covered(key)] == [], "Add the kind to tests/stored/kinds.py"


def test_every_kind_of_object_opens_and_is_refused_in_a_later_version(carried_on):
    stored = everything(carried_on)
    for pattern, (read, make_later) in kinds.VERSIONED.items():
        own = [data for key, data in stored.items() if re.fullmatch(pattern, key)]
        assert own, pattern
        for data in own:
            read(data)
            with pytest.raises((NewerFormatError, Refusal), match=r"a later one|a newer reserve-auction"):
                read(make_later(data))


def test_every_item_is_refused_in_a_later_version(carried_on):
    stores = stores_of(carried_on)
    for name in ("Auction", "Submission", "Contract", "Settlement"):
        table, items = DynamoTable(carried_on.dynamodb, name), stores.items(f"{name}Table")
        assert items
        for item in items:
            key = ItemKey(item["pk"]["S"], item["sk"]["S"])
            assert table.get(key)
            stores.put(f"{name}Table", item | {"format_version": {"N": str(kinds.LATER)}})
            with pytest.raises(NewerFormatError, match="use the release that wrote it"):
                table.get(key)


def test_a_later_releases_orders_stop_the_close_and_are_not_left_out(restored):
    (*_, bolts) = restored.platform.ledger.entries(restored.platform.auctions.on(OPEN_DAY), "bolt")
    archive = restored.platform.archive
    archive.replace(bolts.submission_key, kinds.later_gzip(archive.read(bolts.submission_key)))
    restored.clock.time = MOVED_CLOSE
    with pytest.raises(StageError, match="format version 9, but this release reads only up to"):
        restored.run({"service_day": str(OPEN_DAY)})
    assert archive.find(f"auctions/eac/{OPEN_DAY}/book.zip") is None
