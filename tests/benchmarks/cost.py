"""Runs a service day at two sizes, from the register to the invoices, and counts what AWS would bill for.

    python -m tests.benchmarks.cost [--scales 0.3 1] [--search-seconds 15]
    python -m tests.benchmarks.cost_page

The real handlers run over moto. The second command turns their counts, in cost.json, into docs/cost.md.

Each day has a short search. It goes from the register through the auction and every unit's evidence to the
invoices, with idle minutes and visits to the portal. For each function, this counts calls, processor time
less moto's, requests to AWS, DynamoDB's units, bytes stored, logs and metrics. A stage's memory is that of
the whole process, so it includes moto's.
"""

import argparse
import base64
import gc
import gzip
import json
import re
import runpy
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from urllib.parse import unquote, urlencode, urlsplit

import pytest
from moto import mock_aws

import tests.conftest  # noqa: F401  (dummy credentials)
from reserve_auction.aws.clients import connect
from reserve_auction.clearing.runner.pool import available_cores
from reserve_auction.formats.records.parties import Party
from reserve_auction.portal.site import current_site
from reserve_auction.settlement.rules.timetable import Month, due_dates
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.simulation.market import simulate_market
from reserve_auction.stages import platform as platforms
from reserve_auction.stages import registers, storage_keys
from reserve_auction_local.demo.delivery import delivery_scenes
from reserve_auction_local.demo.script import script_for_book
from tests.benchmarks.cost_meter import Meter, watching_memory
from tests.integration.conftest import RESOURCES, make_resources
from tests.integration.moto_state import REGION, Cloud
from tests.integration.portal_rig import gateway_event, resource_id
from tests.integration.rig import CLOSES, DAY, OPENS, REPORT, ROOT, SECOND, Rig, sample_event
from tests.integration.settlement_rig import morning

MEASUREMENTS = Path(__file__).with_suffix(".json")
WHOLE_BOOK = ("close", "clear", "audit", "results", "publish")
IDLE_MINUTES = 30
PORTAL_VISITS = 3
ONE_DAY = timedelta(days=1)


class MeteredRig(Rig):
    def __init__(self, cloud, settings):
        super().__init__(cloud, settings, {})
        self.meter, self.market = Meter(), {}
        for client in cloud.clients:
            self.meter.listen_to(client)

    def invoke(self, function, event=None, remaining_s=900):
        if (self.meter.step, function) == ("statements", "sum_up"):
            self.market["sum_up_bytes"] = self._bytes_allocated_by(function, event)
        memory = watching_memory(self.meter.counts(function)) if function in WHOLE_BOOK else nullcontext()
        with memory, self.meter.invocation(function):
            return super().invoke(function, event, remaining_s)

    def note_most(self, fact, value):
        self.market[fact] = max(self.market.get(fact, 0), value)

    def play(self, scene, step):
        self.clock.time = max(self.clock.time, scene.at)
        for file in scene.files:
            key = storage_keys.upload_key(Party(file.provider_id), file.name)
            with self.meter.during(step):
                receipt = self.send(key, file.data, self.clock.time + SECOND / 10)
                self.meter.counts("senders").update({"s3:PutObject": 1, "bytes:uploads": len(file.data)})
            if receipt["status"] != "accepted":
                raise SystemExit(f"{key} was refused: {receipt['faults'][:3]}")
            text = gzip.decompress(file.data) if key.endswith(".gz") else file.data
            if "/metering/" in key:
                self.market["readings"] = self.market.get("readings", 0) + text.count(b"\n") - 1
            elif step != "evidence" or key.endswith("bm.json"):
                self.note_most(f"{step}_file_bytes", len(text))

    def run_machine(self, name, step, at):
        self.clock.time = at
        machine = json.loads((ROOT / f"infra/state_machines/{name}.asl.json").read_text())
        event = sample_event("close_schedule" if name == "auction" else "settlement_schedule")
        with self.meter.during(step):
            self.meter.counts("machine")["transitions"] += 2  # AWS bills the start and the end too.
            return self._follow(machine, event)

    def _follow(self, machine, event):
        name = machine["StartAt"]
        while name:
            state = machine["States"][name]
            self.meter.counts("machine")["transitions"] += 1
            self.note_most("state_bytes", len(json.dumps(event)))
            name = state.get("Next")
            match state["Type"]:
                case "Task":
                    event = self.invoke(_function_of(state), event)
                case "Choice":
                    met = (c for c in state["Choices"] if event[c["Variable"][2:]] == c["BooleanEquals"])
                    name = next(met, {"Next": state["Default"]})["Next"]
                case "Wait":
                    self.clock.time += state["Seconds"] * SECOND
                case "Map":
                    outputs = [self._follow(state["ItemProcessor"], each) for each in _items(state, event)]
                    event = event | ({state["ResultPath"][2:]: outputs} if state["ResultPath"] else {})
                case "Fail":
                    raise SystemExit(f"The run ended with {state['Error']}: {event}")
        return event

    def _bytes_allocated_by(self, function, event):
        """One day's lines are too few to show in the process's size. Tracing is slow, so is done apart."""
        restore = self.save()
        with self.meter.during(None):
            tracemalloc.start()
            self.invoke(function, event)
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        restore(self)
        return peak


def _function_of(state):
    return Path(RESOURCES[state["Resource"].strip("${}")]["Properties"]["CodeUri"]).name


def _items(state, event):
    selector = state.get("ItemSelector")
    for item in event[state["ItemsPath"][2:]]:
        sources = {"$$.Map.Item.Value": item} | {f"$.{name}": value for name, value in event.items()}
        yield {name[:-2]: sources[path] for name, path in selector.items()} if selector else item


@contextmanager
def metered_stack(search_s):
    with mock_aws(), pytest.MonkeyPatch.context() as patch:
        cloud = Cloud(connect(), patch)
        rig = MeteredRig(cloud, make_resources(cloud.clients))
        rig.s3.create_bucket(Bucket="downloads", CreateBucketConfiguration={"LocationConstraint": REGION})
        patch.setattr(platforms, "this_platform", lambda: rig.platform)
        patch.setattr("moto.s3.models.utcnow", lambda: rig.clock.time.replace(tzinfo=None))
        more = {"SEARCH_SECONDS": search_s, "DOWNLOAD_BUCKET": "downloads", "PORTAL_URL": "http://127.0.0.1"}
        for name, value in (rig.settings | more).items():
            patch.setenv(name, str(value))
        gc.freeze()  # Or each collection would bill a function for looking through moto.
        yield rig


def take_orders(rig, scale):
    market = simulate_market(DAY, rig.platform.rulebook, seed=1, scale=scale)
    rig.market |= {
        "sell_rows": sum(len(basket.offers) for basket in market.book.baskets),
        "units": len(market.register.units),
        "providers": len(market.register.providers),
    }
    register, *links, bids, offers = script_for_book(
        market.book, rig.platform.rulebook, market.register
    ).scenes
    rig.play(register, "register")
    for scene in links:
        rig.play(scene, "operator")
    rig.clock.time = OPENS
    with rig.meter.during("opening"):
        rig.invoke("open_gate", sample_event("open_schedule"))
    rig.keep_time(bids.at)  # It opens the other days' gates, as they would be on any day.
    rig.play(bids, "operator")
    rig.play(offers, "orders")
    rig.market["partition_write_units"] = max(rig.meter.partitions["orders"].values())


def settle(rig):
    platform, terms = rig.platform, terms_of(rig.platform)
    contracts = platform.contracts.formed(rig.auction)
    rig.market |= {"contracts": len(contracts), "contracted_units": len({each.unit for each in contracts})}
    for scene in delivery_scenes(contracts, registers.register_on(platform, DAY), DAY, terms):
        rig.play(scene, "evidence")
    due = due_dates(Month.of(DAY), terms.payment)
    for step, day, expected in (
        ("assessment", DAY + 2 * ONE_DAY, []),
        ("statements", due.statement, ["statements"]),
        ("checking", due.statement + ONE_DAY, []),
        ("invoices", due.invoice, ["invoices"]),
        ("invoiced", due.invoice + ONE_DAY, []),
    ):
        report = rig.run_machine("settlement", step, morning(str(day)))
        if report["problems"] or [kind for kind in ("statements", "invoices") if report[kind]] != expected:
            raise SystemExit(f"The run for {step} should have issued {expected}, but reported {report}")


def idle(rig):
    """A month's statements and invoices have been issued, and every gate that should be open is."""
    rig.clock.time += timedelta(hours=1)
    rig.platform.settlement_runs.start_once("this-morning")
    for step in (None, *["idle"] * IDLE_MINUTES):
        rig.clock.time += 60 * SECOND
        with rig.meter.during(step):
            rig.invoke("timekeeper", sample_event("timekeeper_schedule"))
            rig.invoke("watch", sample_event("watch_schedule"))


def read_portal(rig):
    handler = runpy.run_path(str(ROOT / "functions/portal/app.py"))["handler"]
    sql = f'SELECT "auctionProduct", SUM(quantity) FROM "{resource_id("sell_orders")}" GROUP BY 1'
    visit = [
        "/",
        f"/{REPORT}index.html",
        "/api/3/action/package_list",
        f"/api/3/action/datastore_search?resource_id={resource_id('results_by_unit')}",
        f"/api/3/action/datastore_search_sql?{urlencode({'sql': sql})}",
    ]

    def fetch(step, target):
        with rig.meter.during(step):
            with rig.meter.invocation("portal"):
                reply = handler(gateway_event("GET", target), None)
            rig.meter.counts("portal")["bytes_out"] += _bytes_served(rig, target, reply)

    with closing(current_site()) as site:
        rig.meter.listen_to(site.reports._s3)
        for step in (None, *["browsing"] * PORTAL_VISITS):
            for target in visit:
                fetch(step, target)
        fetch("download", f"/{REPORT}sell_orders.csv")


def _bytes_served(rig, target, reply):
    """Uncompressed. A signed link is looked up in moto, not followed."""
    if reply["statusCode"] == 200:
        return len(base64.b64decode(reply["body"]) if reply["isBase64Encoded"] else reply["body"].encode())
    link = urlsplit(reply["headers"].get("Location", ""))
    if "X-Amz-Signature=" not in link.query:
        raise SystemExit(f"The portal answered {target} with {reply}")
    return rig.cloud.objects(link.hostname.partition(".")[0])[unquote(link.path[1:])][-1].size


def measure_day(scale, search_s):
    began = time.monotonic()
    with metered_stack(search_s) as rig:
        for name, part in {
            "orders": lambda: take_orders(rig, scale),
            "auction": lambda: rig.run_machine("auction", "auction", CLOSES + 5 * SECOND),
            "portal": lambda: read_portal(rig),
            "settlement": lambda: settle(rig),
            "idle minutes": lambda: idle(rig),
        }.items():
            part()
            print(f"Scale {scale:g}: {name} done after {time.monotonic() - began:.0f} s", flush=True)
    return {
        "scale": scale,
        "market": rig.market | {"item_bytes": rig.meter.largest_item_bytes},
        "metrics": sorted(rig.meter.metrics),
        "steps": {
            step: {
                who: {name: round(value, 4) for name, value in sorted(counts.items()) if value}
                for who, counts in workers.items()
            }
            for step, workers in rig.meter.steps.items()
        },
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scales", type=float, nargs=2, default=(0.3, 1))
    parser.add_argument("--search-seconds", type=float, default=15)
    options = parser.parse_args()
    if len(scales := sorted(set(options.scales))) < 2:
        parser.error("the two scales must differ")
    # A process for each day, so that the first leaves nothing in the second's memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        days = [pool.submit(measure_day, scale, options.search_seconds).result() for scale in scales]
    text = json.dumps(
        {"cores": available_cores(), "search_s": options.search_seconds, "days": days}, indent=1
    )
    a_line_each = re.sub(r"[{\[][^{}\[\]]*[}\]]", lambda flat: json.dumps(json.loads(flat[0])), text)
    MEASUREMENTS.write_text(a_line_each + "\n")
    print("Now run: python -m tests.benchmarks.cost_page")


if __name__ == "__main__":
    main()
