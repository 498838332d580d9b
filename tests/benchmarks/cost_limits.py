"""Each limit that a growing market meets, and the multiple of today's market at which it does.

What to do on reaching one:

- Close, audit, results and publish can be raised to Lambda's 900 s and 10,240 MB. Beyond that they need a
  container.
- Clear has Lambda's maximum already. A lower `SearchSeconds` buys time, but widens the gap.
- The time to results allows four minutes after the search. It would need a larger margin, then an audit in
  parallel parts.
- Sum up would have to write its tables a provider at a time.
- Assess resumes on a retry, which triples its time. Then it needs more batches, in a Distributed Map. By
  count, fourteen months of 500 units and 500 providers take about 20,500 history events before retries.
- A file or a dump can be split, and a quota raised.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from math import ceil
from typing import NamedTuple

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.portal.dumps import MAX_DUMP_ROWS
from reserve_auction.settlement.steps.assessing import _MAX_BATCHES, _UNITS_IN_A_BATCH
from reserve_auction.stages.intake.decisions import MAX_BYTES
from reserve_auction.stages.intake.sandbox import MAX_CPU_SECONDS
from reserve_auction.stages.intake.validation import MAX_UNPACKED_BYTES
from tests.benchmarks.cost_model import CORE_MB, DAYS, SLOWER, Market

FURTHEST = 1000
MB = 2**20
RUSH_S = 120
"""Every provider sends its whole book in the gate's last two minutes."""
_EMPTY_FUNCTION_MB = 200
_DAYS_OPEN_TO_CORRECTION = 425


class Limit(NamedTuple):
    name: str
    unit: str
    most: float
    used: Callable[[Market], float]

    def reached_at(self, market):
        """None if it is beyond `FURTHEST`."""
        low, high = 0, FURTHEST
        if self.used(replace(market, multiple=high)) < self.most:
            return None
        while high - low > 0.001:
            middle = (low + high) / 2
            is_reached = self.used(replace(market, multiple=middle)) >= self.most
            low, high = (low, middle) if is_reached else (middle, high)
        return high


def limits(stack):
    return [*_of_the_auction(stack), *_of_settlement(stack), *_of_intake(stack), *_of_aws(stack)]


def _of_the_auction(stack):
    search_s, timetable = stack.parameter("SearchSeconds"), load_rulebook("eac").timetable
    stages, day = ("close", "clear", "audit", "results", "publish"), date(2026, 11, 1)
    for stage in stages:
        name, searched_s = (", besides the search", search_s) if stage == "clear" else ("", 0)
        most_s = stack.timeout_s(stage) - searched_s
        yield Limit(f"{stage.title()}: time{name}", "s", most_s, partial(_seconds, [stage], 0))
        yield Limit(f"{stage.title()}: memory", "MB", stack.memory_mb(stage), partial(_memory_mb, stage))
    for name, due, done in (
        ("results", timetable.results, stages[:-1]),
        ("report", timetable.report, stages),
    ):
        most_s = (due.on(day) - timetable.closes.on(day)).total_seconds()
        yield Limit(f"From the close to the {name}", "s", most_s, partial(_seconds, done, search_s))
    yield Limit("Portal: a day's sell orders in one dump", "rows", MAX_DUMP_ROWS, _fact("sell_rows"))


def _of_settlement(stack):
    yield Limit(
        "Sum up: time for a month",
        "s",
        stack.timeout_s("sum_up"),
        lambda m: m.seconds("statements", "sum_up"),
    )
    yield Limit(
        "Sum up: memory for a month",
        "MB",
        stack.memory_mb("sum_up"),
        lambda m: _EMPTY_FUNCTION_MB + DAYS * m.fact("sum_up_bytes") / MB,
    )
    yield Limit(
        "Assess: time for a batch",
        "s",
        stack.timeout_s("assess"),
        lambda m: m.seconds("assessment", "assess") / _batches(m),
    )
    yield Limit(
        "Plan day: time", "s", stack.timeout_s("plan_day"), lambda m: m.seconds("assessment", "plan_day")
    )
    yield Limit("Survey: time", "s", stack.timeout_s("survey"), lambda m: m.seconds("assessment", "survey"))


def _of_intake(stack):
    yield Limit(
        "Intake: time for the whole register",
        "s",
        stack.timeout_s("intake"),
        lambda m: m.seconds("register", "intake"),
    )
    yield Limit(
        "Intake: processor time to read the register",
        "s",
        MAX_CPU_SECONDS,
        lambda m: m.counts("register", "intake")["cpu_s"] * SLOWER,
    )
    yield Limit("The register in one plain file", "KiB", MAX_BYTES / 1024, _fact("register_file_bytes", 1024))
    yield Limit(
        "A day of Elexon's data in one file, unzipped",
        "KiB",
        MAX_UNPACKED_BYTES / 1024,
        _fact("evidence_file_bytes", 1024),
    )
    yield Limit(
        "The largest provider's orders in one file, if it grows with the market",
        "KiB",
        MAX_UNPACKED_BYTES / 1024,
        lambda m: m.measured["days"][-1]["market"]["orders_file_bytes"] / 1024 * _times_measured(m),
    )


def _of_aws(stack):
    yield Limit("Step Functions: a morning's history", "events", 25_000, partial(_history_events, 2))
    yield Limit(
        "Step Functions: history if fourteen months are assessed again",
        "events",
        25_000,
        partial(_history_events, _DAYS_OPEN_TO_CORRECTION),
    )
    yield Limit("Step Functions: a state's input", "bytes", 256 * 1024, _fact("state_bytes"))
    yield Limit(
        "DynamoDB: the largest item, which grows with a provider and not the market",
        "bytes",
        400 * 1024,
        lambda m: m.measured["days"][-1]["market"]["item_bytes"],
    )
    yield Limit(
        "DynamoDB: writes to one partition in the rush",
        "units a minute",
        1000 * 60,
        _fact("partition_write_units", RUSH_S / 60),
    )
    yield Limit(
        "Lambda: functions at once in the rush (a quota)",
        "",
        1000,
        lambda m: stack.parameter("PortalConcurrency") + m.seconds("orders", "intake") / RUSH_S,
    )
    yield Limit("IAM: a role for each provider (a quota)", "", 1000, _fact("providers"))


def _fact(name, per=1):
    return lambda market: market.fact(name) / per


def _times_measured(market):
    return market.multiple / market.measured["days"][-1]["scale"]


def _seconds(stages, search_s, market):
    return search_s + sum(market.seconds("auction", stage) for stage in stages)


def _memory_mb(stage, market):
    """Clearing starts a worker for each core."""
    counts, cores = market.counts("auction", stage), ceil(market.deployment.memory_mb(stage) / CORE_MB)
    workers = counts["worker_bytes"] * cores / market.measured["cores"] if stage == "clear" else 0
    return (counts["peak_bytes"] + workers) / MB


def _batches(market):
    return max(1, min(_MAX_BATCHES, market.fact("contracted_units") / _UNITS_IN_A_BATCH))


def _history_events(days, market):
    """An iteration with one task makes seven events, and a day's own Map five more."""
    return 7 * market.fact("providers") + days * (7 + 5 + 7 * ceil(_batches(market))) + 30
