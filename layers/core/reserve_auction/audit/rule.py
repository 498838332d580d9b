"""What a design's audit is made of."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from reserve_auction.audit.day import AuditedDay


class Rule(NamedTuple):
    paragraph: str
    title: str
    breaches: Callable[[AuditedDay], Iterable[str]]
    needs: Callable[[AuditedDay], str | None] = lambda _: None
    """Gives the reason if the files cannot support the check."""
    note: Callable[[AuditedDay], str | None] = lambda _: None


class Checklist(NamedTuple):
    validity_paragraphs: str
    validity_title: str
    """Of the first check, which is that of the orders themselves."""
    rules: Sequence[Rule]
