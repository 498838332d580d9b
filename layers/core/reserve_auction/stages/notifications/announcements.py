"""Logs an action of the operator's, and notifies those whom it affects."""

from reserve_auction.aws.tables import TransactionStep
from reserve_auction.formats.records.actions import LoggedAction
from reserve_auction.formats.records.parties import Party
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.notifications.views import update_front_page
from reserve_auction.stages.platform import Platform


def announce(platform: Platform, logged: LoggedAction) -> None:
    notice = logged.notice

    def send_notice(reader: Party) -> None:
        stem = f"{storage_keys.party_prefix(*reader)}notices/operator/{notice.name}"
        outbox.send(platform, reader, "notice", stem, notice, f"The operator's action: {notice.action}")

    outbox.for_each([Party(), *logged.audience.parties], send_notice)
    if logged.audience.public:
        for auction in platform.auctions.on_each(notice.service_days):
            stem = f"{storage_keys.gate_folder(auction)}notices/{notice.name}"
            platform.reports.put_once(f"{stem}.txt", notice.to_text())
            platform.reports.put_once(f"{stem}.json", notice.to_json())
        update_front_page(platform)


def logging_steps(platform: Platform, logged: LoggedAction) -> list[TransactionStep]:
    """Returns the steps that log an action. They go in the write that gives it effect."""
    return platform.actions.log_steps(logged.notice.action_id, logged.notice.at, logged.to_json())


def find_action(platform: Platform, action_id: str) -> LoggedAction | None:
    stored = platform.actions.find(action_id)
    return None if stored is None else LoggedAction.from_json(stored)
