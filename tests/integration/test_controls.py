"""The operator's actions. 20 MW is bid at £10, and ACME-1 offers 12 MW at £4."""

import json
from datetime import timedelta

import pytest

from reserve_auction.formats.records.actions import ActionNotice, Audience, LoggedAction
from reserve_auction.formats.records.parties import Party
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction import clearing
from reserve_auction.stages.notifications.announcements import logging_steps
from reserve_auction.stages.schedules import timekeeper
from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import (
    CLOSES,
    DAY,
    HALF_PAST,
    MINUTE,
    NOON,
    OPENS,
    REPORT,
    SECOND,
    buys,
    link,
    prepared,
    rows_of,
    sample_event,
    sells,
    underpaying,
)

BOLT = "providers/bolt/orders.csv"
EIGHT_MW = sells(("BOLT-1", 8, 6))
ACME_ALONE = [("ACME-1", 12, 400)]
GATE = "gates/eac/2026-11-01/gate.json"
LATER_TIMES = {"closes": "2026-10-31T14:20:00Z", "results_due": "2026-10-31T14:50:00Z"}
BOTH = [("ACME-1", 12, 600), ("BOLT-1", 8, 600)]


@pytest.fixture(autouse=True)
def no_other_gates(monkeypatch):
    """The timekeeper would open a fortnight of them in every test. That is for test_sweep.py."""
    monkeypatch.setattr(timekeeper, "sweep_gates", lambda *_: None)


@prepared
def market(rig):
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)))


def refusal(reply):
    assert reply["actions"] == []
    return " ".join(fault["expected"] for fault in reply["faults"])


def order_ids(receipt):
    return {entry["row"]: str(entry["id"]) for entry in receipt["ids"] if entry["column"] == "orderID"}


def test_a_later_close_stands_the_usual_run_down_and_starts_its_own(market):
    request = sample_event("operator_request")
    assert market.invoke("control", request)["actions"] == market.invoke("control", request)["actions"]
    assert market.run_on_schedule() == "Stood down"
    assert market.send(BOLT, EIGHT_MW, CLOSES + 30 * MINUTE - SECOND)["status"] == "accepted"
    assert market.keep_time() == []
    assert market.send(BOLT, sells(("BOLT-1", 8, 1)), CLOSES + 30 * MINUTE)["status"] == "refused"
    assert market.keep_time() == ["Publish"]
    assert market.keep_time(CLOSES + 32 * MINUTE) == []
    assert market.awards() == BOTH

    gate = json.loads(market.platform.reports.read(GATE))
    assert (gate["closes"], gate["results_due"]) == ("2026-10-31T14:30:00Z", "2026-10-31T15:00:00Z")
    assert [entry["notice"]["action"] for entry in market.log()] == ["register", "buy_orders", "move"]
    for home in ("providers/acme", "providers/bolt"):
        assert [notice["reason"] for notice in market.notices(home)] == [request["reason"]]


def test_an_earlier_close_runs_early_and_the_usual_run_then_changes_nothing(market):
    market.act("move", closes=CLOSES - 60 * MINUTE)
    assert market.send(BOLT, EIGHT_MW, CLOSES - 60 * MINUTE)["status"] == "refused"
    assert market.keep_time() == ["Publish"]
    published = market.contents("reports", REPORT)
    assert market.run_on_schedule() == "Publish"
    assert (market.contents("reports", REPORT), market.awards()) == (published, ACME_ALONE)


@pytest.mark.parametrize("shift", [-60 * MINUTE, 60 * MINUTE])
def test_a_moved_opening_moves_the_gate_and_its_publication(rig, shift):
    rig.clock.time = OPENS - 120 * MINUTE
    rig.act("move", opens=OPENS + shift)
    rig.clock.time = OPENS + shift - SECOND
    rig.invoke("open_gate")
    assert rig.send(BOLT, EIGHT_MW, rig.clock.time)["status"] == "refused"
    rig.keep_time()
    assert rig.platform.reports.find("gates/eac/2026-11-01/windows.csv") is None
    assert rig.send(BOLT, EIGHT_MW)["status"] == "accepted"
    rig.keep_time()
    assert rig.platform.reports.find("gates/eac/2026-11-01/windows.csv")


@pytest.mark.parametrize(("minutes", "search_s"), [(10, 600 - 3 - 240), (90, 600)])
def test_results_come_at_their_moved_time(market, monkeypatch, minutes, search_s):
    monkeypatch.setenv("SEARCH_SECONDS", "600")
    given, engine = [], clearing.clear
    monkeypatch.setattr(clearing, "clear", lambda *all_: given.append(all_[2].seconds) or engine(*all_))
    market.act("move", results=CLOSES + minutes * MINUTE)
    assert market.run_on_schedule() == "Stood down"
    assert market.keep_time(CLOSES + minutes * MINUTE - SECOND) == []
    assert market.contents("outbox", "providers/acme/results/") == market.contents("reports", REPORT) == {}
    assert market.keep_time(CLOSES + minutes * MINUTE) == ["Publish"]
    assert (market.awards(), given) == (ACME_ALONE, [search_s])


def test_an_action_that_cannot_be_taken_says_why_and_leaves_no_trace(market):
    before = market.auction
    for request, terms, cause in (
        ("move", {"closes": CLOSES, "reason": " "}, "a reason"),
        ("move", {}, "at least one of"),
        ("move", {"opens": CLOSES}, "the gate opened at"),
        ("move", {"closes": OPENS + MINUTE}, "at least a minute from now"),
        ("move", {"results": CLOSES}, "in that order"),
        ("move", {"closes": CLOSES + timedelta(hours=8, minutes=30)}, "in that order"),
        ("move", {"closes": "2026-10-31T15:00:00"}, "timezone"),
        ("reopen", {"until": CLOSES + MINUTE}, "move that time instead"),
        ("revise", {}, "a published report"),
        ("admit", {"upload_id": "0" * 32}, "the upload id from a receipt"),
        ("admit", {"upload_id": "zzz"}, "32 letters and digits"),
        ("cancel_orders", {"order_ids": ["999"]}, "an order that stands"),
        ("dance", {}, "a sound request"),
    ):
        assert cause in refusal(market.act(request, **terms))
    assert (market.auction, len(market.log())) == (before, 2)


def test_a_reopened_gate_takes_new_files_but_none_received_while_it_was_shut(market):
    assert market.run_on_schedule(until="Results") == "Results"
    shut_out = market.put("providers/acme/late.csv", sells(("ACME-1", 20, 1)))
    assert "reopen it instead" in refusal(market.act("move", closes=CLOSES + 20 * MINUTE))
    market.act("reopen", until=CLOSES + 20 * MINUTE)
    assert market.invoke("results", {"service_day": "2026-11-01", "attempt": 1})["stood_down"]
    market.deliver(shut_out)
    assert "was shut from" in market.receipt(shut_out)["faults"][0]["expected"]
    assert market.send(BOLT, EIGHT_MW)["status"] == "accepted"
    assert market.keep_time(CLOSES + 20 * MINUTE) == ["Publish"]
    assert market.awards() == BOTH


@pytest.mark.parametrize(
    ("action", "at", "terms", "changes"),
    [
        ("move", CLOSES - 60 * MINUTE, {"closes": CLOSES + 20 * MINUTE}, LATER_TIMES),
        ("reopen", CLOSES + MINUTE, {"until": CLOSES + 20 * MINUTE}, LATER_TIMES),
        ("cancel_auction", CLOSES - 60 * MINUTE, {}, {"cancelled": True}),
    ],
    ids=["move", "reopen", "cancel_auction"],
)
def test_an_action_that_changes_a_gate_refreshes_its_public_times(market, action, at, terms, changes):
    market.invoke("open_gate")  # Otherwise the action would open it, and so publish the times anyway.
    before = json.loads(market.platform.reports.read(GATE))
    market.clock.time = at
    assert market.act(action, **terms)["faults"] == []
    assert before != json.loads(market.platform.reports.read(GATE)) == before | changes


def test_a_logged_action_that_this_release_does_not_know_is_announced_and_refreshes_nothing(market):
    market.invoke("open_gate")
    notice = ActionNotice(
        action_id="from-later",
        action="suspend",
        at=market.clock.time,
        service_days=(DAY,),
        summary="The auction is suspended.",
        reason="An incident",
    )
    logged = LoggedAction(notice=notice, by="desk", audience=Audience(parties=(Party("acme"),)))
    assert market.platform.log.commit(logging_steps(market.platform, logged))
    assert market.keep_time(market.clock.time + 2 * MINUTE) == []
    assert [each["action"] for each in market.notices("providers/acme")] == ["suspend"]
    assert market.log()[-1]["notice"]["action"] == "suspend"
    assert len(market.cloud.objects("reports")[GATE]) == 1


def test_a_late_file_is_admitted_once_and_only_if_it_keeps_every_other_rule(market):
    too_big = market.send(BOLT, sells(("BOLT-1", 51, 6)), CLOSES)
    late = market.put(BOLT, EIGHT_MW)
    market.deliver(late)
    market.run_on_schedule(until="Results")
    assert "capacity" in refusal(market.act("admit", upload_id=too_big["upload_id"]))
    market.act("admit", upload_id=late.version.upload_id, reason="Our outage")
    assert "has been accepted" in refusal(market.act("admit", upload_id=late.version.upload_id))
    assert market.keep_time() == ["Publish"]
    assert market.awards() == BOTH
    second = json.loads(
        market.platform.outbox.read(storage_keys.receipt_stem(late.version) + ".admitted.json")
    )
    assert (second["status"], second["admitted_because"]) == ("accepted", "Our outage")
    assert (len(market.notices("providers/bolt")), market.notices("providers/acme")) == (1, [])


def test_buy_orders_change_after_the_close_only_by_an_action_that_everyone_hears_of(market):
    market.send(BOLT, EIGHT_MW)
    late = market.send("operator/buy_orders/less.csv", buys((12, "9.87", NOON)), CLOSES)
    links = market.send("operator/withdrawals/x.csv", "serviceDay,withdraw\n2026-11-01,linked_windows")
    assert late["status"] == links["status"] == "refused"
    assert "the buy orders of one day" in refusal(market.act("admit", upload_id=links["upload_id"]))
    market.act("admit", upload_id=late["upload_id"])
    (notice,) = market.notices("providers/acme")
    assert notice["paragraph"] == "8.5"
    assert not any(b"9.87" in data for data in market.contents("outbox", "providers/").values())
    market.keep_time()
    assert market.awards() == ACME_ALONE


def test_a_cancelled_parent_takes_its_loop_and_a_cancelled_child_only_itself(market):
    text = f"""auctionUnit,basketID,orderType,quantity,priceLimit,auctionProduct,deliveryStart,loopedBasketID
BOLT-1,a,PARENT,1,1,PQR,{NOON},loop
BOLT-1,b,PARENT,1,1,PQR,{HALF_PAST},loop
BOLT-1,c,PARENT,8,6,PQR,{NOON},
BOLT-1,c,CHILD,9,1,PQR,{NOON},"""
    ids = order_ids(market.send(BOLT, text))
    market.run_on_schedule(until="Results")
    market.act("cancel_orders", order_ids=[ids[2], ids[5]])
    assert market.standing("providers/bolt")["cancelled_order_ids"] == [ids[2], ids[3], ids[5]]
    assert market.standing()["cancelled_order_ids"] == market.notices("providers/acme") == []
    assert market.notices("providers/bolt")[0]["paragraph"] == "9.14.2"
    market.keep_time()
    assert market.awards() == BOTH


def test_no_cancellation_leaves_a_link_uneven_or_names_two_senders(rig):
    bids = order_ids(rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON), (20, 10, HALF_PAST))))
    rig.send("operator/linked_windows/links.csv", link())
    offers = order_ids(rig.send(BOLT, sells(("BOLT-1", 8, 6), ("BOLT-1", 8, 6, "PQR", HALF_PAST))))
    for ids in (bids, offers):
        assert "cancelled too" in refusal(rig.act("cancel_orders", order_ids=[ids[2]]))
    assert "one sender" in refusal(rig.act("cancel_orders", order_ids=[*bids.values(), *offers.values()]))
    rig.act("cancel_orders", order_ids=list(bids.values()))
    assert [notice["action"] for notice in rig.notices("providers/bolt")] == ["linked_windows"]
    assert rows_of(rig.finish()["buy_orders.csv"]) == []


def test_an_auction_that_is_cancelled_as_it_is_about_to_be_published_forms_no_contracts(market, monkeypatch):
    market.run_on_schedule(until="Publish")
    assert "results have gone out" in refusal(market.act("reopen", until=CLOSES + 30 * MINUTE))
    reach = market.platform.auctions.reach

    def just_too_late(*arguments):
        market.act("cancel_auction")
        return reach(*arguments)

    monkeypatch.setattr(market.platform.auctions, "reach", just_too_late)
    assert market.invoke("publish")["stood_down"]
    assert (market.run_on_schedule(), market.keep_time()) == ("Stood down", [])
    assert market.contents("reports", REPORT) == {}
    assert market.dynamodb.scan(TableName="Contract")["Items"] == []
    assert market.standing()["auction_cancelled"] and market.status()["state"] == "cancelled"
    assert "cancelled" in market.send(BOLT, EIGHT_MW)["faults"][0]["expected"]


def test_a_rerun_replaces_a_result_that_failed_its_audit_but_never_a_contract(market, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(clearing, "clear", underpaying(clearing.clear))
        assert market.run_on_schedule() == "Audit failed"
    assert market.status()["state"] == "audit failed" and market.status()["breaches"]
    late = market.send(BOLT, EIGHT_MW)
    market.act("rerun")
    assert market.keep_time() == ["Publish"]
    published = market.contents("reports", REPORT)

    for request, terms in (
        ("rerun", {"afresh": True}),
        ("reopen", {"until": CLOSES + 30 * MINUTE}),
        ("admit", {"upload_id": late["upload_id"]}),
        ("cancel_orders", {"order_ids": ["2"]}),
        ("cancel_auction", {}),
    ):
        assert "contracts have formed" in refusal(market.act(request, **terms))
    monkeypatch.setattr(clearing, "clear", None)
    market.act("rerun")
    assert market.keep_time() == ["Publish"]
    assert (market.contents("reports", REPORT), market.awards()) == (published, ACME_ALONE)


def test_each_revision_keeps_the_earlier_ones_and_says_why(market):
    first = market.finish()
    assert "a unit that has a contract" in refusal(market.act("revise", corrections={"X": {"postCode": ""}}))
    assert "a sound corrections" in refusal(
        market.act("revise", corrections={"ACME-1": {"clearingPrice": "9"}})
    )
    market.act("revise", corrections={"ACME-1": {"postCode": "=AB1"}}, reason="No postcode")
    market.act("revise", corrections={"ACME-1": {"technologyType": "Wind"}}, reason="Not a battery")
    market.keep_time()
    assert {name: market.platform.reports.read(REPORT + name) for name in first} == first
    (original,) = rows_of(first["results_by_unit.csv"])
    for number, reason, technology in ((2, "No postcode", "Batteries"), (3, "Not a battery", "Wind")):
        folder = f"{REPORT}revisions/{number}/"
        manifest = json.loads(market.platform.reports.read(folder + "datapackage.json"))
        assert (manifest["revision"], manifest["reason"]) == (number, reason)
        revised = rows_of(market.platform.reports.read(folder + "results_by_unit.csv"))
        assert revised == [original | {"postCode": "'=AB1", "technologyType": technology}]


def test_an_action_whose_function_died_is_still_told_and_run(market, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(StageError):
        patch.setattr(timekeeper, "do_what_is_due", lambda *_: 1 / 0)
        market.act("move", closes=CLOSES - 60 * MINUTE)
    assert market.notices("providers/acme") == []
    market.keep_time(market.clock.time + 2 * MINUTE)
    assert len(market.notices("providers/acme")) == 1


def test_a_close_that_is_moved_as_it_seals_the_log_does_not_seal_it(market, monkeypatch):
    reach = market.platform.auctions.reach

    def after_a_reopening(*arguments):
        market.act("reopen", until=CLOSES + 20 * MINUTE)
        return reach(*arguments)

    monkeypatch.setattr(market.platform.auctions, "reach", after_a_reopening)
    assert market.run_on_schedule() == "Stood down"
    assert market.send(BOLT, EIGHT_MW)["status"] == "accepted"


def test_the_status_lists_every_open_gate_and_each_upload_without_a_receipt(market):
    market.invoke("open_gate")
    waiting = market.put(BOLT, EIGHT_MW)
    reply = market.invoke("control", {"request": "status"})
    assert [each["service_day"] for each in reply["auctions"]][::14] == ["2026-10-18", "2026-11-01"]
    last = reply["auctions"][-1]
    facts = [last[name] for name in ("state", "failure", "providers", "sell_rows", "buy_orders", "links")]
    assert facts == ["open", None, 1, 1, 1, 0]
    assert [each["upload_id"] for each in reply["unanswered"]] == [waiting.version.upload_id]


def test_the_status_says_why_a_run_failed_and_a_rerun_goes_on_from_there(market):
    market.run_on_schedule(until="Clear")
    assert market.status()["failure"] == "No recent run is for this day"
    arn = market.platform.runs.start_once("scheduled", market.auction.service_day)
    assert market.status()["failure"] is None
    market.stepfunctions.stop_execution(executionArn=arn)
    assert (market.status()["state"], market.status()["failure"]) == ("clearing", "ABORTED")
    (rerun,) = market.act("rerun")["runs"]
    assert rerun != arn and "Publish" in market.keep_time()
    assert (market.status()["state"], market.auction.attempt, market.awards()) == ("published", 1, ACME_ALONE)


def test_a_file_of_the_operators_needs_a_reason(rig):
    receipt = rig.send("operator/buy_orders/bids.csv", buys((1, 1, NOON)), reason="")
    assert "--metadata reason=" in receipt["faults"][0]["expected"]
