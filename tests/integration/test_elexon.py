"""Elexon's data in the stack. Acme has 12 MW of PQR at noon on 1 November, at £4/MW/h, and is a BM unit."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest

from reserve_auction.stages.telemetry import StageError
from tests.elexon_server import Reply, elexon, waits  # noqa: F401
from tests.integration.elexon_rig import Fetcher, datasets_in, days_in
from tests.integration.rig import REGISTER, prepared, sells
from tests.integration.settlement_rig import NOON, accept, evidence_of, payments, settle

IDS = ("T_ACME-1", "ACMEB-1")
DAY = timedelta(days=1)
PAID = [(1, "Acme Ltd", Decimal(12 * 4) / 2)]
PROFILES = {"PN", "MELS", "MILS", "BOD"}


def units(bm_unit, *others):
    rows = [f"ACME-1,Acme Ltd,{bm_unit}", *(f"BOLT-1,Bolt plc,{each}" for each in others)]
    return "\n".join(["auctionUnit,registeredAuctionParticipant,bmUnit", *rows])


@prepared
def metered(rig):
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)))
    rig.finish()
    accept(rig, "operator/units.csv", units(IDS[1]))
    accept(rig, "providers/acme/meter.csv", evidence_of("ACME-1", 12)["metering/meter.csv"], NOON + DAY / 4)


@pytest.fixture
def api(elexon):  # noqa: F811
    elexon.list_unit(*IDS)
    elexon.battery(IDS, NOON, 1, NOON - 900 * DAY)
    for day in range(1, 12):
        elexon.idle(IDS, NOON + day * DAY, 1)
    return elexon


@pytest.fixture
def fetcher(metered, api, monkeypatch):
    monkeypatch.setattr("reserve_auction.aws.clients.connect", lambda: metered.cloud.clients)
    monkeypatch.setenv("UPLOAD_BUCKET", "uploads")
    monkeypatch.setenv("ELEXON_API", api.url)
    return Fetcher(metered)


def days_to_plan(rig):
    return [day["service_day"] for day in rig.invoke("survey", {})["days"]]


@pytest.mark.parametrize("named", IDS)
def test_the_list_of_units_joins_rows_that_were_uploaded_under_either_id(metered, api, named):
    accept(metered, "operator/units.csv", units(named))
    for row in api.rows:  # With only Elexon's id, a chunk is as every earlier release stored it.
        row["bmUnit" if row["dataset"] in ("PN", "SEL") else "nationalGridBmUnit"] = None
    accept(
        metered, "operator/replies.json", json.dumps([row for row in api.rows if row["dataset"] != "BOALF"])
    )
    settle(metered, "2026-11-02")
    assert days_to_plan(metered) == []
    accept(metered, "operator/all.json", json.dumps(api.units))
    assert days_to_plan(metered) == ["2026-11-01"]
    settle(metered, "2026-12-24")
    assert payments(metered) == PAID


def test_what_is_fetched_is_settled(metered, api, fetcher):
    api.fail(Reply(429, headers=(("Retry-After", "3"),)), Reply(body=b"[", missing_bytes=5), route="BOD")
    assert days_in(fetcher.run("2026-11-02")) == {"2026-11-01"}
    assert fetcher.reply == {"uploads": 3, "empty": []}
    settle(metered, "2026-12-24")
    assert payments(metered) == PAID


def test_with_no_address_nothing_is_called(api, fetcher, monkeypatch):
    monkeypatch.setenv("ELEXON_API", "")
    assert (fetcher.run("2026-11-02"), api.requests) == ([], [])


def test_standing_data_is_sent_once_and_then_only_changes(metered, api, fetcher):
    assert len(datasets_in(fetcher.run("2026-11-02")) - PROFILES) == 11 + 1
    assert fetcher.run() == []
    assert datasets_in(fetcher.run("2026-11-03")) == PROFILES
    settle(metered, "2026-11-03")
    assert datasets_in(fetcher.run("2026-11-04")) == PROFILES
    assert days_to_plan(metered) == ["2026-11-02", "2026-11-03"]
    settle(metered, "2026-11-04")
    change = api.declare("SEL", IDS, NOON + 3 * DAY, 1)
    assert [change] in fetcher.run("2026-11-05")
    assert days_to_plan(metered) == ["2026-11-03", "2026-11-04"]
    assert datasets_in(fetcher.run("2026-11-06")) == PROFILES
    assert sum("snapshotAt" in query for _, query in api.requests) == 2


def test_missed_days_and_their_changes_are_caught_up(api, fetcher):
    fetcher.run("2026-11-02")
    change = api.declare("NDZ", IDS, NOON + DAY, 1)
    uploads = fetcher.run("2026-11-12")
    assert days_in(uploads) == {f"2026-11-{day:02}" for day in range(2, 12)} and [change] in uploads


def test_a_first_run_goes_back_to_the_first_day_with_contracts(fetcher):
    assert days_in(fetcher.run("2026-11-04")) == {"2026-11-01", "2026-11-02", "2026-11-03"}


def test_a_late_correction_is_sent_and_wins(metered, api, fetcher):
    (limit, *_) = (row for row in api.rows if row["dataset"] == "MELS")
    limit.update(levelFrom=5, levelTo=5)
    fetcher.run("2026-11-02")
    limit.update(levelFrom=12, levelTo=12)
    assert days_in(fetcher.run("2026-11-03")) == {"2026-11-01", "2026-11-02"}
    settle(metered, "2026-12-24")
    assert payments(metered) == PAID


def test_the_registers_units_are_fetched_too_and_an_empty_one_is_named(metered, api, fetcher):
    register = (
        REGISTER.replace("Type", "Type,bmUnit").replace("ies\n", "ies,\n").replace("Gas", "Gas,T_BOLT-1")
    )
    assert metered.send("operator/register/register.csv", register)["faults"] == []
    api.idle(IDS, NOON + 49 * DAY, 1)
    fetcher.run("2026-12-21")
    assert fetcher.reply["empty"] == ["T_BOLT-1"]


def test_a_run_that_is_stopped_fails_and_the_next_goes_on(api, fetcher):
    with pytest.raises(StageError, match="Time ran out"):
        fetcher.run("2026-11-03", remaining_s=60)
    api.upset = lambda asked: "/PN/" in asked.route and "10-31" in asked.query["from"][0] and Reply(503)
    with pytest.raises(StageError, match="PN/stream answered 503"):
        fetcher.run()
    assert days_in(fetcher.deliver()) == {"2026-11-02"}
    api.fail()
    uploads = fetcher.run()
    assert (days_in(uploads), datasets_in(uploads)) == ({"2026-11-01"}, PROFILES)


def test_an_upload_is_not_repeated_if_its_record_was_lost(metered, fetcher, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(type(metered.platform.progress), "note_done", lambda *_: None)
        assert len(fetcher.run("2026-11-02")) == 3
    assert fetcher.run() == []


def test_a_day_with_nothing_fails_and_is_asked_for_again(api, fetcher):
    api.upset = lambda asked: asked.route.split("/")[2] in PROFILES and Reply(body=b"[]")
    with pytest.raises(StageError, match="no PN for any BM unit on 2026-11-01"):
        fetcher.run("2026-11-02")
    api.fail()
    assert "2026-11-01" in days_in(fetcher.run("2026-11-12"))


def test_rows_that_intake_would_refuse_fail_the_run_and_hold_up_no_other_day(api, fetcher):
    bad = api.profile("PN", IDS, NOON + DAY, NOON, 0)
    with pytest.raises(StageError, match=r"2026-11-02.*timeTo"):
        fetcher.run("2026-11-03")
    assert days_in(fetcher.deliver()) == {"2026-11-01"}
    api.rows.remove(bad)
    assert days_in(fetcher.run()) == {"2026-11-02"}
