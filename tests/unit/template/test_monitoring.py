"""The shape of the alarms and the dashboard. tests/integration/test_alarms.py gives them their metrics."""

import json
import re
from itertools import product

from reserve_auction_local.packaging import application_folder
from tests.unit.template.deployed import Stack

STACK = Stack(FetchElexon="true")
ALARMS = STACK.of_type("CloudWatch::Alarm")
MANUAL = (application_folder() / "docs/alarms.md").read_text()
# From CloudWatch's "Dashboard Body Structure and Syntax": the properties needed, and others used here.
WIDGETS = {
    "alarm": ({"alarms"}, {"title"}),
    "log": ({"query", "region"}, {"title", "view"}),
    "metric": ({"metrics", "region"}, {"title", "stat", "period", "view", "stacked", "setPeriodToTimeRange"}),
}


def test_the_manual_has_every_alarm_and_each_says_what_to_do():
    names = {alarm["AlarmName"].removeprefix("market-") for alarm in ALARMS.values()}
    assert set(re.findall(r"^\| `([a-z-]+)` \|", MANUAL, re.MULTILINE)) == names
    for alarm in ALARMS.values():
        description = alarm["AlarmDescription"]
        assert len(description) <= 1024 and re.search("reserve-auction operator|logs?\\b", description)
        assert all(
            command in MANUAL for command in re.findall(r'"reserve-auction operator ([a-z-]+)', description)
        )


def test_alarms_are_mailed_only_if_an_address_is_given():
    assert "AlarmSubscription" not in STACK.resources
    subscription = Stack(AlarmEmail="store@example.com")["AlarmSubscription"]
    assert subscription == {"TopicArn": "<AlarmTopic>", "Protocol": "email", "Endpoint": "store@example.com"}


def test_the_watcher_runs_in_every_period_of_every_alarm():
    schedule = STACK["WatchFunctionSchedule"]
    assert (schedule["ScheduleExpression"], schedule["State"]) == ("cron(* * * * ? *)", "ENABLED")
    for alarm in ALARMS.values():
        if alarm["TreatMissingData"] == "breaching":
            assert alarm["Period"] % 60 == 0 and alarm["Period"] * alarm["EvaluationPeriods"] >= 300


def test_the_dashboard_has_the_documented_structure_and_every_alarm():
    body = json.loads(STACK["Dashboard"]["DashboardBody"])
    assert body.keys() == {"start", "widgets"} and re.fullmatch(r"-PT\d+H", body["start"])
    cells = []
    for widget in body["widgets"]:
        assert widget.keys() == {"type", "x", "y", "width", "height", "properties"}
        (needed, optional), properties = WIDGETS[widget["type"]], widget["properties"]
        assert needed <= properties.keys() <= needed | optional
        x, y = widget["x"], widget["y"]
        cells += product(range(x, x + widget["width"]), range(y, y + widget["height"]))
        for line in properties.get("metrics", ()):
            names = line[:-1] if isinstance(line[-1], dict) else line
            assert len(names) == 4 and all(isinstance(name, str) for name in names)
            assert properties["stat"] in ("Sum", "Maximum") and properties["period"] % 60 == 0
        assert properties.get("query", "SOURCE '<FunctionLogs>' |").startswith("SOURCE '<FunctionLogs>' |")
    assert len(cells) == len(set(cells)) and max(x for x, _ in cells) == 23
    (shown,) = (widget["properties"]["alarms"] for widget in body["widgets"] if widget["type"] == "alarm")
    assert sorted(shown) == sorted(f"<{name}.Arn>" for name in ALARMS)


def test_the_dashboard_shows_no_alarm_that_the_stack_lacks():
    stack = Stack()
    shown = json.loads(stack["Dashboard"]["DashboardBody"])["widgets"][0]["properties"]["alarms"]
    assert sorted(shown) == sorted(f"<{name}.Arn>" for name in stack.of_type("CloudWatch::Alarm"))
