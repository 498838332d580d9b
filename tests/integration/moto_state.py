"""moto's state in hand: saved and restored at will, and reached without HTTP where that is simple.

Encoding, signing and parsing take most of a call's time. So the commonest calls, once botocore has checked
their parameters, go straight to moto's backends. test_cloud.py holds both ways to the same replies.
"""

import copy
import io
import json
from collections import defaultdict
from datetime import UTC
from functools import partial

from botocore import xform_name
from botocore.response import StreamingBody
from botocore.validate import validate_parameters
from moto.core import DEFAULT_ACCOUNT_ID
from moto.dynamodb.exceptions import DynamodbException
from moto.dynamodb.models import dynamodb_backends
from moto.dynamodb.models.table import Table
from moto.dynamodb.responses import DynamoHandler
from moto.s3.models import FakeKey, s3_backends
from moto.sns.models import sns_backends
from moto.sqs.models import sqs_backends
from moto.stepfunctions.models import stepfunctions_backends

REGION = "eu-west-2"
_PAGE = 1000
_ITEM_CALLS = {"GetItem", "BatchGetItem", "Query", "PutItem", "UpdateItem", "TransactWriteItems"}
_PLAIN = {
    "GetObject": {"Bucket", "Key"},
    "PutObject": {"Bucket", "Key", "Body", "ContentType", "IfNoneMatch"},
    "ListObjectsV2": {"Bucket", "Prefix", "StartAfter"},
    "ListObjectVersions": {"Bucket", "Prefix"},
}


class Cloud:
    def __init__(self, clients, patch):
        self.clients = clients
        self.over_http = False
        """Set it to use botocore's own hooks or retries."""
        self._s3 = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self._dynamodb, self._sns, self._sqs, self._stepfunctions = (
            backends[DEFAULT_ACCOUNT_ID][REGION]
            for backends in (dynamodb_backends, sns_backends, sqs_backends, stepfunctions_backends)
        )
        # Copies of a table share its items, so an item is replaced and never changed.
        patch.setattr(Table, "__deepcopy__", _copy_of_table, raising=False)
        patch.setattr(self._dynamodb, "update_item", _on_a_copy(self._dynamodb))
        patch.setattr(Table, "query", _in_one_partition(Table.query))
        for client in clients:
            client._make_api_call = partial(self._call, client, client._make_api_call)
        clients.sqs.meta.events.register("before-parameter-build.sqs.ReceiveMessage", _without_waiting)

    def objects(self, bucket):
        """The versions of each key, oldest first."""
        return {key: tuple(each) for key, each in sorted(dict.items(self._s3.buckets[bucket].keys))}

    def items(self):
        """By table, partition key and sort key."""
        return {
            (name, pk.value, sk.value): item
            for name, table in self._dynamodb.tables.items()
            for pk, partition in table.items.items()
            for sk, item in partition.items()
        }

    def topics(self):
        return sorted(self._sns.topics)

    def runs(self):
        return sorted(
            run.execution_arn for each in self._stepfunctions.state_machines for run in each.executions
        )

    def save(self):
        """Returns the function that puts everything back as it is now."""
        buckets = {name: (bucket, self.objects(name)) for name, bucket in self._s3.buckets.items()}
        tables = copy.deepcopy(self._dynamodb.tables)
        queues = {name: (queue, copy.deepcopy(queue._messages)) for name, queue in self._sqs.queues.items()}
        topics, subscriptions = dict(self._sns.topics), dict(self._sns.subscriptions)
        runs = [(each, [*map(copy.copy, each.executions)]) for each in self._stepfunctions.state_machines]

        def restore():
            self._s3.buckets = {name: bucket for name, (bucket, _) in buckets.items()}
            for bucket, objects in buckets.values():
                dict.clear(bucket.keys)
                dict.update(bucket.keys, {key: list(versions) for key, versions in objects.items()})
            self._dynamodb.tables = copy.deepcopy(tables)
            self._sqs.queues = {name: queue for name, (queue, _) in queues.items()}
            for queue, messages in queues.values():
                queue._messages, queue._pending_messages = copy.deepcopy(messages), set()
            self._sns.topics, self._sns.subscriptions = dict(topics), dict(subscriptions)
            self._stepfunctions.state_machines = [machine for machine, _ in runs]
            for machine, executions in runs:
                machine.executions = [*map(copy.copy, executions)]

        return restore

    def _call(self, client, over_http, operation, asked):
        if not self.over_http:
            validate_parameters(asked, client.meta.service_model.operation_model(operation).input_shape)
            if (reply := self._answer(operation, asked)) is not None:
                if "Error" in reply:
                    raise client.exceptions.from_code(reply["Error"]["Code"])(reply, operation)
                return reply
        return over_http(operation, asked)

    def _answer(self, operation, asked):
        """None leaves the call to go over HTTP."""
        if operation == "Publish" and not self._sns.subscriptions and asked["TopicArn"] in self._sns.topics:
            return {"MessageId": "unheard"}
        if operation in _ITEM_CALLS:
            return self._ask_dynamodb(operation, asked)
        if operation in _PLAIN and asked.keys() <= _PLAIN[operation] and asked["Bucket"] in self._s3.buckets:
            return getattr(self, f"_{xform_name(operation)}")(**asked)
        return None

    def _ask_dynamodb(self, operation, asked):
        handler = DynamoHandler()
        handler.current_account, handler.region = DEFAULT_ACCOUNT_ID, REGION
        handler.body = handler.params = json.loads(json.dumps(asked))
        try:
            result = getattr(handler, xform_name(operation))().result
        except DynamodbException as error:
            body = json.loads(error.description)
            return _failure(400, body.pop("__type").rpartition("#")[2], **body)
        return json.loads(json.dumps(result or {}, default=lambda value: value.to_json()))

    def _get_object(self, Bucket, Key):
        if (stored := self._s3.get_object(Bucket, Key)) is None:
            return _failure(404, "NoSuchKey")
        if stored.metadata.keys() - {"content-type"}:
            return None
        return {
            "Body": StreamingBody(io.BytesIO(stored.value), stored.size),
            "ContentLength": stored.size,
            "ContentType": stored.metadata["Content-Type"],
            "ETag": stored.etag,
            "LastModified": _modified(stored),
            "Metadata": {},
            "VersionId": stored.version_id,
        }

    def _put_object(self, Bucket, Key, Body=b"", ContentType="binary/octet-stream", IfNoneMatch=None):
        if not isinstance(Body, bytes):
            return None
        if IfNoneMatch and self._s3.get_object(Bucket, Key):
            return _failure(412, "PreconditionFailed")
        stored = self._s3.put_object(Bucket, Key, Body, disable_notification=True)
        stored.set_metadata({"Content-Type": ContentType})
        return {"ETag": stored.etag, "VersionId": stored.version_id}

    def _list_objects_v2(self, Bucket, Prefix="", StartAfter=""):
        found = [each[-1] for key, each in self.objects(Bucket).items() if key.startswith(Prefix)]
        return _listing("Contents", [each for each in found if each.name > StartAfter], _entry)

    def _list_object_versions(self, Bucket, Prefix=""):
        objects = self.objects(Bucket)
        found = [each for key in objects if key.startswith(Prefix) for each in reversed(objects[key])]
        return _listing(
            "Versions",
            found,
            lambda each: (
                _entry(each) | {"VersionId": each.version_id, "IsLatest": each is objects[each.name][-1]}
            ),
        )


def _without_waiting(params, **_):
    params.pop("WaitTimeSeconds", None)


def _copy_of_table(table, _):
    twin = copy.copy(table)
    twin.items = defaultdict(dict, {pk: dict(partition) for pk, partition in table.items.items()})
    return twin


def _in_one_partition(query):
    """moto would look at every item of the table."""

    def narrowed(table, hash_key, *arguments, **named):
        twin = copy.copy(table)
        twin.items = {hash_key: table.items.get(hash_key, {})}
        return query(twin, hash_key, *arguments, **named)

    return narrowed


def _on_a_copy(dynamodb):
    update = dynamodb.update_item

    def update_item(table_name, key, *arguments, **named):
        if item := dynamodb.get_item(table_name, key):
            dynamodb.tables[table_name].items[item.hash_key][item.range_key] = copy.deepcopy(item)
        return update(table_name, key, *arguments, **named)

    return update_item


def _listing(field, found, describe):
    if len(found) > _PAGE or not all(isinstance(each, FakeKey) for each in found):
        return None
    return {"IsTruncated": False} | ({field: list(map(describe, found))} if found else {})


def _entry(stored):
    return {"Key": stored.name, "ETag": stored.etag, "Size": stored.size, "LastModified": _modified(stored)}


def _modified(stored):
    return stored.last_modified.replace(microsecond=0, tzinfo=UTC)


def _failure(status, code, **more):
    return {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}, **more}
