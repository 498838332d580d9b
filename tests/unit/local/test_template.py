"""What template.yaml must agree with, and an emulator would not notice."""

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.stages.platform import Settings
from reserve_auction_local.packaging import local_template, read_template
from reserve_auction_local.schedules import SETTLING_HOUR

TEMPLATE = read_template()
RESOURCES = TEMPLATE["Resources"]
TIMETABLE = load_rulebook().timetable


@pytest.mark.parametrize(
    ("target", "deadline"), [("OpenGateFunction", TIMETABLE.opens), ("AuctionStateMachine", TIMETABLE.closes)]
)
def test_the_schedules_keep_the_rulebooks_times_in_london(target, deadline):
    schedule = RESOURCES[target]["Properties"]["Events"]["Schedule"]["Properties"]
    assert schedule["ScheduleExpression"] == f"cron({deadline.at.minute} {deadline.at.hour} * * ? *)"
    assert schedule["ScheduleExpressionTimezone"] == "Europe/London"


def test_settlement_runs_every_day_at_the_hour_that_the_local_stack_keeps():
    schedule = RESOURCES["SettlementStateMachine"]["Properties"]["Events"]["Schedule"]["Properties"]
    assert schedule["ScheduleExpression"] == f"cron(0 {SETTLING_HOUR} * * ? *)"
    assert schedule["ScheduleExpressionTimezone"] == "Europe/London"


def test_the_clock_is_real_by_default():
    assert TEMPLATE["Parameters"]["SimulatedClock"]["Default"] == "false"


def test_the_functions_get_every_setting():
    given = TEMPLATE["Globals"]["Function"]["Environment"]["Variables"]
    assert {name.upper() for name in Settings.model_fields} <= set(given)


def test_no_upload_expires_while_its_gate_could_be_open():
    (rule,) = RESOURCES["UploadBucket"]["Properties"]["LifecycleConfiguration"]["Rules"]
    soonest = min(rule["ExpirationInDays"], rule["NoncurrentVersionExpiration"]["NoncurrentDays"])
    assert soonest > TIMETABLE.opens.days_before


def test_no_function_shares_a_role_or_may_delete():
    resources = local_template(lambda name, _: f"s3://code/{name}", {}, with_dependencies=False)["Resources"]
    functions = [part for part in resources.values() if part["Type"] == "AWS::Lambda::Function"]
    assert len({str(function["Properties"]["Role"]) for function in functions}) == len(functions) >= 9
    rights = str([part for part in resources.values() if part["Type"].startswith("AWS::IAM::")])
    assert "dynamodb:PutItem" in rights
    assert not any(action in rights for action in ("s3:Delete", "dynamodb:Delete", "s3:*", "dynamodb:*"))
