"""Makes a rig's stack as old as a test needs, and evaluates the template's alarms as CloudWatch would."""

import json
import operator
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from functools import cache
from importlib import resources

from reserve_auction.stages.platform import build_platform
from tests.unit.template.deployed import Stack

_STATISTICS = {"Maximum": max, "Sum": sum, "SampleCount": len}
_COMPARISONS = {"GreaterThanThreshold": operator.gt, "LessThanThreshold": operator.lt}


@cache
def stack():
    return Stack("market")


def redeploy(rig, began, **settings):
    platform = build_platform(rig.cloud.clients, rig.settings | settings)
    rig.platform = replace(platform, clock=rig.clock, began=lambda: began)


def short_gates(folder, closes="14:00:00"):
    """The path of a rulebook like eac whose gates open two days ahead, so that a test has few to open."""
    text = (resources.files("reserve_auction") / "rulebooks/eac.toml").read_text()
    text = text.replace("days_before = 15", "days_before = 2").replace("at = 14:00:00", f"at = {closes}")
    (path := folder / "short.toml").write_text(text)
    return str(path)


def series(namespace, name, dimensions):
    return namespace, name, frozenset(dimensions.items())


def metrics_of(alarm):
    """(series, statistic, period) for each metric that the alarm reads."""
    if "Metrics" in alarm:
        (total,) = (each for each in alarm["Metrics"] if each.get("ReturnData", True))
        assert total["Expression"] == "SUM(METRICS())"
        stats = (each["MetricStat"] for each in alarm["Metrics"] if each is not total)
        stated = [(each["Metric"], each["Stat"], each["Period"]) for each in stats]
    else:
        stated = [(alarm, alarm["Statistic"], alarm["Period"])]
    return [
        (series(of["Namespace"], of["MetricName"], {d["Name"]: d["Value"] for d in of["Dimensions"]}), *rest)
        for of, *rest in stated
    ]


class CloudWatch:
    """Takes metrics from what the handlers print, in the embedded metric format, at the rig's time."""

    def __init__(self, rig, capsys):
        self._rig, self._capsys = rig, capsys
        self.points = defaultdict(list)

    def collect(self):
        for line in self._capsys.readouterr().out.splitlines():
            record = json.loads(line)
            for directive in record.get("_aws", {}).get("CloudWatchMetrics", ()):
                for names in directive["Dimensions"]:
                    for name in (metric["Name"] for metric in directive["Metrics"]):
                        for value in record[name]:
                            self.put(directive["Namespace"], name, value, **{n: record[n] for n in names})

    def put(self, namespace, name, value, **dimensions):
        self.points[series(namespace, name, dimensions)].append((self._rig.clock.time, value))

    def firing(self, deployed=None):
        """The names of the alarms that are raised, less the stack's."""
        self.collect()
        alarms = (deployed or stack()).of_type("CloudWatch::Alarm").values()
        return {
            alarm["AlarmName"].removeprefix("market-")
            for alarm in alarms
            if all(self._breaches(alarm, back) for back in range(alarm["EvaluationPeriods"]))
        }

    def _breaches(self, alarm, periods_back):
        found = []
        for key, statistic, period in metrics_of(alarm):
            end = self._rig.clock.time - timedelta(seconds=period * periods_back)
            if values := [
                value for at, value in self.points[key] if 0 <= (end - at).total_seconds() < period
            ]:
                found.append(_STATISTICS[statistic](values))
        if not found:
            return alarm["TreatMissingData"] == "breaching"
        return _COMPARISONS[alarm["ComparisonOperator"]](sum(found), float(alarm["Threshold"]))
