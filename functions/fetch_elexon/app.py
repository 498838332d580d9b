"""Fetches Elexon's data, if the stack gives its address. It goes by the clock, and ignores its event."""

import os
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.aws.clients import connect
from reserve_auction.aws.upload_sender import UploadSender
from reserve_auction.settlement.steps.elexon_fetching import fetch_elexon
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    if not (url := os.environ.get("ELEXON_API")):
        return {"uploads": 0, "empty": []}
    sender = UploadSender(connect().s3, os.environ["UPLOAD_BUCKET"])
    return fetch_elexon(this_platform(), sender, url, lambda: context.get_remaining_time_in_millis() / 1000)
