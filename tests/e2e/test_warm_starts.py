"""A forked worker must behave as the process that MiniStack would have started."""

import json
import sys

import psutil
import pytest

from reserve_auction.formats.records.documents import pack
from reserve_auction_local import emulator
from tests.e2e.steps import wait_until

HANDLER = b"""
import os, sys, time

def handler(event, context):
    if event == "crash":
        os._exit(1)
    if event == "hang":
        time.sleep(600)
    import laid
    return {"pid": os.getpid(), "name": os.getenv("NAME"), "laid": laid.TEXT, "warm": "boto3" in sys.modules}
"""


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    started = emulator.start(tmp_path_factory.mktemp("warm"))
    yield started
    started.stop(save=False)


def function(started, name, laid="", timeout_s=300):
    iam, functions = map(started.endpoint.client, ("iam", "lambda"))
    trust = {"Effect": "Allow", "Principal": {"Service": "lambda.amazonaws.com"}, "Action": "sts:AssumeRole"}
    role = iam.create_role(RoleName=name, AssumeRolePolicyDocument=json.dumps({"Statement": [trust]}))
    content = {"ZipFile": pack({"python/laid.py": f"TEXT = {laid!r}".encode()})}
    functions.create_function(
        FunctionName=name,
        Role=role["Role"]["Arn"],
        Runtime="python3.13",
        Handler="app.handler",
        Timeout=timeout_s,
        Code={"ZipFile": pack({"app.py": HANDLER})},
        Layers=[functions.publish_layer_version(LayerName="laid", Content=content)["LayerVersionArn"]],
        Environment={"Variables": {"NAME": name}},
    )
    return lambda event="": json.load(
        functions.invoke(FunctionName=name, Payload=json.dumps(event))["Payload"]
    )


def test_each_worker_has_its_own_settings_and_the_layer_that_was_deployed(started):
    laid = {"one": "old", "two": "new", "three": "old"}
    replies = [function(started, name, text)() for name, text in laid.items()]
    assert {reply["name"]: reply["laid"] for reply in replies} == laid
    assert {reply["warm"] for reply in replies} == {sys.platform == "linux"}


@pytest.mark.parametrize(
    ("failure", "timeout_s", "error"), [("hang", 3, "timed out"), ("crash", 300, "died")]
)
def test_a_worker_that_hangs_or_crashes_is_ended_and_replaced(started, failure, timeout_s, error):
    call = function(started, failure, timeout_s=timeout_s)
    first = call()["pid"]
    assert error in call(failure)["errorMessage"]
    wait_until(lambda: not psutil.pid_exists(first), 30)
    assert call()["pid"] != first
