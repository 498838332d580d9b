"""The sweep, with no schedule firing. moto runs no state machine, so a run goes on until a test ends it."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from moto.stepfunctions.models import stepfunctions_backends

from reserve_auction.stages.auction import clearing, opening
from reserve_auction.stages.platform import build_platform
from reserve_auction.stages.telemetry import StageError
from tests.integration.alarm_rig import redeploy, short_gates
from tests.integration.rig import CLOSES, DAY, MINUTE, OPENS, SECOND, sample_event, sells, underpaying

HOUR = timedelta(hours=1)
LATE = CLOSES + 3 * MINUTE


@pytest.fixture
def market(rig, tmp_path):
    """The stack was made at noon before the close, so it has missed no settlement."""
    redeploy(rig, CLOSES - 2 * HOUR, RULEBOOK=short_gates(tmp_path))
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4)), CLOSES - 2 * HOUR)
    return rig


def sweep(rig, at):
    """Returns the state machine and the name of each run that it starts."""
    rig.clock.time = at
    runs = rig.invoke("timekeeper", sample_event("timekeeper_schedule"))["runs"]
    return [arn.split(":", 6)[6] for arn in runs]


def fire_schedule(rig, at, machine="STATE_MACHINE"):
    event = json.dumps({"scheduled_time": at.isoformat()})
    rig.stepfunctions.start_execution(stateMachineArn=rig.settings[machine], input=event)


def end_runs(status):
    for machine in stepfunctions_backends["123456789012"]["eu-west-2"].state_machines:
        for run in machine.executions:
            run.status = status


def opened(rig):
    return sorted(
        key.split("/")[2] for key in rig.contents("reports", "gates/") if key.endswith("windows.csv")
    )


def test_a_new_stack_opens_every_gate_that_should_be_open_and_runs_nothing_from_before_its_time(bare):
    redeploy(bare, CLOSES + MINUTE)
    assert sweep(bare, CLOSES + 10 * MINUTE) == []
    assert opened(bare) == [f"2026-11-{day:02}" for day in range(2, 16)]
    assert b"2026-11-15" in bare.platform.reports.read("index.html")
    assert set(bare.invoke("watch", sample_event("watch_schedule")).values()) == {0}


def test_a_stack_is_as_old_as_its_table_unless_its_clock_is_simulated(bare):
    made = bare.dynamodb.describe_table(TableName="Auction")["Table"]["CreationDateTime"]
    real, simulated = (
        build_platform(bare.cloud.clients, bare.settings | {"SIMULATED_CLOCK": each})
        for each in ("false", "true")
    )
    assert (real.existed_at(made - SECOND), real.existed_at(made)) == (False, True)
    assert not simulated.existed_at(made)


@pytest.mark.parametrize(
    ("opens", "day"),
    [
        (datetime(2026, 10, 24, 7, tzinfo=UTC), "2026-10-26"),
        (datetime(2026, 10, 25, 8, tzinfo=UTC), "2026-10-27"),  # The clocks have gone back.
        (datetime(2027, 3, 28, 7, tzinfo=UTC), "2027-03-30"),  # They have gone forward.
    ],
)
def test_a_gate_is_left_to_its_schedule_for_three_minutes(bare, tmp_path, opens, day):
    redeploy(bare, opens - MINUTE, RULEBOOK=short_gates(tmp_path))
    sweep(bare, opens + 3 * MINUTE - SECOND)
    assert day not in opened(bare)
    sweep(bare, opens + 3 * MINUTE)
    assert opened(bare)[-1] == day


def test_a_missed_close_is_run_once(market):
    assert sweep(market, LATE - SECOND) == []
    assert sweep(market, LATE) == ["auction:sweep-2026-11-01-0"]
    assert sweep(market, LATE + MINUTE) == []
    assert [run.event for run in market.platform.runs.recent()] == [{"service_day": "2026-11-01"}]


def test_a_rulebook_that_has_no_schedules_is_kept_to_the_minute(bare, tmp_path):
    closes = datetime(2026, 10, 31, 11, 15, tzinfo=UTC)
    redeploy(bare, closes - HOUR, RULEBOOK=short_gates(tmp_path, "11:15:00"), GATE_IS_SCHEDULED="false")
    assert sweep(bare, closes - SECOND) == []
    assert sweep(bare, closes) == ["auction:sweep-2026-11-01-0"]


def test_a_run_that_is_going_is_not_doubled_and_one_that_failed_is_tried_once_more(market):
    fire_schedule(market, CLOSES)
    assert sweep(market, LATE) == []
    end_runs("FAILED")
    assert len(sweep(market, LATE + MINUTE)) == 1
    end_runs("FAILED")
    assert sweep(market, LATE + 2 * MINUTE) == []


def test_another_days_run_is_not_taken_for_this_ones(market):
    fire_schedule(market, CLOSES - 24 * HOUR)
    assert len(sweep(market, LATE)) == 1


def test_a_run_that_somebody_stopped_stays_stopped(market):
    fire_schedule(market, CLOSES)
    end_runs("ABORTED")
    assert sweep(market, LATE) == []


def test_a_result_that_failed_its_audit_is_left_to_the_operator(market, monkeypatch):
    monkeypatch.setattr(clearing, "clear", underpaying(clearing.clear))
    assert market.run_on_schedule() == "Audit failed"
    assert sweep(market, LATE) == []


@pytest.mark.parametrize(("action", "terms"), [("cancel_auction", {}), ("move", {"closes": CLOSES + HOUR})])
def test_an_auction_that_is_cancelled_or_put_back_is_not_run(market, action, terms):
    market.act(action, **terms)
    assert sweep(market, LATE) == []


def test_held_results_get_their_missed_run(market):
    market.act("move", results=CLOSES + HOUR)
    assert sweep(market, LATE) == ["auction:sweep-2026-11-01-1"]


def test_results_that_are_audited_and_held_wait_for_their_time(market):
    market.act("move", results=CLOSES + HOUR)
    assert market.run_on_schedule() == "Stood down"
    assert sweep(market, CLOSES + HOUR - SECOND) == []
    assert sweep(market, CLOSES + HOUR) == ["auction:eac-2026-11-01-amendment-1-results"]


def test_no_auction_is_run_once_its_service_day_has_begun(market):
    assert sweep(market, CLOSES + 9 * HOUR) == []
    assert len(sweep(market, CLOSES + 9 * HOUR - SECOND)) == 1


@pytest.mark.parametrize(("is_opened", "runs"), [(False, []), (True, ["auction:sweep-2026-11-01-0"])])
def test_a_simulated_clock_runs_only_an_auction_that_was_begun(bare, tmp_path, is_opened, runs):
    redeploy(bare, None, RULEBOOK=short_gates(tmp_path))
    if is_opened:
        bare.clock.time = CLOSES - HOUR
        opening.open_gate(bare.platform, DAY)
    assert sweep(bare, LATE) == runs


def test_a_gate_that_cannot_be_opened_holds_up_no_run(market, monkeypatch):
    monkeypatch.setattr(opening, "write_windows", None)
    with pytest.raises(StageError):
        sweep(market, LATE)
    assert [run.event for run in market.platform.runs.recent()] == [{"service_day": "2026-11-01"}]


def test_a_missed_settlement_is_run_once_at_six_in_london(bare, tmp_path):
    saturday, sunday = datetime(2026, 10, 24, 5, tzinfo=UTC), datetime(2026, 10, 25, 6, tzinfo=UTC)
    redeploy(bare, OPENS, RULEBOOK=short_gates(tmp_path))
    assert sweep(bare, saturday + 3 * MINUTE) == ["settlement:sweep-2026-10-24"]
    assert sweep(bare, sunday + 3 * MINUTE) == []  # Saturday's is still going.
    end_runs("FAILED")
    assert sweep(bare, sunday + 3 * MINUTE - SECOND) == []
    assert sweep(bare, sunday + 4 * MINUTE) == ["settlement:sweep-2026-10-25"]
    end_runs("FAILED")
    assert sweep(bare, sunday + 5 * MINUTE) == []

    fire_schedule(bare, sunday + 24 * HOUR, "SETTLEMENT_STATE_MACHINE")
    bare.platform.settlement_runs.start_once("the-operators")
    end_runs("SUCCEEDED")
    assert sweep(bare, sunday + 25 * HOUR) == []
