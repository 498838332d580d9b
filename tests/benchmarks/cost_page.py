"""Rewrites the tables of docs/cost.md from cost.json, template.yaml and the list prices.

python -m tests.benchmarks.cost_page
"""

import json
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from reserve_auction_local.packaging import read_template
from tests.benchmarks import cost_model as model
from tests.benchmarks.cost_limits import FURTHEST, RUSH_S, limits
from tests.benchmarks.cost_prices import GB, PRICES

PAGE = Path(__file__).parents[2] / "docs/cost.md"
MEASUREMENTS = Path(__file__).with_name("cost.json")
MULTIPLES = (1, 10, 100)
_COLUMNS = ("Today", "10 times", "100 times")
_MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_tables(page):
    today = model.Market(json.loads(MEASUREMENTS.read_text()), model.Deployment(read_template()), 1)
    tables = {
        "bill": _table(*_bill(today)),
        "use": _table(*_use(today)),
        "limits": _table(*_limits(today)),
        "days": _table(*_days(today)),
        "assumed": _bullets(_assumed(today)),
        "prices": _bullets(_prices()),
    }
    if (marked := {found[2] for found in _MARKED.finditer(page)}) != tables.keys():
        raise ValueError(f"The page should mark the tables {sorted(tables)}, but marks {sorted(marked)}")
    return _MARKED.sub(lambda found: found[1] + tables[found[2]] + found[3], page)


def _table(header, *rows):
    first, *others = (f"| {' | '.join(row)} |\n" for row in (header, *rows))
    return "".join([first, "|---" * len(header) + "|\n", *others])


def _bullets(rows):
    return "".join(f"- **{label}.** {text}.\n" for label, text in rows)


def _bill(today):
    bills = [replace(today, multiple=multiple).bill() for multiple in (0, *MULTIPLES)]
    yield "Dollars a month", "Fixed", *_COLUMNS
    for line, _ in bills[1].most_common():
        yield line, *(f"{bill[line]:,.2f}" for bill in bills)
    yield "**Total**", *(f"**{bill.total():,.0f}**" for bill in bills)


def _use(today):
    markets = [replace(today, multiple=multiple) for multiple in MULTIPLES]
    uses, gb_seconds = [market.use() for market in markets], [Counter() for _ in markets]
    for market, by_function in zip(markets, gb_seconds, strict=True):
        for who, counts in market.work():
            by_function[who] += counts.get("gb_seconds", 0)
    yield "In a month", *_COLUMNS
    for function in ("clear", "portal", "intake", "timekeeper"):
        yield f"GB-seconds of `{function}`", *(f"{each.pop(function):,.0f}" for each in gb_seconds)
    yield "GB-seconds of the other functions", *(f"{each.total():,.0f}" for each in gb_seconds)
    for label, name, per in (
        ("S3 writes and listings, thousands", "s3_writes", 1000),
        ("DynamoDB read units, thousands", "read_units", 1000),
        ("DynamoDB write units, thousands", "write_units", 1000),
        ("GB sent out", "bytes_out", GB),
        ("GB in S3 after a year", "s3_bytes", GB),
    ):
        yield label, *(f"{use[name] / per:,.0f}" for use in uses)


def _limits(today):
    found = [(limit.reached_at(today), limit) for limit in limits(today.deployment)]
    yield "Limit", "Allowed", "Used today", "Reached at"
    for multiple, limit in sorted(found, key=lambda pair: pair[0] or FURTHEST + 1):
        reached = f"{float(f'{multiple:.2g}'):,g} times" if multiple else f"Over {FURTHEST:,}"
        yield limit.name, f"{limit.most:,.0f} {limit.unit}".strip(), f"{limit.used(today):,.0f}", reached


def _days(today):
    yield "Times today's market", "Sell rows", "Units", "Providers", "Units with contracts", "Meter readings"
    for day in today.measured["days"]:
        facts = ("sell_rows", "units", "providers", "contracted_units", "readings")
        yield f"{day['scale']:g}", *(f"{day['market'][name]:,}" for name in facts)


def _assumed(today):
    return [
        ("The month", f"It has {model.DAYS} days, and {model.MONTHS_STORED} months are stored"),
        ("The search", f"It takes all of its {today.deployment.parameter('SearchSeconds')} s every day"),
        ("Orders", f"Each provider sends its whole book {model.BOOKS_A_DAY} times a day"),
        ("The rush", f"Each sends one of those in the gate's last {RUSH_S} s"),
        ("The register", f"It is sent whole {model.REGISTERS_A_MONTH} times a month"),
        (
            "Metering",
            "It covers each contracted reserve period, every second where the service demands that. "
            f"A real meter's noise adds {model.NOISE_BYTES} bytes to each reading, compressed",
        ),
        ("Settlement", "Each day is assessed twice, and no statement is revised"),
        (
            "The portal",
            f"Each day it has {model.PORTAL_REQUESTS_A_DAY:,} requests, two in five of them queries, and "
            f"{model.DOWNLOADS_A_DAY} downloads of the day's sell orders, at any size of market. "
            "Nothing is compressed",
        ),
        ("The outbox", "Everything in it is downloaded once"),
        (
            "Lambda",
            f"A core takes {model.SLOWER} times as long as the measuring machine's, "
            f"and a request to AWS takes {model.ROUND_TRIP_S * 1000:g} ms",
        ),
        ("Metrics", "Each that the measured days sent is billed for the whole month"),
    ]


def _prices():
    for line in dict.fromkeys(price.line for price in PRICES.values()):
        own = (price for price in PRICES.values() if price.line == line)
        yield line, "; ".join(f"{_dollars(price.dollars)} {price.unit}" for price in own)


def _dollars(amount):
    return f"{amount:.2f}" if round(amount, 2) == amount else f"{amount:.10f}".rstrip("0")


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text()))
