"""Settlement in the stack. Acme has 12 MW and Bolt 8 MW of PQR at noon on 1 November, at £6/MW/h.

November's Business Day 8 is 10 December and its 18th is 24 December. Payment is due on 5 January.
"""

import json
from datetime import timedelta
from decimal import Decimal
from itertools import count

import pytest

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.tables import DynamoTable
from reserve_auction.settlement.steps import assessing, lookups
from reserve_auction.settlement.store.accounts import Accounts
from tests.integration.rig import CLOSES, REGISTER, SECOND, prepared, rows_of, sells
from tests.integration.settlement_rig import (
    ACME,
    BOLT,
    MACHINE,
    NOON,
    PAID,
    UNITS,
    VAT,
    accept,
    evidence_of,
    finding,
    hold_auction,
    issued,
    morning,
    payments,
    send_delivery_evidence,
    settle,
)
from tests.unit.settlement.cases import Case, but, changed_terms, flat

RATE = "effectiveFrom,baseRatePercent\n2026-01-01,10\n"


@prepared
def published(rig):
    hold_auction(rig)


@pytest.fixture
def terms(monkeypatch, tmp_path):
    """Gives a function that deploys the terms with a change."""

    def deploy(changes):
        monkeypatch.setattr(lookups, "load_terms", lambda _: changed_terms(tmp_path, changes))
        lookups.terms_of.cache_clear()

    yield deploy
    lookups.terms_of.cache_clear()


@prepared
def delivered(published):
    accept(published, "operator/units.csv", UNITS)
    send_delivery_evidence(published)


def test_the_stack_issues_the_very_files_that_settle_writes(published, tmp_path):
    case = Case(tmp_path, NOON)
    case.instruct([(5, 0), (6, 8), (20, 8), (21, 0)], unit="BOLT-1")
    accept(published, "operator/units.csv", UNITS)
    files = send_delivery_evidence(published, bolts_level=but(flat(0), 6, 20, 6))
    accept(published, "operator/instructions.csv", case.content("instructions.csv"))
    assert settle(published, "2026-12-09")["statements"] == 0
    assert issued(published) == {}
    assert [settle(published, day)["invoices"] for day in ("2026-12-10", "2026-12-23", "2026-12-24")] == [
        0,
        0,
        2,
    ]

    (tmp_path / "results_by_unit.csv").write_bytes(published.report["results_by_unit.csv"])
    (tmp_path / "units.csv").write_text(UNITS)
    (tmp_path / "vat.csv").write_text(VAT)
    for sender, own in files.items():
        for name, data in own.items():
            (folder := tmp_path / name.split("/")[0].removesuffix(".csv")).mkdir(exist_ok=True)
            (folder / f"{sender}.csv").write_bytes(data)
    assert issued(published) == case.settle().files
    # Bolt gave 6 MW of 8 for 14 minutes at £120/MWh, and so forfeits its window.
    assert payments(published) == [(1, "Acme Ltd", ACME), (2, "Bolt plc", Decimal(6 * 14 * 120) / 60)]
    own = issued(published, "providers/acme")
    assert len(own) == 5 and own == {name: data for name, data in issued(published).items() if "acme" in name}


def test_a_month_that_is_run_again_assesses_nothing_and_pays_once(delivered, monkeypatch):
    settle(delivered, "2026-12-24")
    before = delivered.contents("outbox", "operator/settlement/")
    monkeypatch.setattr(assessing, "assess_unit", None)
    accept(delivered, "operator/units.csv", UNITS)
    again = settle(delivered, "2026-12-29")
    assert (again["complete"], again["statements"], again["invoices"]) == (True, 0, 0)
    assert delivered.invoke("survey", {})["days"] == []
    assert delivered.contents("outbox", "operator/settlement/") == before
    assert payments(delivered) == PAID


@pytest.mark.parametrize("overtaken_at", [1, 2])
def test_a_run_that_is_overtaken_just_before_it_issues_adds_nothing(delivered, monkeypatch, overtaken_at):
    enter, calls = Accounts.enter, count(1)

    def overtaken(accounts, entry):
        if next(calls) == overtaken_at:
            settle(delivered)
        return enter(accounts, entry)

    monkeypatch.setattr(Accounts, "enter", overtaken)
    settle(delivered, "2026-12-24")
    assert payments(delivered) == PAID
    assert len(issued(delivered)) == 18


def test_two_providers_that_reach_for_one_number_get_one_each(delivered, monkeypatch):
    settle(delivered, "2026-12-10")
    delivered.clock.time = morning("2026-12-24")
    run, enter, calls = delivered.invoke("survey", {})["run"], Accounts.enter, count()

    def overtaken(accounts, entry):
        if not next(calls):
            delivered.invoke("issue", {"run": run, "account": 1})
        return enter(accounts, entry)

    monkeypatch.setattr(Accounts, "enter", overtaken)
    settle(delivered)
    assert payments(delivered) == [(1, "Bolt plc", BOLT), (2, "Acme Ltd", ACME)]


def test_late_evidence_revises_a_statement_and_a_stale_run_cannot_undo_it(delivered):
    settle(delivered, "2026-12-10")
    original, stale = issued(delivered, "providers/acme"), delivered.invoke("survey", {})["run"]
    accept(delivered, "operator/finding.csv", finding())
    assert settle(delivered, "2026-12-14")["statements"] == 1
    delivered.invoke("issue", {"run": stale, "account": 0})
    now = issued(delivered, "providers/acme")
    assert len(now) == 6 and original.items() <= now.items()
    settle(delivered, "2026-12-24")
    assert payments(delivered) == [(1, "Acme Ltd", 0), (2, "Bolt plc", BOLT)]


def test_an_invoiced_month_is_adjusted_once_with_interest_and_can_be_adjusted_back(delivered):
    settle(delivered, "2026-12-24")
    accept(delivered, "operator/finding.csv", finding())
    (problem,) = settle(delivered, "2027-01-13")["problems"]
    assert "Acme Ltd" in problem and "base rate" in problem
    accept(delivered, "operator/rates.csv", RATE)
    assert settle(delivered, "2027-01-27")["invoices"] == 1
    assert settle(delivered, "2027-02-10")["statements"] == 0
    # 10% on £36 is 28.6p from 5 January to 3 February, and 58.2p to 5 March.
    assert payments(delivered, "2026-12") == [(3, "Acme Ltd", -ACME - Decimal("0.29"))]
    accept(delivered, "operator/finding.csv", finding("false"))
    settle(delivered, "2027-02-26")
    assert payments(delivered, "2027-01") == [(4, "Acme Ltd", ACME + Decimal("0.58"))]
    assert payments(delivered) == PAID


def test_a_transfer_that_both_providers_sign_pays_the_receiver(published):
    accept(published, "operator/units.csv", UNITS + "ACME-2,Acme Ltd,\n")
    notice = "auctionUnit,auctionProduct,deliveryStart,deliveryEnd,toUnit,signedBy\n"
    notice += "BOLT-1,PQR,2026-11-01T12:00,2026-11-01T12:30,ACME-2,"
    accept(published, "providers/bolt/transfer.csv", notice + "Bolt plc")
    accept(published, "providers/acme/transfer.csv", notice + "Acme Ltd")
    for name, data in evidence_of("ACME-2", 8).items():
        accept(published, f"providers/acme/{name}", data)
    send_delivery_evidence(published)
    settle(published, "2026-12-24")
    assert payments(published) == [(1, "Acme Ltd", ACME + BOLT)]


def test_a_dynamic_parameter_reopens_only_the_days_that_it_can_affect(delivered):
    settle(delivered, "2026-12-01")
    for since, days in (("2026-11-05", []), ("2026-10-01", ["2026-11-01"])):
        setting = {"dataset": "SEL", "bmUnit": "T_U", "time": f"{since}T00:00:00Z", "level": 0}
        accept(delivered, "operator/SEL.json", json.dumps({"data": [setting]}))
        assert [day["service_day"] for day in delivered.invoke("survey", {})["days"]] == days


def test_the_register_gives_the_units_and_prevails_over_a_row_that_contradicts_it(published):
    receipt = accept(
        published, "operator/units.csv", UNITS.replace("ACME-1,Acme Ltd,\n", "").replace("Bolt plc", "Bolt")
    )
    said = "units gives BOLT-1 the registeredAuctionParticipant Bolt, but the register has Bolt plc"
    said += ", which is used"
    assert [each["cause"] for each in receipt["warnings"]] == [said]
    send_delivery_evidence(published)
    assert settle(published, "2026-12-24")["problems"] == [f"Bolt plc: {said}."]
    assert payments(published) == PAID


def test_a_held_unit_is_reported_first_in_every_run_and_is_paid_when_the_data_comes(published):
    accept(published, "operator/units.csv", UNITS.replace("Acme Ltd,", "Acme Ltd,T_U"))
    send_delivery_evidence(published)
    for day in ("2026-11-03", "2026-11-04", "2026-12-24"):
        report = settle(published, day)
        (problem,) = report["problems"]
        assert problem.startswith("ACME-1 of Acme Ltd: £36.00 on 2026-11-01 is held until the operator")
    notices = published.contents("outbox", "operator/notices/settlement/2026")
    assert all(
        b"\n1 unit held for missing data" in data for key, data in notices.items() if key.endswith(".txt")
    )
    assert payments(published) == [(1, "Bolt plc", BOLT)]
    (case := Case(None, NOON)).bm()
    accept(
        published,
        "operator/bm.json",
        json.dumps([row for name in case.files if "bm/" in name for row in case.files[name]]),
    )
    assert settle(published, "2026-12-29")["problems"] == []
    assert payments(published) == [(1, "Bolt plc", BOLT), (2, "Acme Ltd", ACME)]


def test_a_missing_vat_number_is_reported_from_the_statement_until_the_invoice(delivered):
    accept(delivered, "operator/vat.csv", VAT.replace("GB3", ""))
    days = ("2026-12-09", "2026-12-10", "2026-12-23", "2026-12-24", "2026-12-29")
    found = [" ".join(settle(delivered, day)["problems"]) for day in days]
    assert ["Invoices lack the VAT number of Bolt plc" in each for each in found] == [
        False,
        True,
        True,
        True,
        False,
    ]


def test_a_change_of_terms_reassesses_the_days_that_it_affects_and_revises_the_statement(delivered, terms):
    settle(delivered, "2026-12-10")
    terms("effective_from = 2026-11-03\ngate_minutes = 150")
    assert delivered.invoke("survey", {})["days"] == []
    terms("effective_from = 2026-11-01\ngate_minutes = 150")  # The baselines came 120 minutes ahead.
    assert settle(delivered, "2026-12-14")["statements"] == 2
    settle(delivered, "2026-12-24")
    assert payments(delivered) == [(1, "Acme Ltd", 0), (2, "Bolt plc", 0)]


@pytest.mark.parametrize("while_writing", [False, True])
def test_a_run_that_is_overtaken_leaves_the_later_runs_tables(delivered, monkeypatch, while_writing):
    def dispute_and_settle(reason, day):
        accept(
            delivered,
            f"providers/acme/{day}.csv",
            f"registeredAuctionParticipant,month,reason\nAcme Ltd,2026-11,{reason}",
        )
        settle(delivered, day)

    def overtaken(bucket, key, data, replace=Bucket.replace):
        monkeypatch.setattr(Bucket, "replace", replace)
        dispute_and_settle("Second", "2026-12-15")
        bucket.replace(key, data)

    settle(delivered, "2026-12-10")
    accept(
        delivered,
        "providers/bolt/first.csv",
        "registeredAuctionParticipant,month,reason\nBolt plc,2026-11,First",
    )
    delivered.clock.time = morning("2026-12-14")
    stale = delivered.invoke("survey", {})["run"]
    if while_writing:
        monkeypatch.setattr(Bucket, "replace", overtaken)
    else:
        dispute_and_settle("Second", "2026-12-15")
    delivered.invoke("sum_up", {"run": stale, "accounts": []})
    assert [row["reason"] for row in rows_of(issued(delivered)["dispute_states.csv"])] == ["First", "Second"]


def test_a_unit_that_cannot_be_assessed_holds_up_only_its_own_provider(delivered, monkeypatch):
    assess = assessing.assess_unit
    with monkeypatch.context() as patch:
        patch.setattr(
            assessing,
            "assess_unit",
            lambda held, *rest: 1 / 0 if held.details.unit == "ACME-1" else assess(held, *rest),
        )
        assert not settle(delivered, "2026-12-24")["complete"]
    assert issued(delivered, "providers/acme") == {}
    assert payments(delivered) == [(1, "Bolt plc", BOLT)]
    assert settle(delivered)["complete"]
    assert payments(delivered) == [(1, "Bolt plc", BOLT), (2, "Acme Ltd", ACME)]


def test_evidence_that_intake_never_answered_counts_from_its_time_of_receipt(published):
    accept(published, "operator/units.csv", UNITS)
    for name, data in evidence_of("ACME-1", 12).items():
        upload = published.put(f"evidence/providers/acme/{name}", data, NOON - timedelta(hours=1))
    settle(published, "2026-12-24")
    assert published.receipt(upload)["evidence"]["covers"] == [
        {"unit": "ACME-1", "service_day": "2026-11-01", "rows": 3600}
        | {"start": "2026-11-01T12:00:00Z", "end": "2026-11-01T12:59:59Z"}
    ]
    assert payments(published) == [(1, "Acme Ltd", ACME), (2, "Bolt plc", 0)]


def test_month_first_metering_is_refused_until_its_order_is_stated(published):
    metering = evidence_of("ACME-1", 12)["metering/meter.csv"].replace(b"2026-11-01T", b"11/01/2026 ")
    key, at = "evidence/providers/acme/meter.csv", NOON + timedelta(hours=6)
    (fault,) = published.send(key, metering, at)["faults"]
    assert (fault["row"], "month first" in fault["cause"]) == (2, True)
    receipt = published.send(key, metering.replace(b"Time", b"Time (mm/dd/yyyy)"))
    assert (receipt["warnings"], receipt["evidence"]["covers"][0]["service_day"]) == ([], "2026-11-01")


@pytest.mark.parametrize(
    ("sender", "row", "words"),
    [
        ("providers/acme", "ACME-1,2026-11-01T12:00:00,12000", "far beyond its registered 50 MW"),
        ("providers/acme", "ACME-1,24/10/2026 12:00:00,0", "London's clock"),
        ("operator", "acme 1,2026-11-01T12:00:00,0", "acme 1 (is it ACME-1?)"),
    ],
)
def test_a_receipt_names_what_the_stack_can_already_doubt(published, sender, row, words):
    receipt = accept(published, f"{sender}/meter.csv", f"Unit ID,Time,MW\n{row}\n")
    (warning,) = (each for each in receipt["warnings"] if words in each["cause"])
    assert warning["row"] == 2
    assert any(words in text for text in receipt["evidence"]["warnings"])


def test_a_frozen_meter_is_named_to_the_operator_next_day_and_to_the_provider_in_its_statement(published):
    case = Case(None, NOON)
    case.instruct([(5, 0), (6, 8), (20, 8), (21, 0)], unit="BOLT-1")
    accept(published, "operator/units.csv", UNITS)
    send_delivery_evidence(published, bolts_level=flat(8))
    accept(published, "operator/instructions.csv", case.content("instructions.csv"))
    days = ("2026-11-02", "2026-11-03", "2026-12-10")
    first, second, stated = (settle(published, day)["warnings"] for day in days)
    assert (len(first), "BOLT-1 is frozen at 8 MW" in first[0], second, stated) == (1, True, [], first)
    (page,) = (data for name, data in issued(published, "providers/bolt").items() if name.endswith(".html"))
    assert b"is frozen at 8 MW" in page
    assert b"frozen meter" in issued(published)["review.csv"]


def test_a_file_that_was_stored_but_never_accepted_does_not_count(delivered, monkeypatch):
    upload = delivered.put("evidence/operator/finding.csv", finding())
    with monkeypatch.context() as patch:
        patch.setattr(DynamoTable, "transact", lambda *_: 1 / 0)
        assert delivered.deliver(upload) == [0]
    assert any(upload.version.upload_id in key for key in delivered.contents("archive", "evidence/"))
    assert not delivered.act("refuse", upload_id=upload.version.upload_id)["faults"]
    assert (
        "file of orders"
        in delivered.act("admit", upload_id=upload.version.upload_id)["faults"][0]["expected"]
    )
    settle(delivered, "2026-12-24")
    assert payments(delivered) == PAID


def test_evidence_is_taken_only_from_whoever_has_the_unit(rig):
    declared = evidence_of("ACME-1", 12)["availability.csv"]
    for key, text, expected in (
        ("evidence/providers/bolt/a.csv", declared, "registered to Bolt plc"),
        ("evidence/providers/nobody/a.csv", declared, "a registered provider"),
        ("evidence/providers/bolt/for/acme/a.csv", declared, "an agent"),
        ("evidence/providers/acme/a.csv", UNITS, "what a provider may send"),
        ("providers/acme/evidence/a.csv", declared, "Evidence goes under"),
    ):
        assert expected in rig.send(key, text)["faults"][0]["expected"]
    assert rig.send("evidence/operator/units.csv", UNITS, reason="")["status"] == "refused"
    sold = REGISTER.replace("acme,Acme Ltd,ACME-1", "bolt,Bolt plc,ACME-1")
    assert rig.send("operator/register/register.csv", sold)["faults"] == []
    later = declared.replace(b"2026-11-01", b"2027-03-01")
    assert (
        "registered to you on 2027-03-01"
        in rig.send("evidence/providers/acme/a.csv", later)["faults"][0]["expected"]
    )
    accept(rig, "providers/bolt/a.csv", later)


def test_the_close_waits_for_no_evidence(rig):
    rig.put("evidence/operator/units.csv", UNITS, CLOSES - 3 * SECOND)
    rig.put("evidence/providers/acme/orders.csv", sells(("ACME-2", 5, 1)))
    assert rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)))["status"] == "accepted"
    assert rig.offers() == [("ACME-1", "PQR", 12, 400)]


def test_the_operators_request_is_logged_and_starts_one_run(rig):
    assert [len(rig.act("settle", action_id="sent-twice")["runs"]) for _ in range(2)] == [1, 0]
    assert len(list(rig.platform.settlement_runs.recent())) == 1
    assert rig.log()[-1]["notice"]["action"] == "settle"


def test_500_units_are_each_assessed_and_fourteen_months_fit_in_one_run(rig):
    rows = (f"U{number},Acme Ltd,T_{number}" for number in range(500))
    accept(rig, "operator/units.csv", "\n".join([UNITS.splitlines()[0], *rows]))
    accept(rig, "operator/finding.csv", finding())
    rig.clock.time = morning("2026-11-02")
    (day,) = rig.invoke("survey", {})["days"]
    batches = rig.invoke("plan_day", day)["batches"]
    stored = [json.loads(data) for data in rig.contents("archive", "settlement/batches/").values()]
    assert sorted(job["holding"]["details"]["unit"] for each in stored for job in each["jobs"]) == sorted(
        ["ACME-1", "ACME-2", "BOLT-1", *(f"U{number}" for number in range(500))]
    )

    def events(machine):
        """Step Functions logs 5 for a Lambda task, 4 for a Map, and 2 for each iteration or other state."""
        items = {"$.days": 14 * 31, "$.batches": len(batches), "$.accounts": 500}
        return sum(
            4 + items[state["ItemsPath"]] * (2 + events(state["ItemProcessor"]))
            if state["Type"] == "Map"
            else {"Task": 5, "Pass": 0}.get(state["Type"], 2)
            for state in machine["States"].values()
        )

    assert events(MACHINE) < 25_000
    assert len(json.dumps([day] * 14 * 31)) < 64_000
