"""Issues one provider's statements and invoices."""

from typing import Any

from aws_lambda_powertools.utilities.parser import parse
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.settlement.steps.events import AccountTask
from reserve_auction.settlement.steps.issuing import settle_account
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    task = parse(event, AccountTask)
    return {"account": task.account, "problems": settle_account(this_platform(), task.run, task.account)}
