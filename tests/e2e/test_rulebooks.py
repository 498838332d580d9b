"""The auction of 2022 through the stack: in the demo, and beside today's auction in one account."""

import socket
from datetime import UTC, datetime, timedelta

import pytest
from botocore.exceptions import ClientError

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction_local import stacks
from reserve_auction_local.roles import sign_in
from tests.e2e.steps import assert_publishes_the_invented_market, assert_settled, invoke, keys, written
from tests.integration.rig import DAY, NOON, buys, rows_of, sells

REGISTER = """providerID,registeredAuctionParticipant,auctionUnit,auctionProduct,capacity,bmUnit
acme,Acme Ltd,ACME-1,PBR,100,T_ACME-1
bolt,Bolt plc,BOLT-1,PBR,100,T_BOLT-1
"""
LIMIT = "876.54"
WHY = ("--reason", "As usual")


def test_the_demo_runs_it_to_the_invoices_on_its_own_timetable(terminal, command):
    told = command("demo", "--rules", "br-2022", "--out", "out")
    when = {line[21:].partition(",")[0]: line[:16] for line in told.splitlines()}
    assert when["The gate opens for service day 2026-11-01"].startswith("Sun 25 Oct 00:0")
    assert when["The gate is closed"].startswith("Sat 31 Oct 08:3")
    assert when["The report is published"].startswith("Sat 31 Oct 08:")
    assert "BR Procurement Rules 7.4.4" in told and "BR Procurement Rules 7.2" in told
    assert "outside the BM" not in told
    assert_publishes_the_invented_market(terminal.folder / "out", load_rulebook("br-2022"))
    command("audit", "out")
    assert_settled(terminal.folder / "out", ["AVAL", "CDEL", "DATA"])


class Market:
    """One of the two stacks, reached by its name."""

    def __init__(self, command, name):
        self._command, self._stack = command, ("--stack", name)
        self.deployment = stacks.running_stack(name).deployment

    def local(self, *arguments):
        return self._command("local", *arguments, *self._stack)

    def operator(self, *arguments):
        return self._command("operator", *arguments, "--local", *self._stack)

    def provider(self, who, *arguments):
        return self._command("provider", *arguments, "--provider", who, "--local", *self._stack, "--json")

    def prepare(self, mw, price):
        self.local("open", DAY)
        self.operator("register", "load", written("register.csv", REGISTER), *WHY)
        self.operator("buy-orders", written("bids.csv", buys((mw, price, NOON)).replace("PQR", "PBR")), *WHY)

    def offer(self, who, mw, price):
        file = written("orders.csv", sells((f"{who.upper()}-1", mw, price, "PBR")))
        assert self.provider(who, "submit", file)["replaced"] == []

    def contracts(self):
        platform = self.deployment.platform
        formed = platform.contracts.formed(platform.auctions.on(DAY))
        return [(each.unit, each.quantity_mw, each.price_pence) for each in formed]

    def stored(self):
        """Every version of every object, and every item."""
        scan = self.deployment.endpoint.client("dynamodb").scan
        buckets = self.deployment.resources_of_type("AWS::S3::Bucket").keys() & self.deployment.outputs.keys()
        tables = self.deployment.resources_of_type("AWS::DynamoDB::Table").values()
        return (
            {bucket: keys(self.deployment, bucket) for bucket in buckets},
            {table: scan(TableName=table)["Items"] for table in tables},
        )

    def shown(self):
        """All that is public, or in any provider's outbox."""
        s3, outputs = self.deployment.endpoint.client("s3"), self.deployment.outputs
        return {
            key: s3.get_object(Bucket=outputs[bucket], Key=key)["Body"].read()
            for bucket, prefix in (("ReportBucket", ""), ("OutboxBucket", "providers/"))
            for key in keys(self.deployment, bucket, prefix)
        }

    def showing(self, text):
        return [key for key, data in self.shown().items() if text.encode() in data]


def test_both_rulebooks_run_one_day_side_by_side(terminal, command):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    terminal.run("local", "up", "--port", port)
    command("local", "up", "--rules", "br-2022")
    assert [(each["rules"], each["endpoint_url"]) for each in command("local", "status", "--json")] == [
        (rules, f"http://127.0.0.1:{port}") for rules in ("eac", "br-2022")
    ]
    assert "--stack reserve-auction-br-2022" in command("local", "open", DAY, status=2)
    eac, br = Market(command, "reserve-auction"), Market(command, "reserve-auction-br-2022")
    eac.prepare(110, 10)
    eac.offer("acme", 60, 4)

    br.prepare(123, LIMIT)
    untouched = eac.stored()
    br.offer("acme", 80, 7)
    br.offer("bolt", 70, 5)
    close_keeping_the_price_limit_for_the_report(br)
    assert br.contracts() == [("ACME-1", 53, 700), ("BOLT-1", 70, 700)]
    assert eac.stored() == untouched

    untouched = br.stored()
    eac.offer("bolt", 50, 6)
    eac.local("close", DAY)
    assert eac.contracts() == [("ACME-1", 60, 600), ("BOLT-1", 50, 600)]
    assert br.stored() == untouched

    for market, rules, offered, won in ((eac, "eac", ["50", "60"], 60), (br, "br-2022", ["70", "80"], 53)):
        shown = market.shown()
        assert {key.split("/")[1] for key in shown if key.startswith(("gates/", "reports/"))} == {rules}
        published = rows_of(shown[f"reports/{rules}/{DAY}/sell_orders.csv"])
        assert sorted(row["quantity"] for row in published) == offered
        assert len([key for key in shown if "/acme/receipts/" in key and key.endswith(".json")]) == 1
        assert [each["quantity_mw"] for each in market.provider("acme", "results", DAY)["accepted"]] == [won]
    assert not any(key.endswith("requirement.csv") for key in eac.shown())
    s3 = sign_in(eac.deployment, "acme").endpoint.client("s3")
    with pytest.raises(ClientError, match="AccessDenied"):
        s3.put_object(Bucket=br.deployment.outputs["UploadBucket"], Key="providers/acme/x.csv", Body=b"")


def close_keeping_the_price_limit_for_the_report(br):
    """BR Procurement Rules 6.3."""
    requirement, closes = f"gates/br-2022/{DAY}/requirement.csv", datetime(2026, 10, 31, 8, 30, tzinfo=UTC)
    assert requirement not in br.shown()
    assert br.showing(LIMIT) == []

    br.deployment.clock.set(closes + timedelta(seconds=5))
    assert invoke(br.deployment, "CloseFunction", DAY)["frozen"]
    rows = rows_of(sign_in(br.deployment, "acme").read("ReportBucket", requirement))
    wanted = [(row["auctionProduct"], row["deliveryStart"], row["quantity"]) for row in rows]
    assert [each for each in wanted if each[2] != "0"] == [("PBR", NOON, "123")]
    for function in ("ClearFunction", "AuditFunction", "ResultsFunction"):
        assert "errorMessage" not in invoke(br.deployment, function, DAY)
    assert any("/results/" in key for key in br.shown())
    assert br.showing(LIMIT) == []

    br.local("close", DAY)
    assert f"reports/br-2022/{DAY}/buy_orders.csv" in br.showing(LIMIT)
    report_and_portals_copies = ("reports/", "catalogue/", "tables/")
    assert [key for key in br.showing(LIMIT) if not key.startswith(report_and_portals_copies)] == []
