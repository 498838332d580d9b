"""Export and restore. test_stored.py shows a restored stack carrying on, and the soak does on MiniStack."""

import json
import stat
import zipfile
from datetime import timedelta
from itertools import count

import pytest
from botocore.exceptions import EndpointConnectionError

from reserve_auction.aws.clock import SimulatedClock
from reserve_auction.aws.remote_stack import RemoteError
from reserve_auction.aws.stores import BUCKETS, TABLES, Stores
from reserve_auction.aws.tables import DynamoTable, ItemKey
from reserve_auction.market.faults import Refusal
from reserve_auction.market.format_versions import NewerFormatError
from tests.integration.backup_rig import clients_of, export, restore
from tests.integration.rig import CLOSES, DAY, OPENS, sells
from tests.stored.editions import UNSAFE_NAME
from tests.stored.kinds import later_json
from tests.unit.template.deployed import Stack

ORDERS = sells(("ACME-1", 12, 4))


@pytest.fixture
def emptying(empty_stack):
    """Leaves a new stack in place of the rig's."""
    return empty_stack[2]


@pytest.fixture
def exported(rig, emptying, tmp_path):
    """The export of a stack that has since been emptied. `rig.before` is what it held."""
    rig.before = records(rig)
    export(rig, path := tmp_path / "export.zip")
    emptying()
    return path


def records(rig):
    objects = {
        (bucket, key): (versions[-1].value, versions[-1].metadata["Content-Type"])
        for bucket in ("outbox", "archive", "reports")
        for key, versions in rig.cloud.objects(bucket).items()
    }
    items = {key: item.to_json() for key, item in rig.cloud.items().items()}
    return objects | items | dict.fromkeys(topic for topic in rig.cloud.topics() if "_" in topic)


def rewritten(path, member, change):
    """A sound zip file, with the first member whose name begins so changed, or left out for None."""
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = next(name for name in files if name.startswith(member))
    files[name] = change(files[name])
    with zipfile.ZipFile(path, "w") as archive:
        for name in (name for name in files if files[name] is not None):
            archive.writestr(name, files[name])
    return path


def test_the_commands_copy_every_record_and_no_upload(rig, emptying, run, monkeypatch, tmp_path):
    rig.send(f"providers/acme/{UNSAFE_NAME}", ORDERS)
    for key in ("../../escaped", "Case", "case", "case/", "/\n"):
        rig.s3.put_object(Bucket="archive", Key=key, Body=key.encode(), ContentType="text/x-odd")
    before, clock = records(rig), SimulatedClock(DynamoTable(rig.dynamodb, "Auction"))
    clock.set(OPENS + timedelta(days=1))
    clients = clients_of(rig, SimulatedClock="true")
    monkeypatch.setattr("reserve_auction.aws.remote_stack.own_clients", lambda: clients)

    path = tmp_path / "export.zip"
    assert run("operator", "export", "--out", path, "--stack", "old").status == 0
    assert list(tmp_path.iterdir()) == [path] and stat.S_IMODE(path.stat().st_mode) == 0o600
    again = run("operator", "export", "--out", path, "--stack", "old")
    assert again.status == 2 and "an export replaces nothing" in again.err
    emptying()
    restored = run("operator", "restore", path, "--stack", "new")
    assert restored.status == 0 and "Made 2 topics" in restored.out

    assert {key: value for key, value in records(rig).items() if key[1] != "clock"} == before
    assert rig.contents("uploads") == {}
    assert (clock.now() - OPENS).days == 1
    assert rig.offers() == [("ACME-1", "PQR", 12, 400)]


def test_an_old_event_that_reaches_the_new_stack_is_not_taken_in_again(rig, emptying, tmp_path):
    rig.deliver(upload := rig.put("providers/acme/orders.csv", ORDERS))
    before, path = records(rig), export(rig, tmp_path / "export.zip")
    emptying()
    restore(rig, path)
    assert rig.deliver(upload) == []
    assert records(rig) == before


def test_a_file_that_the_old_stack_refused_can_be_admitted_on_the_new(rig, emptying, tmp_path):
    late = rig.send("providers/acme/orders.csv", ORDERS, CLOSES)
    path = export(rig, tmp_path / "export.zip")
    emptying()
    restore(rig, path)
    assert (late["status"], rig.act("admit", upload_id=late["upload_id"])["faults"]) == ("refused", [])
    assert rig.offers() == [("ACME-1", "PQR", 12, 400)]


def test_an_upload_with_no_receipt_or_a_run_under_way_stops_an_export(rig, tmp_path):
    upload = rig.put("providers/acme/orders.csv", ORDERS)
    with pytest.raises(RemoteError, match=f"no receipt yet for 1 upload, such as {upload.version.upload_id}"):
        export(rig, tmp_path / "export.zip")
    rig.deliver(upload)
    rig.platform.settlement_runs.start_once("busy")
    with pytest.raises(RemoteError, match=r"settlement:busy is under way"):
        export(rig, tmp_path / "export.zip")
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_is_accepted_during_an_export_is_wholly_in_it(rig, emptying, monkeypatch, tmp_path):
    monkeypatch.setattr("reserve_auction.stages.backup.export._PAUSE_S", 0)
    files = [ORDERS]

    def meanwhile(progress):
        if "OutboxBucket" in progress and files:
            rig.send("providers/acme/orders.csv", files.pop())

    path = export(rig, tmp_path / "export.zip", 600, meanwhile)
    before = records(rig)
    emptying()
    restore(rig, path)
    assert not files and records(rig) == before


def test_a_stack_that_does_not_stop_changing_is_not_exported(rig, tmp_path):
    with pytest.raises(RemoteError, match="still changing"):
        export(rig, tmp_path / "export.zip", 0, lambda _: rig.platform.log.allocate_ids(1))


@pytest.mark.parametrize("step", ["write", "put", "create_topic"])
def test_an_interrupted_restore_is_finished_by_running_it_again(rig, exported, monkeypatch, step):
    work, calls = getattr(Stores, step), count()

    def breaking_off(*arguments):
        if next(calls):
            raise EndpointConnectionError(endpoint_url="")
        work(*arguments)

    with monkeypatch.context() as patch, pytest.raises(EndpointConnectionError):
        patch.setattr(Stores, step, breaking_off)
        restore(rig, exported)
    assert 0 < len(records(rig)) < len(rig.before)
    restore(rig, exported)
    assert records(rig) == rig.before
    assert {len(each) for bucket in ("outbox", "archive") for each in rig.cloud.objects(bucket).values()} == {
        1
    }


def test_a_write_that_is_lost_is_found_out(rig, exported, monkeypatch):
    monkeypatch.setattr(Stores, "put", lambda *_: None)
    with pytest.raises(RemoteError, match="Run the restore again"):
        restore(rig, exported)


@pytest.mark.parametrize(
    "use",
    [
        lambda rig: rig.invoke("open_gate", {"service_day": str(DAY)}),
        lambda rig: rig.put("providers/acme/orders.csv", ORDERS),
        lambda rig: rig.platform.log.allocate_ids(99),
        lambda rig: rig.platform.reports.replace("other.html", b""),
        lambda rig: rig.platform.outbox.replace("operator/register/register.json", b"{}"),
    ],
    ids=["a gate opened", "an upload", "another value", "another key", "another content"],
)
def test_a_stack_with_records_of_its_own_is_left_as_it_is(rig, exported, use):
    use(rig)
    own = records(rig)
    with pytest.raises(RemoteError, match="has records of its own"):
        restore(rig, exported)
    assert records(rig) == own


def test_a_stack_that_does_not_fit_is_refused(rig, exported):
    for described in ({"Paused": "false"}, {"status": "UPDATE_IN_PROGRESS"}):
        with pytest.raises(RemoteError, match="Deploy a new stack with Paused=true"):
            restore(rig, exported, **described)
    rig.clock.time -= timedelta(seconds=1)
    with pytest.raises(RemoteError, match="still to come"):
        restore(rig, exported)
    rig.settings["RULEBOOK"] = "br-2022"
    with pytest.raises(RemoteError, match="Deploy a new stack with Rulebook=eac"):
        restore(rig, exported)
    assert records(rig) == {}


def test_a_damaged_or_newer_export_is_refused_before_anything_is_written(rig, exported):
    sound = exported.read_bytes()

    def without_a_table(data):
        manifest = json.loads(data)
        del manifest["tables"]["ContractTable"]
        return json.dumps(manifest)

    for member, change, error, message in (
        ("objects/", lambda data: data + b" ", Refusal, "its objects/.* is missing or damaged"),
        ("objects/", lambda _: None, Refusal, "its objects/.* is missing or damaged"),
        ("tables/Submission", lambda data: data.partition(b"\n")[2], Refusal, "SubmissionTable.jsonl is"),
        ("buckets/Outbox", lambda data: data.replace(b"acme", b"bolt"), Refusal, "OutboxBucket.jsonl is"),
        ("export.json", lambda _: None, Refusal, "export.json is missing"),
        ("export.json", lambda _: b"[]", Refusal, "export.json is missing or damaged"),
        ("export.json", without_a_table, RemoteError, "but this release restores"),
        ("export.json", later_json, NewerFormatError, "format version 9"),
    ):
        exported.write_bytes(sound)
        with pytest.raises(error, match=message):
            restore(rig, rewritten(exported, member, change))
    exported.write_bytes(sound[:-100])
    with pytest.raises(Refusal, match="not a whole zip file"):
        restore(rig, exported)
    with pytest.raises(Refusal, match="No such file"):
        restore(rig, exported.with_name("other.zip"))
    assert records(rig) == {}


def test_a_later_releases_item_is_exported_but_not_restored(rig, emptying, tmp_path):
    item = DynamoTable(rig.dynamodb, "Contract").create_step(ItemKey("new"), {})["Put"]["Item"]
    rig.dynamodb.put_item(TableName="Contract", Item=item | {"format_version": {"N": "9"}})
    path = export(rig, tmp_path / "export.zip")
    emptying()
    with pytest.raises(NewerFormatError, match="ContractTable is in format version 9"):
        restore(rig, path)


def test_no_store_is_left_out_and_a_paused_stack_starts_nothing():
    stack = Stack(Paused="true")
    assert stack.of_type("DynamoDB::Table").keys() == set(TABLES)
    assert stack.of_type("S3::Bucket").keys() == {*BUCKETS, "UploadBucket", "DownloadBucket"}
    assert {schedule["State"] for schedule in stack.of_type("Scheduler::Schedule").values()} == {"DISABLED"}
