"""One stack runs one rulebook, on that rulebook's times, beside any other stack."""

from datetime import time
from importlib import resources

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.stages.schedules.sweep import SETTLES_AT
from reserve_auction_local.schedules import CLOSING, OPENING, SETTLING, SETTLING_HOUR, TIMEKEEPING
from tests.unit.template.deployed import Stack

PACKAGED = [
    file.name.removesuffix(".toml")
    for file in (resources.files("reserve_auction") / "rulebooks").iterdir()
    if file.name.endswith(".toml")
]


def enabled(stack):
    schedules = stack.of_type("Scheduler::Schedule")
    return {name for name, schedule in schedules.items() if schedule["State"] == "ENABLED"}


@pytest.mark.parametrize("name", PACKAGED)
def test_no_schedule_disagrees_with_its_rulebook(name):
    stack, rulebook = Stack(Rulebook=name), load_rulebook(name)
    assert rulebook.name == name
    for schedule, deadline in ((OPENING, rulebook.timetable.opens), (CLOSING, rulebook.timetable.closes)):
        assert (schedule in enabled(stack)) == (name in ("eac", "br-2022"))
        if schedule in enabled(stack):
            expected = f"cron({deadline.at.minute} {deadline.at.hour} * * ? *)"
            assert stack[schedule]["ScheduleExpression"] == expected
            assert stack[schedule]["ScheduleExpressionTimezone"] == "Europe/London"


def test_the_timekeeper_alone_keeps_the_gate_of_the_operators_own_rulebook():
    stack = Stack(Rulebook="mine")
    assert enabled(stack) & {OPENING, CLOSING, TIMEKEEPING} == {TIMEKEEPING}
    told = [each["TimekeeperFunction"]["Environment"]["Variables"] for each in (stack, Stack())]
    assert [settings["GATE_IS_SCHEDULED"] for settings in told] == ["false", "true"]


def test_nothing_fires_by_itself_on_a_simulated_clock():
    assert enabled(Stack(SimulatedClock="true")) == set()


def test_settlement_runs_every_day_at_the_hour_that_the_sweep_and_the_local_stack_keep():
    schedule = Stack()[SETTLING]
    assert time(SETTLING_HOUR) == SETTLES_AT
    assert schedule["ScheduleExpression"] == f"cron(0 {SETTLING_HOUR} * * ? *)"
    assert schedule["ScheduleExpressionTimezone"] == "Europe/London"


def test_everything_follows_from_the_parameter():
    stack = Stack(Rulebook="br-2022")
    functions = stack.of_type("Lambda::Function").values()
    assert {function["Environment"]["Variables"]["RULEBOOK"] for function in functions} == {"br-2022"}
    assert stack.outputs["Rulebook"] == "br-2022"
    assert "/eac/" not in str(stack.resources)


def test_two_stacks_in_one_account_share_no_name():
    def names(stack):
        found = {stack["AthenaDatabase"]["DatabaseInput"]["Name"]}
        for resource in stack.resources.values():
            if resource["Type"] != "AWS::Lambda::LayerVersion":  # Each stack makes versions of its own.
                found |= {
                    name
                    for key, name in resource["Properties"].items()
                    if key.endswith("Name") and key not in ("StageName", "MetricName") and "<" not in name
                }
        return found

    one, other = names(Stack("one")), names(Stack("other", Rulebook="br-2022"))
    assert "one-close" in one
    assert one & other == set()
