"""Starts and lists the runs (executions) of a state machine."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from botocore.exceptions import ClientError

from reserve_auction.aws.retries import error_code

if TYPE_CHECKING:
    from mypy_boto3_stepfunctions import SFNClient
    from mypy_boto3_stepfunctions.type_defs import DescribeExecutionOutputTypeDef

_MAX_RECENT_RUNS = 50


@dataclass(frozen=True, slots=True)
class Run:
    arn: str
    event: dict[str, Any]
    status: str
    """As Step Functions spells it."""
    cause: str | None


class Runs:
    def __init__(self, stepfunctions: "SFNClient", state_machine: str) -> None:
        self._stepfunctions = stepfunctions
        self._state_machine = state_machine

    def start_once(self, name: str, service_day: date | None = None) -> str | None:
        """Starts a run and returns its ARN, or returns None if a run of this name has already ended."""
        event = json.dumps({"service_day": service_day.isoformat()} if service_day else {})
        try:
            reply = self._stepfunctions.start_execution(
                stateMachineArn=self._state_machine, name=name, input=event
            )
        except ClientError as error:
            if error_code(error) == "ExecutionAlreadyExists":
                return None
            raise
        return reply["executionArn"]

    def recent(self) -> Iterator[Run]:
        """Yields the latest runs, newest first."""
        pages = self._stepfunctions.get_paginator("list_executions").paginate(
            stateMachineArn=self._state_machine, PaginationConfig={"MaxItems": _MAX_RECENT_RUNS}
        )
        listed = (entry for page in pages for entry in page["executions"])
        for entry in sorted(listed, key=lambda entry: entry["startDate"], reverse=True):
            if (run := describe_run(self._stepfunctions, entry["executionArn"])) is None:
                continue
            cause = message_in(run["cause"]) if run.get("cause") else None
            yield Run(run["executionArn"], json.loads(run.get("input") or "{}"), run["status"], cause)


def describe_run(stepfunctions: "SFNClient", arn: str) -> "DescribeExecutionOutputTypeDef | None":
    """Describes a run, or returns None if Step Functions' eventually consistent reads lack it so far."""
    try:
        return stepfunctions.describe_execution(executionArn=arn)
    except ClientError as error:
        if error_code(error) == "ExecutionDoesNotExist":
            return None
        raise


def message_in(cause: str) -> str:
    """Extracts a failed function's error message from the JSON in which Lambda wraps it."""
    try:
        return str(json.loads(cause)["errorMessage"])
    except (ValueError, KeyError, TypeError):
        return cause
