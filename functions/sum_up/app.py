"""Ends a settlement run with the operator's tables and report."""

from typing import Any

from aws_lambda_powertools.utilities.parser import parse
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.settlement.steps.events import SummingTask
from reserve_auction.settlement.steps.run_summary import sum_up
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    task = parse(event, SummingTask)
    problems = {each.account: each.problems for each in task.accounts}
    return sum_up(this_platform(), task.run, problems).model_dump(mode="json")
