"""A check of one rule, and the list of them that makes a design's audit."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from reserve_auction.audit.day import AuditedDay


class Rule(NamedTuple):
    paragraph: str
    title: str
    breaches: Callable[[AuditedDay], Iterable[str]]
    skip_reason: Callable[[AuditedDay], str | None] = lambda _: None
    """Returns the reason if the files cannot support the check, and otherwise None."""
    note: Callable[[AuditedDay], str | None] = lambda _: None


class Checklist(NamedTuple):
    validity_paragraphs: str
    validity_title: str
    """The title of the first check, which validates the orders themselves."""
    rules: Sequence[Rule]
