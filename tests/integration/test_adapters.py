from datetime import UTC, datetime, timedelta

import pytest
from botocore.exceptions import ClientError

from reserve_auction.aws.clock import SimulatedClock
from reserve_auction.aws.tables import Key, Table


@pytest.fixture
def table(bare):
    return Table(bare.dynamodb, "Submission")


def failing_once(call, response):
    failures = [ClientError(response, "Write")]

    def write(**request):
        if failures:
            raise failures.pop()
        return call(**request)

    return write


def test_a_simulated_clock_converts_each_past_instant_by_the_setting_of_its_time(table):
    clock = SimulatedClock(table)
    shown = [datetime(year, 1, 1, tzinfo=UTC) for year in (2030, 2031)]
    before = datetime.now(UTC) - timedelta(seconds=1)
    clock.set(shown[0])
    between = datetime.now(UTC)
    clock.set(shown[1])
    convert = clock.converter()
    assert convert(before) == before
    assert timedelta(0) <= convert(between) - shown[0] < timedelta(minutes=1)
    assert timedelta(0) <= clock.now() - shown[1] < timedelta(minutes=1)


def test_blocks_of_ids_do_not_overlap(bare):
    assert [bare.platform.log.allocate_ids(count) for count in (3, 0, 1, 5)] == [1, 4, 4, 5]


def test_a_batch_read_follows_up_keys_that_were_left_unprocessed(bare, table, monkeypatch):
    keys = [Key(f"item-{number}") for number in range(130)]
    for key in keys[::10]:
        table.put_once(key, {})
    read = bare.dynamodb.batch_get_item

    def grudging(RequestItems):
        wanted = RequestItems["Submission"]
        now, later = wanted["Keys"][:40], wanted["Keys"][40:]
        reply = read(RequestItems={"Submission": wanted | {"Keys": now}})
        return reply | {"UnprocessedKeys": {"Submission": wanted | {"Keys": later}} if later else {}}

    monkeypatch.setattr(bare.dynamodb, "batch_get_item", grudging)
    assert sorted(item["pk"] for item in table.get_each(keys)) == sorted(key.pk for key in keys[::10])


def test_a_transaction_that_collides_with_another_is_repeated(bare, table, monkeypatch):
    conflict = {
        "Error": {"Code": "TransactionCanceledException"},
        "CancellationReasons": [{"Code": "None"}, {"Code": "TransactionConflict"}],
    }
    flaky = failing_once(bare.dynamodb.transact_write_items, conflict)
    monkeypatch.setattr(bare.dynamodb, "transact_write_items", flaky)
    assert table.transact([table.creating(Key("a"), {})])
    assert not table.transact([table.creating(Key("b"), {}), table.creating(Key("a"), {})])
    assert table.get(Key("b")) is None


def test_a_write_to_a_bucket_that_collides_with_another_is_repeated(bare, monkeypatch):
    flaky = failing_once(bare.s3.put_object, {"Error": {"Code": "ConditionalRequestConflict"}})
    monkeypatch.setattr(bare.s3, "put_object", flaky)
    archive = bare.platform.archive
    assert [archive.put_once("key", b"first"), archive.put_once("key", b"second")] == [True, False]
    assert archive.read("key") == b"first"
