"""A DynamoDB table keyed by `pk` and `sk`. Reads are consistent, and every item has a format version."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from boto3.dynamodb.types import TypeDeserializer, TypeSerializer
from botocore.exceptions import ClientError

from reserve_auction.aws.retries import (
    ATTEMPTS,
    back_off,
    cancellation_reasons,
    error_code,
    retry_on_conflict,
)
from reserve_auction.market.format_versions import check_format_version

if TYPE_CHECKING:
    from mypy_boto3_dynamodb import DynamoDBClient

ITEM_FORMAT_VERSION = 1
_KEYS_IN_A_BATCH = 100
_SET_FORMAT_VERSION = "format_version = if_not_exists(format_version, :version)"
_FORMAT_IS_KNOWN = "(attribute_not_exists(format_version) OR format_version <= :version)"

Item = dict[str, Any]
TransactionStep = dict[str, Any]
"""One part of a transaction."""


class ItemKey(NamedTuple):
    pk: str
    sk: str = "-"


class DynamoTable:
    def __init__(self, dynamodb: "DynamoDBClient", name: str) -> None:
        self._dynamodb = dynamodb
        self._name = name

    def created_at(self) -> datetime:
        """Returns when the table was made, which DynamoDB knows even if no function has ever run."""
        return self._dynamodb.describe_table(TableName=self._name)["Table"]["CreationDateTime"]

    def get(self, key: ItemKey) -> Item | None:
        reply = self._dynamodb.get_item(
            TableName=self._name, Key=_serialize(key._asdict()), ConsistentRead=True
        )
        return self._deserialize(reply["Item"]) if "Item" in reply else None

    def get_each(self, keys: Sequence[ItemKey]) -> Iterator[Item]:
        """Yields those of the items that exist, in no particular order."""
        distinct = list(dict.fromkeys(keys))  # DynamoDB refuses a batch that names a key twice.
        for start in range(0, len(distinct), _KEYS_IN_A_BATCH):
            yield from self._batch(distinct[start : start + _KEYS_IN_A_BATCH])

    def partition(self, pk: str, first: str = "", last: str = "") -> Iterator[Item]:
        """Yields a partition's items by sort key, from `first` and up to `last` if they are given."""
        bounds = {name: bound for name, bound in ((":first", first), (":last", last)) if bound}
        within = " AND sk BETWEEN :first AND :last" if last else " AND sk >= :first" if first else ""
        pages = self._dynamodb.get_paginator("query").paginate(
            TableName=self._name,
            KeyConditionExpression=f"pk = :pk{within}",
            ExpressionAttributeValues=_serialize({":pk": pk, **bounds}),
            ConsistentRead=True,
        )
        return (self._deserialize(item) for page in pages for item in page["Items"])

    def last_before(self, key: ItemKey) -> Item | None:
        reply = self._dynamodb.query(
            TableName=self._name,
            KeyConditionExpression="pk = :pk AND sk < :sk",
            ExpressionAttributeValues=_serialize({":pk": key.pk, ":sk": key.sk}),
            ScanIndexForward=False,
            Limit=1,
            ConsistentRead=True,
        )
        return next(map(self._deserialize, reply["Items"]), None)

    def put_once(self, key: ItemKey, attributes: Item) -> bool:
        """Stores the item unless the key is taken. Returns True if this call stored it.

        False does not prove that it did not: if the reply is lost, the SDK's retry finds the key taken.
        """
        try:
            retry_on_conflict(lambda: self._dynamodb.put_item(**self.create_step(key, attributes)["Put"]))
        except ClientError as error:
            if error_code(error) == "ConditionalCheckFailedException":
                return False
            raise
        return True

    def set_once(self, key: ItemKey, attributes: Item, unchanged: Item) -> Item | None:
        """Gives the item those of the attributes that it lacks, making it if need be, and returns it.

        Returns None, having done nothing, if it has another value for any attribute of `unchanged`.
        """
        return self._update(
            key,
            ", ".join(f"#{name} = if_not_exists(#{name}, :{name})" for name in attributes),
            {f"#{name}": name for name in (*attributes, *unchanged)},
            {f":{name}": value for name, value in (attributes | unchanged).items()},
            _condition(unchanged, ()),
        )

    def add(self, key: ItemKey, attribute: str, amount: int) -> int:
        """Adds to a counter that starts at zero, and returns its new value.

        If a reply is lost, the SDK's retry adds again. So a counter can skip values, but never repeats one.
        """
        clause = "#count = if_not_exists(#count, :zero) + :amount"
        item = self._update(key, clause, {"#count": attribute}, {":zero": 0, ":amount": amount})
        assert item is not None
        return int(item[attribute])

    def create_step(self, key: ItemKey, attributes: Item) -> TransactionStep:
        """Returns a step that stores an item, if the key is free."""
        item = _serialize({**attributes, **key._asdict(), "format_version": ITEM_FORMAT_VERSION})
        return {
            "Put": {"TableName": self._name, "Item": item, "ConditionExpression": "attribute_not_exists(pk)"}
        }

    def replace_step(
        self, key: ItemKey, attributes: Item, unchanged: Item, lacking: Sequence[str]
    ) -> TransactionStep:
        """Returns a step that overwrites an item, if any old one has `unchanged` and none of `lacking`."""
        condition = {
            "ConditionExpression": _condition(unchanged, lacking),
            "ExpressionAttributeNames": {f"#{name}": name for name in (*unchanged, *lacking)},
            "ExpressionAttributeValues": _serialize({f":{name}": value for name, value in unchanged.items()}),
        }
        return {"Put": self.create_step(key, attributes)["Put"] | condition}

    def absence_check(self, key: ItemKey, attributes: Sequence[str]) -> TransactionStep:
        """Returns a step that fails its transaction if the item has any of the attributes."""
        return {
            "ConditionCheck": {
                "TableName": self._name,
                "Key": _serialize(key._asdict()),
                "ConditionExpression": _condition({}, attributes),
                "ExpressionAttributeNames": {f"#{name}": name for name in attributes},
            }
        }

    def transact(self, steps: Sequence[TransactionStep]) -> bool:
        """Applies every step or none. Returns False if a condition failed.

        The result is reliable even if a reply is lost, since the SDK's retry carries the same token.
        """
        items: Any = steps
        try:
            retry_on_conflict(lambda: self._dynamodb.transact_write_items(TransactItems=items))
        except ClientError as error:
            if "ConditionalCheckFailed" in cancellation_reasons(error):
                return False
            raise
        return True

    def _batch(self, keys: Sequence[ItemKey]) -> Iterator[Item]:
        """Reads a batch, retrying any throttled keys. Such a call succeeds, so the SDK does not retry it."""
        wanted: Any = {
            self._name: {"Keys": [_serialize(key._asdict()) for key in keys], "ConsistentRead": True}
        }
        for attempt in range(1, ATTEMPTS + 1):
            reply = self._dynamodb.batch_get_item(RequestItems=wanted)
            yield from map(self._deserialize, reply["Responses"].get(self._name, ()))
            if not (wanted := reply.get("UnprocessedKeys")):
                return
            back_off(attempt)
        raise ClientError({"Error": {"Code": "UnprocessedKeys", "Message": "Throttled"}}, "BatchGetItem")

    def _update(
        self, key: ItemKey, clauses: str, names: Mapping[str, str], values: Item, condition: str = ""
    ) -> Item | None:
        """Returns the updated item, or None if the condition failed. Raises for a later release's item."""
        try:
            reply = retry_on_conflict(
                lambda: self._dynamodb.update_item(
                    TableName=self._name,
                    Key=_serialize(key._asdict()),
                    UpdateExpression=f"SET {clauses}, {_SET_FORMAT_VERSION}",
                    ConditionExpression=" AND ".join(filter(None, (_FORMAT_IS_KNOWN, condition))),
                    ExpressionAttributeNames=names,
                    ExpressionAttributeValues=_serialize({**values, ":version": ITEM_FORMAT_VERSION}),
                    ReturnValues="ALL_NEW",
                )
            )
        except ClientError as error:
            if error_code(error) != "ConditionalCheckFailedException":
                raise
            self.get(key)  # It raises if the format was the cause.
            return None
        return self._deserialize(reply["Attributes"])

    def _deserialize(self, stored: Mapping[str, Any]) -> Item:
        item = {name: TypeDeserializer().deserialize(value) for name, value in stored.items()}
        check_format_version(f"An item of {self._name}", int(item["format_version"]), ITEM_FORMAT_VERSION)
        return item


def _condition(unchanged: Item, lacking: Sequence[str]) -> str:
    """Builds a condition. An attribute of `unchanged` may be absent, as it is stored once it changes."""
    same = (f"(attribute_not_exists(#{name}) OR #{name} = :{name})" for name in unchanged)
    return " AND ".join([*same, *(f"attribute_not_exists(#{name})" for name in lacking)])


def _serialize(item: Mapping[str, Any]) -> dict[str, Any]:
    return {name: TypeSerializer().serialize(value) for name, value in item.items()}
