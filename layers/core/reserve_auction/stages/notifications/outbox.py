"""Sends messages: each is put in its reader's outbox, and announced on the reader's topic."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, Protocol

from reserve_auction.aws.clients import describe_failure
from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.records.parties import Party
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, log_failure

Event = Literal["receipt", "notice", "results", "assessment", "settlement"]
_THREADS = 8


class Message(Protocol):
    def to_json(self) -> bytes: ...
    def to_text(self) -> bytes: ...


class Notification(Document):
    """An SNS message. It may go by e-mail, so it says where to look and holds no order data."""

    event: Event
    provider_id: str | None
    bucket: str
    key: str
    summary: str


def send(platform: Platform, reader: Party, event: Event, stem: str, message: Message, summary: str) -> None:
    """Puts a message in the outbox and notifies its reader. The JSON goes last, as programs wait for it."""
    platform.outbox.put_once(f"{stem}.txt", message.to_text())
    platform.outbox.put_once(f"{stem}.json", message.to_json())
    notify(platform, reader, event, f"{stem}.json", summary)


def notify(platform: Platform, reader: Party, event: Event, key: str, summary: str) -> None:
    """Notifies a reader through SNS. The outbox is the record, so a failure is only counted."""
    notification = Notification(
        event=event, provider_id=reader.provider_id, bucket=platform.outbox.name, key=key, summary=summary
    )
    try:
        platform.topics.publish(reader.reader_id, event, notification.to_json())
    except Exception as error:
        if describe_failure(error) is None:
            raise
        log_failure(error)
        emit_metric("NotificationsLost")


def for_each(readers: Iterable[Party], action: Callable[[Party], object]) -> None:
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(action, readers))
