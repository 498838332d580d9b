"""The operator's controls. An action takes effect and is logged in one write, and is then followed up."""

from typing import Any

from reserve_auction.formats.records import requests
from reserve_auction.formats.records.actions import ActionNotice, LoggedAction, reason_faults
from reserve_auction.formats.records.requests import OperatorReply
from reserve_auction.market.citations import cite, cited
from reserve_auction.market.faults import Refusal
from reserve_auction.stages import registers
from reserve_auction.stages.notifications.announcements import find_action, logging_steps
from reserve_auction.stages.operator import status
from reserve_auction.stages.operator.plans import plan
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.schedules.timekeeper import follow_up
from reserve_auction.stages.telemetry import StageError, emit_metric, logger

_MAX_TRIES = 10
_LOG_PAGE_BYTES = 2**21


def serve(platform: Platform, event: dict[str, Any]) -> OperatorReply:
    try:
        content = _dispatch(platform, requests.read_request(event))
    except Refusal as refusal:
        content = {"faults": cited(refusal.faults[:1000], platform.rulebook)}
    return OperatorReply(now=platform.clock.now(), rulebook=platform.rulebook.name, **content)


def _dispatch(platform: Platform, request: requests.Request) -> dict[str, Any]:
    if isinstance(request, requests.ShowStatus):
        return {
            "auctions": status.auctions(platform, request.service_day),
            "unanswered": status.unanswered(platform),
            "overdue": [] if request.service_day else status.overdue(platform),
            "first_open_day": registers.first_open_day(platform, platform.clock.now()),
        }
    if isinstance(request, requests.ShowLog):
        return _log_page(platform, request)
    if faults := reason_faults(request.reason, "give --reason"):
        raise Refusal(faults)
    logged = _act(platform, request)
    return {"actions": [logged], "runs": follow_up(platform, logged)}


def _act(platform: Platform, request: requests.Action) -> LoggedAction:
    """Plans and commits an action once. It plans again if the auction changed in between."""
    for _ in range(_MAX_TRIES):
        if logged := find_action(platform, request.action_id):
            return logged
        now = platform.clock.now()
        planned = plan(platform, request, now)
        notice = ActionNotice(
            action_id=request.action_id,
            action=planned.logged_as or request.request.value,
            at=now,
            service_days=tuple(before.service_day for before, _ in planned.changes),
            summary=planned.summary,
            reason=request.reason,
            paragraph=cite(planned.paragraph, platform.rulebook),
            revision=planned.revision,
        )
        logged = LoggedAction(
            notice=notice, by=request.by, audience=planned.audience, upload_id=planned.upload_id
        )
        steps = [*planned.steps, *logging_steps(platform, logged)]
        for before, after in planned.changes:
            steps += platform.auctions.amendment_steps(before, after, now)
        if platform.log.commit(steps):
            logger.info("The operator has acted", action=notice.action, action_id=request.action_id)
            emit_metric("OperatorActions")
            return logged
    raise StageError("The auction kept changing, so nothing was done: try again")


def _log_page(platform: Platform, request: requests.ShowLog) -> dict[str, Any]:
    actions: list[LoggedAction] = []
    size = 0
    for position, record in platform.actions.records(request.first):
        if size > _LOG_PAGE_BYTES:
            return {"actions": actions, "more": position}
        logged = LoggedAction.from_json(record)
        if request.service_day in (None, *logged.notice.service_days):
            actions.append(logged)
            size += len(record)
    return {"actions": actions}
