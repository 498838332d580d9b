"""What has been issued to each provider. A statement or an invoice exists only once it is entered here."""

import hashlib
from datetime import date, datetime

from pydantic import BaseModel, ConfigDict

from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.tables import DynamoTable, ItemKey

_INVOICES = "invoices"


class AccountEntry(BaseModel):
    model_config = ConfigDict(frozen=True)

    participant: str
    place: int
    """Its position in the provider's account, from 1."""
    month: str
    key: str
    """The document's key in the archive."""
    as_of: datetime
    """When the run that issued it looked at the evidence."""
    payment_on: date
    invoice_number: int | None = None
    """None for a statement."""
    basis: str = ""
    """A digest of the assessments of its own month that a statement rests on."""
    adjusts: tuple[str, ...] = ()
    """The earlier months that a statement adjusts."""


class ProvisionalEntry(BaseModel):
    """Records that a provider has been told how a day stands."""

    model_config = ConfigDict(frozen=True)

    service_day: date
    as_of: datetime
    basis: str
    """A digest of the keys of the assessments."""
    content: str
    """A digest of what they found."""


class Accounts:
    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def of(self, participant: str) -> list[AccountEntry]:
        """Returns a provider's entries, in order of issue."""
        return self._entries(_account(participant))

    def in_month(self, month: str) -> list[AccountEntry]:
        """Returns a month's entries, with each provider's in order of issue."""
        return self._entries(f"month/{month}")

    def next_invoice_number(self) -> int:
        """Returns the first unused number. It reserves nothing, so that a run which dies leaves no gap."""
        last = self._table.last_before(ItemKey(_INVOICES, "~"))
        return int(last["sk"]) + 1 if last else 1

    def enter(self, entry: AccountEntry) -> bool:
        """Issues a document for good. Returns False, having written nothing, if a rival came first."""
        account, place = _account(entry.participant), f"{entry.place:08}"
        keys = [
            # Free only if nothing has been issued to the provider since its account was read.
            ItemKey(account, place),
            ItemKey(f"month/{entry.month}", f"{account}#{place}"),
        ]
        if entry.invoice_number is not None:
            # Free only if no other invoice has taken the number since it was looked up.
            keys.append(ItemKey(_INVOICES, f"{entry.invoice_number:012}"))
        attributes = entry.model_dump(mode="json")
        return self._table.transact([self._table.create_step(key, attributes) for key in keys])

    def note_delivered(self, entry: AccountEntry) -> None:
        self._table.put_once(ItemKey(f"{_account(entry.participant)}/delivered", f"{entry.place:08}"), {})

    def undelivered(self, participant: str) -> list[AccountEntry]:
        delivered = {int(item["sk"]) for item in self._table.partition(f"{_account(participant)}/delivered")}
        return [entry for entry in self.of(participant) if entry.place not in delivered]

    def note_provisional(self, participant: str, entry: ProvisionalEntry) -> None:
        key = ItemKey(
            f"{_account(participant)}/provisional", f"{entry.service_day}/{sortable_time(entry.as_of)}"
        )
        self._table.put_once(key, entry.model_dump(mode="json"))

    def last_provisional(self, participant: str, first: date) -> dict[date, ProvisionalEntry]:
        """Returns the latest entry for each day from `first` on."""
        items = self._table.partition(f"{_account(participant)}/provisional", first.isoformat())
        return {entry.service_day: entry for entry in map(ProvisionalEntry.model_validate, items)}

    def _entries(self, partition: str) -> list[AccountEntry]:
        return [AccountEntry.model_validate(item) for item in self._table.partition(partition)]


def _account(participant: str) -> str:
    return f"account/{hashlib.sha256(participant.encode()).hexdigest()[:32]}"
