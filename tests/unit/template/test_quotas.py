"""AWS's limits on a stack, with the longest names that it can have. cfn-lint finds circular dependencies."""

import json
import re

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.steps import assessing
from reserve_auction.settlement.store.records import DayVersion, digest
from reserve_auction.stages.schedules.sweep import LEFT_TO_THE_SCHEDULE
from tests.unit.template.deployed import MAX_NAME_LENGTH, Stack

STACK = Stack(MAX_NAME_LENGTH)
LAMBDAS_OWN_ERRORS = {
    f"Lambda.{name}Exception" for name in ("TooManyRequests", "Service", "AWSLambda", "SdkClient")
}
MAX_EVENTS = 25_000
EVENTS_OF_A_TASK = 5


def size(value):
    """A bucket's ARN has at most 76 characters. Any other name, ARN or URL of the stack's has under 160."""
    text = re.sub(r"<\w+Bucket(\.Arn)?>", "x" * 76, json.dumps(value, separators=(",", ":")))
    return len(re.sub(r"<[\w.]+>", "x" * 160, text))


def definition(machine):
    return json.loads(STACK[machine]["DefinitionString"])


def tasks(machine):
    for state in machine["States"].values():
        if state["Type"] == "Map":
            yield from tasks(state["ItemProcessor"])
        elif state["Type"] == "Task":
            yield state


def test_every_name_fits():
    assert len(MAX_NAME_LENGTH) == 40
    for kind, key, most in (
        ("S3::Bucket", "BucketName", 63),
        ("Scheduler::Schedule", "Name", 64),
        ("StepFunctions::StateMachine", "StateMachineName", 80),
        ("IAM::Role", "RoleName", 64),
        ("Lambda::Function", "FunctionName", 64),
    ):
        # CloudFormation shortens a name that it makes up itself.
        assert all(len(each.get(key, "")) <= most for each in STACK.of_type(kind).values())


def test_every_policy_fits():
    assert all(size(each["PolicyDocument"]) <= 6144 for each in STACK.of_type("IAM::ManagedPolicy").values())
    for role in STACK.of_type("IAM::Role").values():
        assert len(role.get("ManagedPolicyArns", ())) <= 10
        assert size(role.get("Policies", [])) <= 10_240
        assert all(len(policy["PolicyName"]) <= 128 for policy in role.get("Policies", ()))


def test_every_function_fits_even_a_new_account():
    stack = Stack(MAX_NAME_LENGTH, MemoryQuota="3008", PortalConcurrency="0")
    for function in stack.of_type("Lambda::Function").values():
        assert size(function["Environment"]["Variables"]) <= 4096
        assert int(function["MemorySize"]) <= 3008 and len(function["Layers"]) <= 5
        assert "ReservedConcurrentExecutions" not in function


def test_every_task_outlasts_minutes_of_lambdas_throttling_and_retries_its_own_failures():
    found = [
        task for name in STACK.of_type("StepFunctions::StateMachine") for task in tasks(definition(name))
    ]
    assert len(found) == 10
    for task in found:
        patient, last = task["Retry"]
        assert set(patient["ErrorEquals"]) == LAMBDAS_OWN_ERRORS and last["ErrorEquals"] == ["States.ALL"]
        waits = (
            patient["IntervalSeconds"] * patient["BackoffRate"] ** n for n in range(patient["MaxAttempts"])
        )
        assert sum(min(wait, patient["MaxDelaySeconds"]) for wait in waits) >= 180


def test_a_close_that_waits_to_the_end_fits_step_functions_history():
    machine = definition("AuctionStateMachine")
    turns = machine["TimeoutSeconds"] / machine["States"]["Wait for S3"]["Seconds"]
    assert turns * (EVENTS_OF_A_TASK + 2 + 2) < MAX_EVENTS


def test_settling_every_open_month_for_a_thousand_providers_fits_step_functions():
    days = 31 * (load_terms(load_rulebook()).payment.final_after_months + 2)
    day = DayVersion(service_day="2026-11-01", stamp=digest()).model_dump(mode="json")
    accounts = [{"account": number, "problems": ["x" * 100]} for number in range(1000)]
    assert len(json.dumps({"run": digest(), "days": [day] * days, "accounts": accounts})) < 256 * 1024
    item = EVENTS_OF_A_TASK + 2
    assert days * (item + 4 + item * assessing._MAX_BATCHES) + item * len(accounts) < MAX_EVENTS


def test_a_schedule_has_given_up_before_the_sweep_steps_in():
    for schedule in STACK.of_type("Scheduler::Schedule").values():
        retries = schedule["Target"]["RetryPolicy"]
        assert retries["MaximumRetryAttempts"] and schedule["FlexibleTimeWindow"] == {"Mode": "OFF"}
        assert 59 + retries["MaximumEventAgeInSeconds"] < LEFT_TO_THE_SCHEDULE.total_seconds()
