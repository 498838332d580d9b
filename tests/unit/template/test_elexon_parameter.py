"""The parameter that has a stack fetch Elexon's data."""

import pytest

from reserve_auction.cli.offline.fetch import ELEXON_API
from reserve_auction.stages.schedules.sweep import SETTLES_AT
from tests.unit.template.deployed import Stack

ON = {"FetchElexon": "true"}


@pytest.mark.parametrize(
    ("parameters", "state", "address"),
    [
        ({}, "DISABLED", ""),
        (ON, "ENABLED", ELEXON_API),
        (ON | {"Paused": "true"}, "DISABLED", ELEXON_API),
        (ON | {"SimulatedClock": "true"}, "DISABLED", ""),
    ],
)
def test_only_a_real_stack_that_asks_for_it_can_call_elexon(parameters, state, address):
    stack = Stack(**parameters)
    assert stack["FetchElexonFunctionSchedule"]["State"] == state
    assert stack["FetchElexonFunction"]["Environment"]["Variables"]["ELEXON_API"] == address
    assert ("ElexonFetchFailedAlarm" in stack.resources) == bool(address)


def test_every_try_ends_before_the_settlement_run():
    stack = Stack(**ON)
    schedule = stack["FetchElexonFunctionSchedule"]
    minute, hour = map(int, schedule["ScheduleExpression"].removeprefix("cron(").split()[:2])
    last_try_s = stack["FetchElexonFunctionEventInvokeConfig"]["MaximumEventAgeInSeconds"]
    assert schedule["ScheduleExpressionTimezone"] == "Europe/London"
    assert (
        3600 * hour + 60 * minute + last_try_s + stack["FetchElexonFunction"]["Timeout"]
        < 3600 * SETTLES_AT.hour
    )


def test_any_error_of_the_function_raises_its_alarm():
    alarm = Stack(**ON)["ElexonFetchFailedAlarm"]
    assert (alarm["Namespace"], alarm["MetricName"], alarm["Threshold"]) == ("AWS/Lambda", "Errors", 0)
    assert alarm["Dimensions"] == [{"Name": "FunctionName", "Value": "<FetchElexonFunction>"}]
