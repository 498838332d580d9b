"""Cites the document that governs an auction.

Code that both designs share names paragraphs of the QR Procurement Rules. Under the merit order design, the
reader is sent to the like paragraph of the BR Procurement Rules, or to none if those have no such rule.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook


def br_rules(paragraph: str) -> str:
    return f"BR Procurement Rules {paragraph}"


def cite(paragraph: str | None, rulebook: Rulebook) -> str | None:
    """Returns the rulebook's own citation for a paragraph of the QR Procurement Rules.

    A citation that names its own document stays as it is, so citing twice does no harm.
    """
    citations = rulebook.design.traits.citations
    if citations is None or not paragraph or not paragraph[0].isdigit():
        return paragraph
    return citations.get(paragraph)


def cited(faults: Iterable[Fault], rulebook: Rulebook) -> list[Fault]:
    return [replace(fault, paragraph=cite(fault.paragraph, rulebook)) for fault in faults]


@contextmanager
def citing(rulebook: Rulebook) -> Iterator[None]:
    """Makes any `Refusal` raised in the block cite the rulebook's own document."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(cited(refusal.faults, rulebook)) from None
