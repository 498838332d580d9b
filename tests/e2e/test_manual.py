"""The pages for the operator, providers and data consumers, followed through one service day on one stack.

Each page has a shell of its own, with the credentials of its reader's role.
"""

import shutil
from datetime import UTC, date, datetime

import pytest

from reserve_auction_local import emulator, schedules
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.roles import sign_in
from tests.integration.rig import rows_of
from tests.manual.accounts import ON_A_DEPLOYED_STACK
from tests.manual.pages import ROOT
from tests.manual.reader import Reader

MARKET = ROOT / "samples/market"


@pytest.fixture
def stack(tmp_path):
    started = emulator.start(tmp_path / "emulator")
    try:
        deployment = Deployment(started.endpoint, "reserve")
        deployment.deploy(20)
        yield deployment
    finally:
        started.stop(save=False)


def readers_of(stack, folder, run):
    operator, acme = (sign_in(stack, name).endpoint for name in (None, "acme"))
    for page in ON_A_DEPLOYED_STACK:
        role = {"docs/providers.md": acme, "docs/backup.md": stack.endpoint}.get(page, operator).credentials
        settings = {"AWS_ENDPOINT_URL": stack.endpoint.url, "PORTAL": stack.outputs["PortalUrl"]}
        if role:
            settings["AWS_ACCESS_KEY_ID"] = role["AccessKeyId"]
            settings["AWS_SECRET_ACCESS_KEY"] = role["SecretAccessKey"]
            settings["AWS_SESSION_TOKEN"] = role["SessionToken"]
        reader = Reader(page, folder, run, settings)
        reader.deployment = stack
        reader.placeholders["UPLOAD_BUCKET"] = stack.outputs["UploadBucket"]
        reader.placeholders["OUTBOX_BUCKET"] = stack.outputs["OutboxBucket"]
        yield reader


def let_runs_end(stack):
    list(schedules.follow_each(stack, [run.arn for run in stack.platform.runs.recent()]))


def test_the_pages_can_be_followed_from_the_register_to_a_restore(stack, tmp_path, run):
    readers = list(readers_of(stack, tmp_path, run))
    deployment, operators, providers, alarms, data, backup = readers
    for day in (1, 2):
        schedules.open_gate(stack, date(2026, 11, day))

    # While the gate is open.
    for reader, own_file in ((deployment, "register.csv"), (deployment, "bids.csv"), (alarms, "bids.csv")):
        shutil.copy(MARKET / own_file, reader.folder)
    deployment.follow()
    operators.follow(until="--results")
    assert {"receipts", "notices", "standing"} <= {each.name for each in operators.folder.glob("inbox/*")}
    providers.follow(until="serviceDay")
    assert "ACME-1" in providers.printed
    providers.follow(until="provider results")
    alarms.follow(until="rerun")

    # acme has withdrawn its orders, and sends them again too late. The close's schedule never fires.
    operators.follow(until="admit")
    stack.clock.set(datetime(2026, 10, 31, 14, 31, tzinfo=UTC))
    acme = sign_in(stack, "acme")
    late = acme.receipt(acme.upload("late.csv", (MARKET / "orders.csv").read_bytes()))
    operators.placeholders["UPLOAD_ID"] = late.upload_id
    for reader, until in (
        (operators, "--results now"),
        (alarms, "settle"),
        (operators, "revise"),
        (operators, "operator statements"),
    ):
        reader.follow(until)
        let_runs_end(stack)
    providers.follow(until="provider statements")

    # The one day that is published stands in for the second, and its one unit for those of the query.
    data.placeholders |= {"2026-11-02": "2026-11-01", "OPT": "ACME"}
    data.follow(until="SELECT")
    won = [
        (row["auctionProduct"], row["clearedVolume"], row["clearingPrice"]) for row in data.names["prices"]
    ]
    assert [each for each in won if each[1]] == [("PQR", 20, 6.5)]
    data.follow()
    assert {row["auctionUnit"] for row in data.names["reply"]["result"]["records"]} == {"ACME-1"}
    assert data.names["volumes"].values.tolist() == [["PQR", 20]]

    stack.clock.set(datetime(2026, 12, 24, 12, tzinfo=UTC))
    for reader in (alarms, operators, providers):
        reader.follow()
    (line,) = rows_of((operators.folder / "november/lines.csv").read_bytes())
    assert (line["auctionUnit"], line["failures"], line["amount"]) == ("ACME-1", "DATA", "0.00")
    assert list(providers.folder.glob("november/statement-*.html"))

    Deployment(stack.endpoint, "reserve-2").deploy()
    gate = {"BUCKET": stack.outputs["ReportBucket"], "KEY": "gates/eac/2026-11-01/gate.json"}
    backup.placeholders |= gate
    backup.follow(until="copy-object")
    backup.placeholders["VERSION"] = backup.names["reply"]["Versions"][-1]["VersionId"]
    backup.follow()
    assert [step for reader in readers for step in reader.steps] == []
