import pytest

from reserve_auction.aws.remote_stack import RemoteError, RemoteStack, own_clients
from reserve_auction.formats.records.actions import MAX_REASON_LENGTH
from reserve_auction_local.packaging import read_template
from tests.unit.aws.canned_replies import json_error, query_error, reply, xml

BY = "arn:aws:sts::123456789012:assumed-role/" + "r" * 64 + "/" + "s" * 64
OUTPUTS = "<member><OutputKey>UploadBucket</OutputKey><OutputValue>uploads</OutputValue></member>"
STACK = xml(
    "DescribeStacksResponse",
    f"<DescribeStacksResult><Stacks><member><Outputs>{OUTPUTS}</Outputs></member></Stacks></DescribeStacksResult>",
)


@pytest.fixture(scope="module")
def own(connected):
    connect = own_clients()
    services = ("cloudformation", "lambda", "s3", "stepfunctions")
    return {service: connected[0].attach(connect(service)) for service in services}


@pytest.fixture
def stack(own):
    return RemoteStack("reserve", own.__getitem__)


def test_only_the_control_function_is_waited_for_long(own):
    template = read_template()
    control = template["Globals"]["Function"] | template["Resources"]["ControlFunction"]["Properties"]
    assert (
        own["s3"].meta.config.read_timeout <= 30 < control["Timeout"] < own["lambda"].meta.config.read_timeout
    )


@pytest.mark.parametrize(("code", "status"), [("ValidationError", 400), ("AccessDenied", 403)])
def test_a_misspelt_stack_is_named_whatever_the_role_may_see(canned, stack, code, status):
    canned.answer(query_error(code, status))
    with pytest.raises(RemoteError, match="no stack named reserve"):
        stack.output("UploadBucket")


def test_a_run_that_is_not_shown_yet_is_waited_for(canned, stack):
    canned.answer(
        json_error("ExecutionDoesNotExist"),
        reply({"status": "RUNNING"}),
        reply({"status": "SUCCEEDED", "output": "{}"}),
    )
    assert stack.output_of_run("run", 60) == b"{}"


def test_any_reason_in_ascii_fits_s3s_metadata_and_one_that_does_not_is_not_sent(canned, stack):
    canned.answer(STACK, reply(**{"x-amz-version-id": "1"}))
    assert stack.upload("operator/file", b"", {"reason": "?" * MAX_REASON_LENGTH, "by": BY}).version_id == "1"
    with pytest.raises(RemoteError, match="reason is too long"):
        stack.upload("operator/file", b"", {"reason": "£" * MAX_REASON_LENGTH, "by": BY})
    assert len(canned.requests) == 2
