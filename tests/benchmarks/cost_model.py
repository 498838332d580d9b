"""From two measured days and the template to a month's use of AWS, at any multiple of today's market.

A straight line is drawn through each pair of counts. The auction's processor time grows faster, by 13 for
each factor of 10. A run that issues or checks statements was measured with one day in its month, and is
multiplied by the month's days, which overstates it. The cost of listing 42 days of uploads, at the close and
in settlement, is calculated rather than measured. Memory, timeouts, schedules, alarms and retention come from
template.yaml.
"""

from collections import Counter
from dataclasses import dataclass
from math import log10
from pathlib import PurePosixPath

from tests.benchmarks.cost_prices import PRICES

DAYS = 30
MINUTES = DAYS * 24 * 60
MONTHS_STORED = 12

BOOKS_A_DAY = 5
REGISTERS_A_MONTH = 4
PORTAL_REQUESTS_A_DAY = 5000
DOWNLOADS_A_DAY = 50
NOISE_BYTES = 3
"""What a real meter's noise adds to a compressed reading. The simulated ones mostly read zero."""
SLOWER = 1.5
"""A core of Lambda's, against the measuring machine's."""
ROUND_TRIP_S = 0.02
STEEPER = log10(13) - 1
"""Ten times the book takes up to thirteen times as long: see docs/benchmarks.md."""

CORE_MB = 1769
UPLOADS_LISTED_DAYS = 42
_LAMBDAS_OWN_LOG_BYTES = 350
_ACCESS_LOG_BYTES = 200
_EMPTY_POLLS_A_MINUTE = 15  # Lambda keeps five polls open, for 20 s each.

_TIMES_A_MONTH = {
    "register": REGISTERS_A_MONTH,
    "opening": DAYS,
    "operator": DAYS,
    "orders": BOOKS_A_DAY * DAYS,
    "auction": DAYS,
    "evidence": DAYS,
    "assessment": 2 * DAYS,  # The next day's evidence has a day assessed again.
    "statements": 1,
    "checking": 14,  # The mornings between Business Days 8 and 18.
    "invoices": 1,
    "invoiced": DAYS - 16,
}
_CALLS_A_MONTH = {
    "idle": MINUTES,
    "browsing": PORTAL_REQUESTS_A_DAY * DAYS,
    "download": DOWNLOADS_A_DAY * DAYS,
}
_OVER_A_MONTH = ("statements", "checking", "invoices", "invoiced")
"""These were measured with one service day in the month."""
_ONCE_A_RUN = ("invocations", "log_bytes")
_LISTS_UPLOADS = {"close": ("orders", BOOKS_A_DAY), "survey": ("evidence", 1)}


class Deployment:
    """The template, with its parameters at their defaults."""

    def __init__(self, template):
        self._template = template
        shared = template["Globals"]["Function"]
        self._functions = {
            PurePosixPath(each["CodeUri"]).name: shared | each for each in self.all("Serverless::Function")
        }

    def all(self, kind):
        resources = self._template["Resources"].values()
        return [each.get("Properties", {}) for each in resources if each["Type"] == f"AWS::{kind}"]

    def parameter(self, name):
        return self._template["Parameters"][name]["Default"]

    def timeout_s(self, function):
        return self._functions[function]["Timeout"]

    def memory_mb(self, function):
        match self._functions[function]["MemorySize"]:
            case {"Ref": name}:
                return self.parameter(name)
            case {"Fn::If": ["MemoryIsScarce", _, ample]}:
                return ample
            case stated:
                return int(stated)

    def firings_a_month(self):
        owners = [*self._functions.values(), *self.all("Serverless::StateMachine")]
        events = (event for owner in owners for event in owner.get("Events", {}).values())
        crons = (each["Properties"]["ScheduleExpression"] for each in events if each["Type"] == "ScheduleV2")
        return sum(MINUTES if cron == "cron(* * * * ? *)" else DAYS for cron in crons)

    def alarm_metrics(self):
        alarms = self.all("CloudWatch::Alarm")
        return sum(sum("MetricStat" in each for each in alarm.get("Metrics", ())) or 1 for alarm in alarms)


@dataclass(frozen=True)
class Market:
    """The measured days, carried on to `multiple` times today's market."""

    measured: dict
    deployment: Deployment
    multiple: float

    def fact(self, name):
        return self._line(*(day["market"][name] for day in self.measured["days"]))

    def counts(self, step, who):
        """For doing the step once, on a stack that has a history."""
        small, large = (day["steps"][step].get(who, {}) for day in self.measured["days"])
        counts = Counter({name: self._line(small.get(name, 0), large.get(name, 0)) for name in small | large})
        if step == "auction":
            counts["cpu_s"] *= max(1, self.multiple) ** STEEPER
        if step in _OVER_A_MONTH and who in ("issue", "sum_up"):
            counts = Counter({name: n * (1 if name in _ONCE_A_RUN else DAYS) for name, n in counts.items()})
        if who in _LISTS_UPLOADS:
            kind, times = _LISTS_UPLOADS[who]
            listed = self.counts(kind, "intake")["invocations"] * times * UPLOADS_LISTED_DAYS
            pages, batches = listed / 1000, listed / 100
            counts.update(
                {"s3:ListObjectVersions": pages, "read_units": listed, "round_trips": pages + batches}
            )
        return counts

    def seconds(self, step, function):
        """On Lambda, of all the function's calls in the step, leaving out the search."""
        counts, share = self.counts(step, function), min(1, self.deployment.memory_mb(function) / CORE_MB)
        return counts["cpu_s"] * SLOWER / share + counts["round_trips"] * ROUND_TRIP_S

    def work(self):
        """(who, counts) for a month of each step. A function's counts include its GB-seconds."""
        for step, workers in self.measured["days"][-1]["steps"].items():
            for who in workers:
                counts = self.counts(step, who)
                if counts["invocations"]:
                    search_s = self.deployment.parameter("SearchSeconds") if who == "clear" else 0
                    gb = self.deployment.memory_mb(who) / 1024
                    counts["gb_seconds"] = (self.seconds(step, who) + search_s) * gb
                times = _TIMES_A_MONTH.get(step) or _CALLS_A_MONTH[step] / counts["invocations"]
                yield who, {name: n * times for name, n in counts.items()}

    def use(self):
        """How much of each thing that has a price is used in the twelfth month."""
        total, calls, stack = Counter(), Counter(), self.deployment
        for who, counts in self.work():
            total.update(counts)
            calls[who] += counts.get("invocations", 0)

        def requests(*beginnings):
            return sum(n for name, n in total.items() if name.startswith(beginnings))

        noise = self.fact("readings") * NOISE_BYTES * DAYS
        kept = requests("bytes:archive", "bytes:outbox", "bytes:reports") + noise
        passing = ((total["bytes:uploads"] + noise) * UPLOADS_LISTED_DAYS + total["bytes:downloads"]) / DAYS
        logs = (
            total["log_bytes"] + calls.total() * _LAMBDAS_OWN_LOG_BYTES + calls["portal"] * _ACCESS_LOG_BYTES
        )
        # DynamoDB asks KMS again every five minutes, for each table and each function that is always running.
        table_keys = len(stack.all("DynamoDB::Table")) * 2 * MINUTES / 5
        return {
            **{name: total[name] for name in ("gb_seconds", "invocations", "read_units", "write_units")},
            "s3_writes": requests("s3:") - requests("s3:Get", "s3:Head"),
            "s3_reads": requests("s3:Get", "s3:Head"),
            "s3_bytes": kept * MONTHS_STORED + passing,
            "bytes_out": total["bytes_out"] + total["bytes:outbox"],
            "table_bytes": total["bytes:tables"] * MONTHS_STORED,
            "recovery_bytes": total["bytes:tables"] * MONTHS_STORED,
            "metrics": len({name for day in self.measured["days"] for name in day["metrics"]}),
            "alarm_metrics": stack.alarm_metrics(),
            "dashboards": len(stack.all("CloudWatch::Dashboard")),
            "log_bytes": logs,
            "kept_log_bytes": logs * min(MONTHS_STORED, stack.parameter("LogRetentionDays") / DAYS),
            "keys": len(stack.all("KMS::Key")),
            "key_requests": 2 * total["sns:Publish"] + table_keys,
            "transitions": total["transitions"],
            "portal_requests": calls["portal"],
            # An upload's message is sent, received and deleted.
            "queue_requests": requests("sqs:") + 3 * calls["intake"] + _EMPTY_POLLS_A_MINUTE * MINUTES,
            "messages": requests("sns:"),
            "firings": stack.firings_a_month(),
        }

    def bill(self):
        """Dollars a month, by line."""
        lines, use = Counter(), self.use()
        for name, price in PRICES.items():
            lines[price.line] += use[name] / price.per * price.dollars
        return lines

    def _line(self, small, large):
        """Through the two measurements. A fall between them is noise."""
        first, last = (day["scale"] for day in self.measured["days"])
        return max(0, large + max(0, large - small) / (last - first) * (self.multiple - last))
