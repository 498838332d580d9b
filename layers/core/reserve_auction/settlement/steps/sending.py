"""Puts each statement and invoice that has been issued in its provider's outbox, and in the operator's."""

from datetime import date

from reserve_auction.formats.records.parties import Party
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.statements.documents import from_json
from reserve_auction.settlement.statements.files import invoice_files, statement_files
from reserve_auction.settlement.steps.lookups import readers_named
from reserve_auction.settlement.store.accounts import AccountEntry
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.platform import Platform


def send_documents(platform: Platform, participant: str, today: date) -> list[str]:
    """Sends the documents that have not gone yet, whichever run issued them. Returns the problems found."""
    if not (entries := platform.accounts.undelivered(participant)):
        return []
    readers = readers_named(platform, participant, today)
    for entry in entries:
        files = _files(platform, entry)
        for reader in (Party(), *readers):
            _send(platform, reader, entry, files)
        if readers:
            platform.accounts.note_delivered(entry)
    return (
        [] if readers else ["Only you have its documents: the register must give its name to one provider."]
    )


def _files(platform: Platform, entry: AccountEntry) -> dict[str, bytes]:
    stored = platform.archive.read(entry.key)
    if entry.invoice_number:
        return invoice_files(from_json(Invoice, stored))
    return statement_files(from_json(Statement, stored))


def _send(platform: Platform, reader: Party, entry: AccountEntry, files: dict[str, bytes]) -> None:
    """Puts a document's files in one outbox. The JSON goes last, since programs wait for it."""
    folder = storage_keys.settlement_folder(reader, entry.month)
    *pages, record = sorted(files, key=lambda name: name.endswith(".json"))
    for name in (*pages, record):
        platform.outbox.put_once(folder + name, files[name])
    if reader.provider_id:
        summary = f"{'An invoice' if entry.invoice_number else 'A statement'} for {entry.month}"
        outbox.notify(platform, reader, "settlement", folder + record, summary)
