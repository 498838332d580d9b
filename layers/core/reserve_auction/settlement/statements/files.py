"""The files of a statement and of an invoice, by name. The JSON is the record."""

import hashlib
import re

from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.statements import Statement
from reserve_auction.settlement.statements.documents import to_json
from reserve_auction.settlement.statements.pages import invoice_page, statement_page
from reserve_auction.settlement.statements.tables import statement_csv


def statement_files(statement: Statement) -> dict[str, bytes]:
    stem = f"statement-{statement.month}-{file_stem(statement.participant)}-r{statement.revision}"
    return {
        f"{stem}.csv": statement_csv(statement),
        f"{stem}.html": statement_page(statement),
        f"{stem}.json": to_json(statement),
    }


def invoice_files(invoice: Invoice) -> dict[str, bytes]:
    stem = f"invoice-{invoice.month}-{file_stem(invoice.provider.name)}-{invoice.reference}"
    return {f"{stem}.html": invoice_page(invoice), f"{stem}.json": to_json(invoice)}


def file_stem(name: str) -> str:
    """Makes a name safe on any file system. A digest keeps apart names that would otherwise be alike."""
    words = re.sub(r"[^a-z0-9]+", "-", name.casefold())[:40].strip("-")
    return f"{words}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")
