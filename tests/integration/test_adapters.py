from datetime import UTC, datetime, timedelta

import pytest

from reserve_auction.aws.clock import SimulatedClock
from reserve_auction.aws.tables import DynamoTable, ItemKey
from reserve_auction.market.format_versions import NewerFormatError


@pytest.fixture
def table(bare):
    return DynamoTable(bare.dynamodb, "Submission")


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


def test_a_transaction_takes_every_step_or_none(table):
    assert table.transact([table.create_step(ItemKey("a"), {})])
    assert not table.transact([table.create_step(ItemKey("b"), {}), table.create_step(ItemKey("a"), {})])
    assert table.get(ItemKey("b")) is None


def test_every_way_of_writing_an_item_gives_it_a_format_version(bare, table):
    table.put_once(ItemKey("put"), {})
    table.add(ItemKey("added"), "count", 1)
    table.set_once(ItemKey("set"), {"at": "noon"}, {"attempt": 1})
    table.transact(
        [table.create_step(ItemKey("made"), {}), table.replace_step(ItemKey("replaced"), {}, {"n": 0}, ())]
    )
    items = bare.dynamodb.scan(TableName="Submission")["Items"]
    assert [item["format_version"] for item in items] == [{"N": "1"}] * 5


def test_an_item_of_a_later_release_is_refused_and_left_as_it_is(bare, table):
    key, newer = ItemKey("a"), {"pk": {"S": "a"}, "sk": {"S": "-"}, "format_version": {"N": "2"}}
    bare.dynamodb.put_item(TableName="Submission", Item=newer)
    for use in (
        lambda: table.get(key),
        lambda: list(table.get_each([key])),
        lambda: list(table.partition("a")),
        lambda: table.last_before(ItemKey("a", "~")),
        lambda: table.add(key, "count", 1),
        lambda: table.set_once(key, {"at": "noon"}, {"attempt": 1}),
    ):
        with pytest.raises(NewerFormatError, match="An item of Submission is in format version 2"):
            use()
    assert bare.dynamodb.scan(TableName="Submission")["Items"] == [newer]
