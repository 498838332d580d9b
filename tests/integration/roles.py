"""Holds every call that a handler makes, in any test, against its role in template.yaml as IAM would.

moto checks no rights, and the end-to-end tests take only the common paths.
"""

import re
import sys
from fnmatch import fnmatchcase
from functools import cache, partial
from typing import NamedTuple

import pytest
from botocore.exceptions import ClientError

from reserve_auction_local.packaging import read_template
from tests.unit.template.deployed import Stack, listed

_HANDLER = re.compile(r"functions/\w+(?=/app\.py$)")
_RELAYS = {__name__, "tests.integration.moto_state", "tests.integration.fault_injection"}
"""They only pass a call on."""
_BUCKETS = {"uploads": "Upload", "reports": "Report", "downloads": "Download"}
_S3_ACTIONS = {
    "ListObjectsV2": "ListBucket",
    "ListObjectVersions": "ListBucketVersions",
    **dict.fromkeys(
        ("CreateMultipartUpload", "UploadPart", "UploadPartCopy", "CompleteMultipartUpload"), "PutObject"
    ),
}
_STEP_ACTIONS = {"Put": "PutItem", "Update": "UpdateItem", "ConditionCheck": "ConditionCheckItem"}
_KEY_TESTS = {"ForAllValues:StringLike": fnmatchcase, "ForAllValues:StringEquals": str.__eq__}


class Permission(NamedTuple):
    action: str
    resource: str
    partition_key: str | None = None


_denied = set()


@pytest.fixture(autouse=True)
def denied_calls():
    """Fails the test if there are any, its fixtures' included."""
    yield _denied
    denied = sorted(_denied, key=str)
    _denied.clear()
    assert not denied, f"IAM would deny these calls: {denied}"


def hold_to_roles(client):
    client._make_api_call = partial(
        _checked_call, client.meta.service_model.service_name, client._make_api_call
    )


def _checked_call(service, make_call, operation, asked):
    if not (function := _calling_function()):
        return make_call(operation, asked)
    _check(function, _permissions_for(service, operation, asked))
    try:
        return make_call(operation, asked)
    except ClientError as error:
        # To any other role, S3 would have said AccessDenied.
        if error.response["Error"].get("Code") in ("NoSuchKey", "NoSuchVersion"):
            _check(function, [Permission("s3:ListBucket", _bucket(asked["Bucket"]))])
        raise


def _check(function, permissions):
    _denied.update((function, permission) for permission in permissions if not allows(function, permission))


@cache
def allows(function, permission):
    return any(
        permission.action in listed(statement["Action"])
        and any(fnmatchcase(permission.resource, each) for each in listed(statement["Resource"]))
        and all(
            any(_KEY_TESTS[test](permission.partition_key, each) for each in keys["dynamodb:LeadingKeys"])
            for test, keys in statement.get("Condition", {}).items()
        )
        for statement in _statements()[function]
    )


def _permissions_for(service, operation, asked):
    match service:
        case "s3":
            return list(_s3_permissions(operation, asked))
        case "dynamodb":
            return list(_dynamodb_permissions(operation, asked))
        case "sqs":
            queue = asked["QueueUrl"].rpartition("/")[2].title().replace("_", "")
            return [Permission(f"sqs:{operation}", f"<{queue}.Arn>")]
        case "sns":
            _, mark, reader_id = (asked.get("TopicArn") or asked["Name"]).partition("_")
            return [Permission(f"sns:{operation}", f"<OperatorTopic>{mark}{reader_id}")]
        case "stepfunctions" if "executionArn" in asked:
            run = asked["executionArn"].replace(":execution:", ":execution:market-")
            return [Permission(f"states:{operation}", run)]
        case "stepfunctions":
            machine = asked["stateMachineArn"].rpartition(":")[2].title()
            return [Permission(f"states:{operation}", f"<{machine}StateMachine>")]
    return [Permission(f"{service}:{operation}", "*")]


def _s3_permissions(operation, asked):
    action = "GetObjectVersion" if "VersionId" in asked else _S3_ACTIONS.get(operation, operation)
    resource = _bucket(asked["Bucket"]) + (f"/{asked['Key']}" if "Key" in asked else "")
    yield Permission(f"s3:{action}", resource)
    if "IfMatch" in asked:
        yield Permission("s3:GetObject", resource)
    if source := asked.get("CopySource"):
        yield Permission("s3:GetObject", f"{_bucket(source['Bucket'])}/{source['Key']}")


def _dynamodb_permissions(operation, asked):
    """A transaction needs the right to each of its steps."""
    if operation == "TransactWriteItems":
        parts = [
            (_STEP_ACTIONS[kind], part) for step in asked["TransactItems"] for kind, part in step.items()
        ]
    else:
        parts = [(operation, {"TableName": name}) for name in asked.get("RequestItems", ())]
    for action, part in parts or [(operation, asked)]:
        key = part.get("Item") or part.get("Key")
        yield Permission(f"dynamodb:{action}", f"<{part['TableName']}Table.Arn>", key and key["pk"]["S"])


def _bucket(name):
    return f"<{_BUCKETS.get(name, name.title())}Bucket.Arn>"


@cache
def _statements():
    """Those of each function's role, by the folder of its code. All of them allow."""
    stack, found = Stack("market"), {}
    for name, resource in read_template()["Resources"].items():
        if resource["Type"] == "AWS::Serverless::Function":
            role = stack.referred_to(stack[name]["Role"])
            shared = (stack.referred_to(arn) for arn in role["ManagedPolicyArns"] if arn.startswith("<"))
            policies = (*role.get("Policies", ()), *shared)
            statements = [each for policy in policies for each in policy["PolicyDocument"]["Statement"]]
            assert {each["Effect"] for each in statements} == {"Allow"}
            found[resource["Properties"]["CodeUri"]] = statements
    return found


def _calling_function():
    """None for a test's own call, even from inside a handler. A pool's thread works for the one that runs."""
    function, is_tests = _nearest_caller(sys._getframe())
    if function or is_tests:
        return function
    running = {_nearest_caller(frame)[0] for frame in sys._current_frames().values()} - {None}
    return running.pop() if len(running) == 1 else None


def _nearest_caller(frame):
    while frame:
        if handler := _HANDLER.search(frame.f_code.co_filename):
            return handler[0], False
        if (module := frame.f_globals.get("__name__", "")).startswith("tests.") and module not in _RELAYS:
            return None, True
        frame = frame.f_back
    return None, False
