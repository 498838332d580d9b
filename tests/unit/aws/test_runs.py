from reserve_auction.aws.executions import Runs
from tests.unit.aws.canned_replies import json_error, reply


def test_recent_runs_are_found_past_a_short_page_and_one_that_is_not_shown_yet(canned, clients):
    listed = [{"executionArn": "new", "startDate": 2}, {"executionArn": "old", "startDate": 1}]
    canned.answer(
        reply({"executions": [], "nextToken": "more"}),
        reply({"executions": listed}),
        json_error("ExecutionDoesNotExist"),
        reply({"executionArn": "old", "status": "FAILED", "cause": '{"errorMessage": "No book"}'}),
    )
    found = Runs(clients.stepfunctions, "machine").recent()
    assert [(run.arn, run.status, run.cause) for run in found] == [("old", "FAILED", "No book")]
