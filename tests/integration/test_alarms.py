"""The template's alarms and dashboard, fed with the metrics that the handlers print."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from aws_lambda_powertools import Metrics
from botocore.exceptions import ClientError

from reserve_auction.cli.remote.operator_views import show_status
from reserve_auction.formats.records.requests import OperatorReply
from reserve_auction.stages import telemetry
from reserve_auction.stages.auction import clearing
from reserve_auction.stages.schedules import overdue as deadlines
from reserve_auction.stages.telemetry import StageError
from tests.integration.alarm_rig import CloudWatch, metrics_of, redeploy, series, short_gates, stack
from tests.integration.rig import (
    CLOSES,
    MINUTE,
    NOON,
    SECOND,
    buys,
    prepared,
    rows_of,
    sample_event,
    sells,
    underpaying,
)
from tests.integration.settlement_rig import UNITS, accept, evidence_of, settle
from tests.unit.template.deployed import Stack

HOUR = timedelta(hours=1)
DEADLINES = {"gate-not-open", "no-buy-orders", "no-results", "no-report", "statement-late"}
STATEMENT_NOON = datetime(2026, 12, 10, 12, tzinfo=UTC)  # November's Business Day 8
INVOICE_NOON = datetime(2026, 12, 24, 12, tzinfo=UTC)  # and its 18th


@pytest.fixture
def market(rig, tmp_path):
    redeploy(rig, CLOSES - 2 * HOUR, RULEBOOK=short_gates(tmp_path))
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)), CLOSES - 2 * HOUR)
    return rig


@pytest.fixture
def cloudwatch(bare, capsys, monkeypatch):
    """Powertools reads its service's name on import, so it is given the one that it would have read."""
    name = "POWERTOOLS_SERVICE_NAME"
    monkeypatch.setenv(name, stack()["WatchFunction"]["Environment"]["Variables"][name])
    monkeypatch.setattr(telemetry.metrics.provider, "service", Metrics().provider.service)
    return CloudWatch(bare, capsys)


@pytest.fixture
def alarms_at(market, cloudwatch):
    def at(instant, *, sweep=True):
        """What is raised after the minute's two functions. Nothing follows any run that the sweep starts."""
        cloudwatch.collect()
        market.clock.time = instant
        if sweep:
            market.invoke("timekeeper", sample_event("timekeeper_schedule"))
        market.invoke("watch", sample_event("watch_schedule"))
        return cloudwatch.firing()

    return at


def test_a_calm_day_raises_nothing_and_fills_the_dashboard(market, cloudwatch, alarms_at):
    for minutes in (-110, -60, 0):
        assert alarms_at(CLOSES + minutes * MINUTE) == set()
    assert market.run_on_schedule() == "Publish"
    for minutes in (1, 30, 45, 9 * 60):
        assert alarms_at(CLOSES + minutes * MINUTE) == set()
    assert list(market.platform.runs.recent()) == []  # The sweep had nothing to do.

    market.send("providers/bolt/orders.csv", "nonsense")
    accept(market, "operator/units.csv", UNITS)
    market.act("settle")
    market.clock.time = INVOICE_NOON
    settle(market)
    market.stepfunctions.stop_execution(executionArn=next(market.platform.settlement_runs.recent()).arn)
    assert "statement-late" not in alarms_at(INVOICE_NOON)
    widgets = json.loads(stack()["Dashboard"]["DashboardBody"])["widgets"]
    shown = [line for widget in widgets for line in widget["properties"].get("metrics", ())]
    own = {series(*line[:2], dict([line[2:4]])) for line in shown if not line[0].startswith("AWS/")}
    assert len(own) > 10
    assert {key for key in own if not cloudwatch.points[key]} == set()


def test_when_nothing_runs_at_all_every_deadline_alarm_is_raised(cloudwatch):
    assert cloudwatch.firing() == DEADLINES | {"watcher-silent", "timekeeper-silent"}


def test_when_only_the_watcher_runs_each_alarm_comes_at_its_time(market, alarms_at):
    silent = {"timekeeper-silent"}
    assert alarms_at(CLOSES - 110 * MINUTE - SECOND, sweep=False) == silent
    for minutes, alarm in ((-110, "gate-not-open"), (30, "no-results"), (45, "no-report")):
        assert alarms_at(CLOSES + minutes * MINUTE - SECOND, sweep=False) == silent
        assert alarms_at(CLOSES + minutes * MINUTE, sweep=False) == (silent := silent | {alarm})
    market.act("cancel_auction")
    assert alarms_at(CLOSES + HOUR) == set()


@pytest.mark.parametrize("how", ["withdrawn", "cancelled"])
def test_buy_orders_are_missed_an_hour_before_the_close(market, alarms_at, how):
    if how == "withdrawn":
        market.send("operator/withdrawals/x.csv", "serviceDay,withdraw\n2026-11-01,buy_orders")
    else:
        bids = market.platform.outbox.read("operator/standing/eac/2026-11-01/buy_orders.csv")
        assert market.act("cancel_orders", order_ids=[rows_of(bids)[0]["orderID"]])["actions"]
    assert alarms_at(CLOSES - HOUR - SECOND) == set()
    assert alarms_at(CLOSES - HOUR) == {"no-buy-orders"}
    market.send("operator/buy_orders/bids.csv", buys((20, 10, NOON)))
    assert alarms_at(CLOSES - HOUR + 5 * MINUTE) == set()


@pytest.mark.parametrize(("moved", "results", "report"), [("closes", 90, 105), ("results", 65, 75)])
def test_the_deadlines_follow_a_time_moved_to_three_oclock(market, alarms_at, moved, results, report):
    market.act("move", **{moved: CLOSES + HOUR})
    assert alarms_at(CLOSES + results * MINUTE - SECOND) == set()
    assert alarms_at(CLOSES + report * MINUTE - SECOND) == {"no-results"}
    assert alarms_at(CLOSES + report * MINUTE) == {"no-results", "no-report"}


def test_results_without_a_report_raise_one_alarm_which_the_status_shows(market, alarms_at, capsys):
    market.run_on_schedule(until="Publish")
    assert alarms_at(CLOSES + 45 * MINUTE) == {"no-report"}
    reply = OperatorReply.model_validate(market.invoke("control", {"request": "status"}))
    show_status(reply, as_json=False)
    assert "report  2026-11-01  31 Oct 14:45" in capsys.readouterr().out


def test_a_failed_audit_is_raised_at_once(market, alarms_at, monkeypatch):
    monkeypatch.setattr(clearing, "clear", underpaying(clearing.clear))
    market.run_on_schedule()
    assert alarms_at(CLOSES + MINUTE) == {"audit-failed"}


def test_a_gap_is_raised_only_over_the_stacks_limit(market, cloudwatch, alarms_at, monkeypatch):
    def unproven(*arguments, engine=clearing.clear):
        outcome = engine(*arguments)
        return replace(outcome, bound=outcome.welfare + 1001)

    monkeypatch.setattr(clearing, "clear", unproven)
    market.run_on_schedule(until="Audit")
    assert alarms_at(CLOSES + MINUTE) == {"wide-gap"}
    assert cloudwatch.firing(Stack("market", GapAlarmPounds="1001")) == set()


def test_a_message_that_is_not_sent_is_raised(market, alarms_at, monkeypatch):
    def refuse(*_):
        raise ClientError({"Error": {"Code": "KMSAccessDenied"}}, "Publish")

    with monkeypatch.context() as patch:
        patch.setattr(market.platform.topics, "publish", refuse)
        market.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))
    assert alarms_at(market.clock.time) == {"messages-not-sent"}
    assert alarms_at(CLOSES - HOUR) == set()

    market.put("providers/bolt/orders.csv", sells(("BOLT-1", 8, 5)))
    monkeypatch.setattr(market.platform.outbox, "put_once", refuse)
    market.run_on_schedule(until="Clear")
    assert alarms_at(market.clock.time) == {"messages-not-sent"}


def late(rig, at):
    rig.clock.time = at
    overdue = rig.invoke("control", {"request": "status"})["overdue"]
    return [(each["what"], each["participant"]) for each in overdue if each["of"] == "2026-11"]


@prepared
def published(rig):
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)))
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))
    rig.finish()


def test_a_statement_and_an_invoice_are_late_at_noon(published, cloudwatch):
    accept(published, "providers/acme/metering.csv", evidence_of("ACME-1", 12)["metering/meter.csv"])
    for instant, is_late in ((STATEMENT_NOON - SECOND, False), (STATEMENT_NOON, True)):
        cloudwatch.collect()
        published.clock.time = instant
        published.invoke("watch")
        assert ("statement-late" in cloudwatch.firing()) == is_late

    assert late(published, STATEMENT_NOON) == [("statement", "Acme Ltd"), ("statement", "Bolt plc")]
    accept(published, "operator/units.csv", UNITS.replace("ACME-1,Acme Ltd,\n", ""))
    settle(published)
    assert late(published, INVOICE_NOON - SECOND) == []
    assert late(published, INVOICE_NOON) == [("invoice", "Acme Ltd"), ("invoice", "Bolt plc")]
    settle(published)
    assert late(published, INVOICE_NOON) == [("invoice", "Acme Ltd")]  # Its only line is held.
    accept(published, "operator/units.csv", UNITS)
    settle(published)
    assert late(published, INVOICE_NOON + HOUR) == []


def test_a_provider_that_has_transferred_every_contract_is_owed_no_statement(published):
    accept(published, "operator/units.csv", UNITS + "ACME-2,Acme Ltd,\n")
    notice = "auctionUnit,auctionProduct,deliveryStart,deliveryEnd,toUnit,signedBy\n"
    notice += "BOLT-1,PQR,2026-11-01T12:00,2026-11-01T12:30,ACME-2,"
    accept(published, "providers/acme/transfer.csv", notice + "Acme Ltd")
    accept(published, "providers/bolt/transfer.csv", notice + "Bolt plc")
    settle(published, "2026-12-10")
    assert [entry.participant for entry in published.platform.accounts.in_month("2026-11")] == ["Acme Ltd"]
    assert late(published, STATEMENT_NOON) == []


def test_a_fault_in_settlements_records_leaves_the_auctions_alarms_true(market, cloudwatch, monkeypatch):
    monkeypatch.setattr(deadlines, "overdue_in_settlement", None)
    with pytest.raises(StageError):
        market.invoke("watch")
    assert cloudwatch.firing() == {"statement-late", "watcher-silent", "timekeeper-silent"}


def test_each_of_awss_own_metrics_raises_its_alarm(bare, cloudwatch):
    """AWS sends these, so they are stated here as its documentation names them."""
    quiet = cloudwatch.firing()
    functions = ("Intake", "Close", "Clear", "Audit", "Results", "Publish", "Control")
    cases = [
        (
            "dead-letters",
            "SQS",
            "ApproximateNumberOfMessagesVisible",
            0,
            "QueueName",
            "DeadLetterQueue.QueueName",
        ),
        ("old-queue", "SQS", "ApproximateAgeOfOldestMessage", 300, "QueueName", "UploadQueue.QueueName"),
        ("intake-crashed", "Lambda", "Errors", 0, "FunctionName", "IntakeFunction"),
        ("portal-failing", "ApiGateway", "5xx", 0, "ApiId", "PortalApi"),
        *(("throttled", "Lambda", "Throttles", 0, "FunctionName", f"{name}Function") for name in functions),
        *(
            (f"{name.lower()}-run-failed", "States", metric, 0, "StateMachineArn", f"{name}StateMachine")
            for name in ("Auction", "Settlement")
            for metric in ("ExecutionsFailed", "ExecutionsTimedOut")
        ),
    ]
    for alarm, service, metric, most, dimension, resource in cases:
        for value, raised in ((most, set()), (most + 1, {alarm})):
            for _ in range(3):
                bare.clock.time += 5 * MINUTE
                cloudwatch.put(f"AWS/{service}", metric, value, **{dimension: f"<{resource}>"})
            assert cloudwatch.firing() - quiet == raised
        bare.clock.time += HOUR
    alarms = stack().of_type("CloudWatch::Alarm").values()
    read = [key for alarm in alarms for key, *_ in metrics_of(alarm) if key[0].startswith("AWS/")]
    assert len(read) == len(cases)
