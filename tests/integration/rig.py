"""The real handlers over moto, with the test in charge of the clock and of which events arrive when."""

import csv
import io
import json
import re
import warnings
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache, wraps
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote_plus

import pytest

from reserve_auction.aws.clock import Clock
from reserve_auction.aws.uploads import ObjectVersion, upload_events_in
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.closing import frozen_book
from reserve_auction.stages.intake.bucket_scan import note_arrivals
from reserve_auction.stages.platform import build_platform

ROOT = Path(__file__).resolve().parents[2]
DAY = date(2026, 11, 1)
OPENS = datetime(2026, 10, 17, 7, tzinfo=UTC)  # 08:00 BST
CLOSES = datetime(2026, 10, 31, 14, tzinfo=UTC)  # 14:00 GMT
NOON = "2026-11-01T12:00:00"
HALF_PAST = "2026-11-01T12:30:00"
ONE = "2026-11-01T13:00:00"
SECOND = timedelta(seconds=1)
MINUTE = timedelta(minutes=1)
REPORT = "reports/eac/2026-11-01/"
VIEWS = re.compile(
    r"^(index\.html$|archive/|tables/|catalogue/[^/]+/catalogue)|/(standing\.(json|txt)|gate\.json|register\.json)$"
    r"|/requirement\.csv$"
    r"|^operator/(standing/|settlement/.*/[a-z_]+\.csv$)"
)

REGISTER = """providerID,registeredAuctionParticipant,auctionUnit,auctionProduct,capacity,technologyType
acme,Acme Ltd,ACME-1,PQR,50,Batteries
acme,Acme Ltd,ACME-1,PBR,50,Batteries
acme,Acme Ltd,ACME-2,PQR,50,Batteries
bolt,Bolt plc,BOLT-1,PQR,50,Gas
"""
WITH_AN_AGENT = REGISTER.replace("technologyType", "technologyType,agents").replace(
    "Batteries", "Batteries,desk"
)


def sells(*offers):
    """Writes a file with a parent order for each (unit, MW, price), and optionally product and start."""
    lines = ["auctionUnit,basketID,orderType,quantity,priceLimit,auctionProduct,deliveryStart"]
    for number, offer in enumerate(offers, 1):
        unit, mw, price, product, start = (*offer, *("PQR", NOON)[len(offer) - 3 :])
        lines.append(f"{unit},b{number},PARENT,{mw},{price},{product},{start}")
    return "\n".join(lines)


def buys(*bids):
    """Writes a file with a PQR order for each (MW, price, start)."""
    header = "auctionProduct,quantity,price,deliveryStart,paradoxicallyAcceptanceAllowed"
    return "\n".join([header, *(f"PQR,{mw},{price},{start},true" for mw, price, start in bids)])


def link(start=NOON, end=ONE):
    return f"auctionProduct,deliveryStart,deliveryEnd\nPQR,{start},{end}"


def withdrawal(*rows):
    return "\n".join(["serviceDay,auctionUnit,serviceType", *rows])


def sample_event(name):
    return json.loads((ROOT / "events" / f"{name}.json").read_text())


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def emitted_metrics(printed):
    """Returns the values of each metric that CloudWatch would take from what functions have printed."""
    found = {}
    for record in (json.loads(line) for line in printed.splitlines() if line.startswith('{"_aws"')):
        for metric in record["_aws"]["CloudWatchMetrics"][0]["Metrics"]:
            found.setdefault(metric["Name"], []).extend(record[metric["Name"]])
    return found


def underpaying(engine):
    """Wraps the engine so that it prices everything at zero, which fails the audit."""

    def clear(*arguments):
        outcome = engine(*arguments)
        return replace(outcome, prices_pence=dict.fromkeys(outcome.prices_pence, 0), cost=outcome.cost * 0)

    return clear


class StillClock(Clock):
    def __init__(self):
        self.time = OPENS - timedelta(days=1)

    def now(self):
        return self.time


def prepared(prepare):
    """Makes a fixture of a function that takes a rig and works on it. It runs only once in a module."""

    @wraps(prepare)
    def fixture(**fixtures):
        (rig,) = fixtures.values()
        rig.prepare(prepare)
        return rig

    return pytest.fixture(fixture)


@cache
def _source_of(function):
    path = ROOT / "functions" / function / "app.py"
    return compile(path.read_text(), path, "exec")


def _bytes_of(version):
    """Caches an object version's bytes, which moto reads from a file each time."""
    if not hasattr(version, "as_bytes"):
        version.as_bytes = version.value
    return version.as_bytes


class Rig:
    def __init__(self, cloud, settings, preparations):
        self.cloud = cloud
        self.settings = settings
        self.clock = StillClock()
        # moto dates its tables by the real clock, so the stack is of no known age.
        self.platform = replace(build_platform(cloud.clients, settings), clock=self.clock, began=lambda: None)
        self.s3, self.dynamodb, self.sqs, self.sns, self.stepfunctions = cloud.clients
        self.queue_url = settings["UPLOAD_QUEUE"]
        self.dead_letter_url = settings["DEAD_LETTER_QUEUE"]
        self._followed = set()
        self._sequence = count(0xFE)
        self._preparations = preparations
        self._prepared = ()

    def save(self):
        """Returns the function that puts any rig of this module back as this one is now."""
        restore_cloud, time, followed = self.cloud.save(), self.clock.time, set(self._followed)
        self._sequence = count(number := next(self._sequence))

        def restore(rig):
            restore_cloud()
            rig.clock.time, rig._followed, rig._sequence = time, set(followed), count(number)
            rig.platform = replace(rig.platform)  # What a warm function remembers, it keeps by platform.

        return restore

    def prepare(self, prepare):
        """Calls `prepare`, or restores what it did after the same preparations for an earlier test."""
        self._prepared += (prepare,)
        if self._prepared in self._preparations:
            self._preparations[self._prepared](self)
        else:
            prepare(self)
            self._preparations[self._prepared] = self.save()

    def invoke(self, function, event=None, remaining_s=900):
        context = SimpleNamespace(
            function_name=function,
            memory_limit_in_mb=128,
            invoked_function_arn=f"arn:aws:lambda:eu-west-2:123456789012:function:{function}",
            aws_request_id="request",
            get_remaining_time_in_millis=lambda: remaining_s * 1000,
        )
        exec(_source_of(function), module := {"__name__": function})
        with warnings.catch_warnings():
            # A handler that is run inside another, to stage a race, flushes the metrics of both.
            warnings.filterwarnings("ignore", "No application metrics")
            return module["handler"](sample_event("state_machine_task") if event is None else event, context)

    def put(self, key, text, at=None, reason="As usual", stated=None):
        """Stores a file at `at`, or a second from now. Its event is not delivered."""
        self.clock.time = at or self.clock.time + SECOND
        body = text if isinstance(text, bytes) else text.encode()
        reply = self.s3.put_object(
            Bucket="uploads",
            Key=key,
            Body=body,
            Metadata=({"reason": reason} if reason else {}) | (stated or {}),
        )
        return self._upload(key, reply["VersionId"], "Put")

    def put_multipart(self, key, text, begun, ended):
        """As on S3, the listing gives the time at which it began and the event the time at which it ended."""
        self.clock.time = begun
        place = {"Bucket": "uploads", "Key": key}
        place["UploadId"] = self.s3.create_multipart_upload(**place)["UploadId"]
        part = self.s3.upload_part(**place, PartNumber=1, Body=text.encode())
        parts = {"Parts": [{"PartNumber": 1, "ETag": part["ETag"]}]}
        reply = self.s3.complete_multipart_upload(**place, MultipartUpload=parts)
        self.clock.time = ended
        return self._upload(key, reply["VersionId"], "CompleteMultipartUpload")

    def deliver(self, *bodies):
        """Gives intake a batch of uploads' events, or raw bodies. Returns the places of the failures."""
        records = list(map(self.take_message, bodies))
        reply = self.invoke("intake", {"Records": records})
        for record in records:
            self.sqs.delete_message(QueueUrl=self.queue_url, ReceiptHandle=record["receiptHandle"])
        failed = {failure["itemIdentifier"] for failure in reply["batchItemFailures"]}
        return [place for place, record in enumerate(records) if record["messageId"] in failed]

    def take_message(self, body):
        """Passes an upload's event, or a raw body, through the queue. Returns it as Lambda would give it."""
        self.sqs.send_message(QueueUrl=self.queue_url, MessageBody=getattr(body, "event", body))
        (message,) = self.sqs.receive_message(QueueUrl=self.queue_url, VisibilityTimeout=43200)["Messages"]
        taken = {"messageId": "MessageId", "receiptHandle": "ReceiptHandle", "body": "Body"}
        return sample_event("upload")["Records"][0] | {field: message[name] for field, name in taken.items()}

    def note_arrival(self, upload):
        """As intake does before it fails to read a file. Returns the upload's id."""
        note_arrivals(self.platform, upload_events_in(upload.event))
        return upload.version.upload_id

    def send(self, key, text, at=None, **stated):
        """Stores a file, delivers its event, and returns its receipt."""
        upload = self.put(key, text, at, **stated)
        assert self.deliver(upload) == []
        return self.receipt(upload)

    def receipt(self, upload):
        stored = self.platform.outbox.find(storage_keys.receipt_stem(upload.version) + ".json")
        return stored and json.loads(stored)

    def close(self):
        self.clock.time = max(self.clock.time, CLOSES + 5 * SECOND)
        return self.invoke("close", sample_event("close_schedule")).get("frozen", False)

    def finish(self):
        """Runs every stage from the close on, and returns the report's files."""
        assert self.close()
        for function in ("clear", "audit", "results", "publish"):
            self.invoke(function)
        return self.report

    @property
    def report(self):
        return {key.removeprefix(REPORT): data for key, data in self.contents("reports", REPORT).items()}

    def act(self, request, **terms):
        """Asks the control function, a second from now, and returns its reply."""
        return self.invoke("control", self.request(request, **terms))

    def request(self, request, **terms):
        self.clock.time += SECOND
        stated = {"request": request, "action_id": f"action-{next(self._sequence):04}", "by": "desk"}
        if request not in ("admit", "refuse", "settle"):
            stated["service_day"] = str(DAY)
        return json.loads(json.dumps(stated | {"reason": "An incident"} | terms, default=str))

    def status(self):
        (auction,) = self.invoke("control", {"request": "status", "service_day": str(DAY)})["auctions"]
        return auction

    def log(self):
        return self.invoke("control", {"request": "log"})["actions"]

    def run(self, event, until=None):
        """Follows the state machine's own definition, and returns the state at which it ends."""
        states = json.loads((ROOT / "infra/state_machines/auction.asl.json").read_text())["States"]
        name = "Close"
        while name != until and (state := states[name])["Type"] not in ("Succeed", "Fail"):
            if state["Type"] == "Choice":
                met = (
                    rule for rule in state["Choices"] if event[rule["Variable"][2:]] == rule["BooleanEquals"]
                )
                name = next(met, {"Next": state["Default"]})["Next"]
                continue
            if state["Type"] == "Wait":
                self.clock.time += state["Seconds"] * SECOND
            else:
                event = self.invoke(name.lower(), event)
            if state.get("End"):
                break
            name = state["Next"]
        return name

    def run_on_schedule(self, until=None):
        self.clock.time = max(self.clock.time, CLOSES)
        return self.run(sample_event("close_schedule"), until)

    def keep_time(self, at=None):
        """Fires the timekeeper, and follows each run that anyone has started since it was last fired."""
        self.clock.time = at or self.clock.time
        self.invoke("timekeeper", sample_event("timekeeper_schedule"))
        fresh = [run for run in self.platform.runs.recent() if run.arn not in self._followed]
        self._followed.update(run.arn for run in fresh)
        return [self.run(run.event) for run in fresh]

    def awards(self):
        """(unit, MW, pence) for each contract that has formed."""
        return [
            (each.unit, each.quantity_mw, each.price_pence)
            for each in self.platform.contracts.formed(self.auction)
        ]

    def notices(self, prefix):
        """Returns a party's notices of the operator's actions, less those of the register."""
        stored = self.contents("outbox", f"{prefix}/notices/operator/")
        notices = [json.loads(data) for key, data in stored.items() if key.endswith(".json")]
        return [notice for notice in notices if notice["action"] != "register"]

    def standing(self, prefix="providers/acme", day=DAY):
        return json.loads(self.platform.outbox.read(f"{prefix}/standing/eac/{day}/standing.json"))

    def offers(self):
        """Closes, and returns (unit, product, MW, pence) for each offer in the frozen book."""
        assert self.close()
        return sorted(
            (basket.unit, offer.product, offer.quantity_mw, basket.parent.price_pence)
            for basket in frozen_book(self.platform, self.auction).book().baskets
            for offer in basket.offers
        )

    @property
    def auction(self):
        return self.platform.auctions.on(DAY)

    def contents(self, bucket, prefix=""):
        """Every object by key, having checked that no record was ever written twice."""
        objects = {key: each for key, each in self.cloud.objects(bucket).items() if key.startswith(prefix)}
        assert [key for key, versions in objects.items() if len(versions) > 1 and not VIEWS.search(key)] == []
        return {key: _bytes_of(versions[-1]) for key, versions in objects.items()}

    def _upload(self, key, version_id, how):
        event = json.loads(sample_event("upload")["Records"][0]["body"])
        record = event["Records"][0]
        record["eventName"] = f"ObjectCreated:{how}"
        record["eventTime"] = self.clock.time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        sequencer = f"{next(self._sequence):X}"
        record["s3"]["object"] |= {
            "key": quote_plus(key, safe="/"),
            "versionId": version_id,
            "sequencer": sequencer,
        }
        return SimpleNamespace(version=ObjectVersion(key, version_id), event=json.dumps(event))
