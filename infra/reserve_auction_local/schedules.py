"""Fires the deployed stack's schedules as EventBridge Scheduler would, and follows what they start."""

import json
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from reserve_auction.aws.executions import message_in
from reserve_auction.aws.remote_stack import RemoteError, RemoteStack
from reserve_auction.market.calendar import LONDON
from reserve_auction.settlement.statements.run_reports import RunReport
from reserve_auction.stages.auction.closing import CLOCK_SKEW
from reserve_auction_local.deployment import Deployment
from reserve_auction_local.errors import AuditFailedError, LocalStackError

OPENING = "OpenGateFunctionSchedule"
TIMEKEEPING = "TimekeeperFunctionSchedule"
CLOSING = "AuctionStateMachineSchedule"
SETTLING = "SettlementStateMachineSchedule"
SETTLING_HOUR = 6
_MAX_SETTLING_S = 3600
_FIRST_PAUSE_S = 0.2
_ENDINGS = ("ExecutionSucceeded", "ExecutionFailed", "ExecutionTimedOut", "ExecutionAborted")


class StageRun(NamedTuple):
    name: str
    seconds: float | None
    """None when it has only just begun."""


def open_gate(deployment: Deployment, service_day: date) -> None:
    """Moves the clock on to the opening time, and fires the schedule that opens the gate."""
    opens = deployment.platform.auctions.on(service_day).opens
    advance_clock(deployment, opens)
    if opens == deployment.platform.rulebook.timetable.opens.on(service_day):
        fire(deployment, OPENING, opens)
    else:
        run_timekeeper(deployment)


def close_gate(deployment: Deployment, service_day: date) -> Iterator[StageRun]:
    """Moves the clock on to the closing time, starts the auction by its schedule, and follows the run."""
    closes = deployment.platform.auctions.on(service_day).closes
    advance_clock(deployment, closes + CLOCK_SKEW)
    if closes == deployment.platform.rulebook.timetable.closes.on(service_day):
        return follow(deployment, fire(deployment, CLOSING, closes))
    return follow_each(deployment, run_timekeeper(deployment))


def settle(deployment: Deployment, on: date) -> RunReport:
    """Moves the clock on to that day's settlement run, fires its schedule, and waits for it to end."""
    at = datetime(on.year, on.month, on.day, SETTLING_HOUR, tzinfo=LONDON)
    advance_clock(deployment, at)
    stack = RemoteStack(deployment.name, deployment.endpoint.client)
    try:
        return RunReport.from_json(stack.output_of_run(fire(deployment, SETTLING, at), _MAX_SETTLING_S))
    except RemoteError as error:
        raise LocalStackError(str(error)) from None


def run_timekeeper(deployment: Deployment) -> list[str]:
    """Fires the timekeeper's schedule, and returns the ARNs of the runs that it starts."""
    return list(json.loads(fire(deployment, TIMEKEEPING, deployment.clock.now()))["runs"])


def follow_each(deployment: Deployment, execution_arns: Iterable[str]) -> Iterator[StageRun]:
    return (stage for arn in execution_arns for stage in follow(deployment, arn))


def advance_clock(deployment: Deployment, to: datetime) -> None:
    """Moves the clock on. Only its first setting may go back, so that the log's order of receipt holds."""
    if not deployment.clock.has_been_set() or deployment.clock.now() < to:
        deployment.clock.set(to)


def fire(deployment: Deployment, schedule: str, scheduled_time: datetime) -> str:
    """Sends the schedule's input to its target. Returns a function's reply, or an execution's ARN."""
    name = deployment.resources_of_type("AWS::Scheduler::Schedule")[schedule]
    target = deployment.endpoint.client("scheduler").get_schedule(Name=name)["Target"]
    stamp = scheduled_time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    event = target["Input"].replace("<aws.scheduler.scheduled-time>", stamp)
    if target["Arn"].split(":")[2] == "states":
        client = deployment.endpoint.client("stepfunctions")
        return str(client.start_execution(stateMachineArn=target["Arn"], input=event)["executionArn"])
    reply = deployment.endpoint.client("lambda").invoke(FunctionName=target["Arn"], Payload=event)
    payload: str = reply["Payload"].read().decode()
    if reply.get("FunctionError"):
        raise LocalStackError(f"The function behind {schedule} failed: {message_in(payload)}")
    return payload


def follow(deployment: Deployment, execution_arn: str) -> Iterator[StageRun]:
    """Yields each stage as it begins and as it ends. Raises `LocalStackError` if the run fails."""
    client = deployment.endpoint.client("stepfunctions")
    began: dict[str, datetime] = {}
    seen, pause_s = 0, _FIRST_PAUSE_S
    while True:
        pages = client.get_paginator("get_execution_history").paginate(executionArn=execution_arn)
        events: list[Any] = pages.build_full_result()["events"]
        for event in events[seen:]:
            if event["type"] == "TaskStateEntered":
                began[name := event["stateEnteredEventDetails"]["name"]] = event["timestamp"]
                yield StageRun(name, None)
            elif event["type"] == "TaskStateExited":
                name = event["stateExitedEventDetails"]["name"]
                yield StageRun(name, (event["timestamp"] - began[name]).total_seconds())
        # A long stage needs the processor more than it needs watching.
        pause_s = _FIRST_PAUSE_S if len(events) > seen else min(1.0, pause_s * 1.3)
        seen = len(events)
        if any(event["type"] in _ENDINGS for event in events):
            execution = client.describe_execution(executionArn=execution_arn)
            if execution["status"] == "SUCCEEDED":
                return
            if execution["status"] != "RUNNING":
                cause = message_in(execution.get("cause", execution["status"]))
                failure = AuditFailedError if execution.get("error") == "AuditFailed" else LocalStackError
                raise failure(f"The auction's run failed: {cause}")
        time.sleep(pause_s)
