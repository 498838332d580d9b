"""Takes a small market from its register to its statements, with every step done by a built handler.

An emulator supplies the template's buckets, tables and settings. Its own functions are deleted, so that they
can do none of the work. Each event is the sample from events/, with this day's ids in place of the sample's.
"""

import base64
import json
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from urllib.parse import quote_plus

from reserve_auction.aws.uploads import ObjectVersion
from reserve_auction.formats.records.parties import Party
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.simulation.market import simulate_market
from reserve_auction.stages import storage_keys
from reserve_auction_local import emulator
from reserve_auction_local.demo.delivery import delivery_scenes
from reserve_auction_local.demo.script import script_for_book
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.packaging import read_template
from reserve_auction_local.schedules import advance_clock
from tests.built.functions import BuildError
from tests.built.instance import Instance, bare_python

EVENTS = Path(__file__).parents[2] / "events"
DAY = date(2026, 11, 1)
"""The day of the sample events."""
SEARCH_SECONDS = 300
"""Never reached, so any task that is lost was lost by a worker."""


def sample(name):
    return json.loads((EVENTS / f"{name}.json").read_text())


def rehearse(functions, python):
    with ExitStack() as ending:
        scratch = Path(ending.enter_context(tempfile.TemporaryDirectory()))
        running = emulator.start(scratch / "emulator")
        ending.callback(running.stop, save=False)
        deployment = Deployment(running.endpoint, "built")
        deployment.deploy(SEARCH_SECONDS)
        rehearsal = Rehearsal(deployment, functions, bare_python(python, scratch / "python"), scratch, ending)
        rehearsal.take_orders()
        rehearsal.run_auction()
        rehearsal.serve_portal()
        rehearsal.settle()
        rehearsal.run_the_rest()


class Rehearsal:
    def __init__(self, deployment, functions, python, scratch, ending):
        self._deployment, self._platform = deployment, deployment.platform
        self._functions = {function.name.removesuffix("Function"): function for function in functions}
        self._settings = _take_out_functions(deployment)
        self._python, self._scratch, self._ending = python, scratch, ending
        self._instances = {}
        self._book, self._register = _small_market(self._platform.rulebook)

    def take_orders(self):
        script = script_for_book(self._book, self._platform.rulebook, self._register)
        opens = self._platform.auctions.on(DAY).opens
        self._send(scene for scene in script.scenes if scene.at < opens)
        gate = self._function("OpenGate")
        gate.invoke(self._when_due("open_schedule"))
        gate.expect(self._platform.reports.find("index.html"), "to write the front page")
        self._send(scene for scene in script.scenes if scene.at >= opens)

    def run_auction(self):
        control, request = self._function("Control"), sample("operator_request")
        control.invoke(request)
        closes = self._platform.auctions.on(DAY).closes
        control.expect(closes == datetime.fromisoformat(request["closes"]), "to move the close")

        advance_clock(self._deployment, closes + timedelta(seconds=5))
        close = self._function("Close")
        close.expect(close.invoke(sample("close_schedule")).get("frozen"), "to freeze the book")
        task = sample("state_machine_task")
        clear = self._function("Clear")
        clear.invoke(task)
        clear.expect(
            "reserve_auction.clearing.runner.worker" in clear.started, "to start the solver's workers"
        )
        audit = self._function("Audit")
        audit.expect(audit.invoke(task)["passed"], "to pass the result")
        self._function("Results").invoke(task)
        publish = self._function("Publish")
        publish.invoke(task)
        publish.expect(self._contracts(), "to form contracts")
        record = json.loads(self._report("clearing.json"))
        clear.expect(record["search"]["lost_tasks"] == [], "to lose no task")

    def serve_portal(self):
        portal, rows = self._function("Portal"), self._report("results_summary.csv").splitlines()[1:]
        counted, searched = (portal.invoke(sample(name)) for name in ("portal-get", "portal-post"))
        portal.expect(counted["statusCode"] == searched["statusCode"] == 200, "to answer both queries")
        (record,) = _result_in(counted)["records"]
        portal.expect([int(count) for count in record.values()] == [len(rows)], "to count the report's rows")
        total = _result_in(searched)["total"]
        portal.expect(total == sum(b",PQR," in row for row in rows), "to find the rows of PQR")

    def settle(self):
        self._send(delivery_scenes(self._contracts(), self._register, DAY, terms_of(self._platform)))
        survey = self._function("Survey").invoke(self._when_due("settlement_schedule"))
        plan = self._function("PlanDay")
        days = [plan.invoke(sample("settlement_day") | day) for day in survey["days"]]
        plan.expect(batches := [batch for day in days for batch in day["batches"]], "to plan some batches")
        for batch in batches:
            self._function("Assess").invoke(sample("settlement_batch") | {"batch": batch})
        run, issue = {"run": survey["run"]}, self._function("Issue")
        accounts = [
            issue.invoke(sample("settlement_account") | run | {"account": account})
            for account in survey["accounts"]
        ]
        sum_up = self._function("SumUp")
        report = sum_up.invoke(sample("settlement_sum_up") | run | {"accounts": accounts})
        sum_up.expect(report["complete"] and not report["problems"], f"to find no problem, not {report}")
        paid = {contract.participant for contract in self._contracts()}
        issue.expect(report["statements"] == len(paid), f"to issue {len(paid)} statements, not {report}")

    def run_the_rest(self):
        """Any other function is run on each sample that begins with the name of its folder."""
        resources = read_template()["Resources"]
        for name in sorted(self._functions.keys() - self._instances.keys()):
            folder = Path(resources[self._functions[name].name]["Properties"]["CodeUri"]).name
            if not (samples := sorted(EVENTS.glob(f"{folder}*.json"))):
                raise BuildError(
                    f"{self._functions[name].name} has no sample event: add events/{folder}.json"
                )
            for path in samples:
                self._function(name).invoke(sample(path.stem))

    def _function(self, name):
        if name not in self._instances:
            function = self._functions[name]
            print(f"Running {function.name}", flush=True)
            self._instances[name] = Instance(
                function,
                self._settings[function.name],
                self._python,
                self._deployment.endpoint.url,
                self._scratch,
            )
            self._ending.callback(self._instances[name].end)
        return self._instances[name]

    def _when_due(self, name):
        event = sample(name)
        advance_clock(self._deployment, datetime.fromisoformat(event["scheduled_time"]))
        return event

    def _send(self, scenes):
        for scene in scenes:
            advance_clock(self._deployment, scene.at)
            for file in scene.files:
                self._upload(storage_keys.upload_key(Party(file.provider_id), file.name), file.data)

    def _upload(self, key, data):
        stored = self._deployment.endpoint.client("s3").put_object(
            Bucket=self._deployment.outputs["UploadBucket"],
            Key=key,
            Body=data,
            Metadata={"reason": "Checking the build"},
        )
        event = sample("upload")
        notification = json.loads(event["Records"][0]["body"])
        (record,) = notification["Records"]
        record["eventTime"] = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        record["s3"]["bucket"]["name"] = self._deployment.outputs["UploadBucket"]
        record["s3"]["object"] |= {
            "key": quote_plus(key, safe="/"),
            "versionId": stored["VersionId"],
            "size": len(data),
        }
        event["Records"][0]["body"] = json.dumps(notification)
        intake = self._function("Intake")
        intake.invoke(event)
        stem = storage_keys.receipt_stem(ObjectVersion(key, stored["VersionId"]))
        receipt = json.loads(self._platform.outbox.find(f"{stem}.json") or "{}")
        intake.expect(receipt.get("status") == "accepted", f"to accept {key}, not {receipt.get('faults')}")

    def _contracts(self):
        return self._platform.contracts.formed(self._platform.auctions.on(DAY))

    def _report(self, name):
        return self._platform.reports.read(storage_keys.report_folder(self._platform.auctions.on(DAY)) + name)


def _small_market(rulebook):
    """Only Balancing Reserve is offered. That is too large to clear without workers, yet is over at once."""
    market = simulate_market(DAY, rulebook, seed=3, scale=0.02)
    baskets = tuple(each for each in market.book.baskets if each.offers[0].product in ("PBR", "NBR"))
    return replace(market.book, baskets=baskets), market.register


def _result_in(reply):
    return json.loads(base64.b64decode(reply["body"]) if reply["isBase64Encoded"] else reply["body"])[
        "result"
    ]


def _take_out_functions(deployment):
    """Returns the configuration that each had, by logical id."""
    client, settings = deployment.endpoint.client("lambda"), {}
    for mapping in client.list_event_source_mappings()["EventSourceMappings"]:
        client.delete_event_source_mapping(UUID=mapping["UUID"])
    for name, deployed in deployment.resources_of_type("AWS::Lambda::Function").items():
        settings[name] = client.get_function_configuration(FunctionName=deployed)
        client.delete_function(FunctionName=deployed)
    return settings
