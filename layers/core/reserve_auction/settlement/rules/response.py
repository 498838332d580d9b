"""The share of a response contract that the operator's factors pay."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from fractions import Fraction
from itertools import combinations, pairwise

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.evidence import ResponseFactor
from reserve_auction.settlement.rules.lines import Note

OVERLAPPING_FACTORS = "overlapping factors"
_SECOND = timedelta(seconds=1)


def factors_of(contract: Contract, rows: Sequence[ResponseFactor]) -> list[ResponseFactor]:
    return [row for row in rows if row.product == contract.product and row.span.overlaps(contract.window)]


def mean_factor(contract: Contract, rows: Sequence[ResponseFactor]) -> Fraction:
    """Weights each factor by its own time. A later row replaces an earlier, and time with none is at 1."""
    start, end = contract.window
    edges = sorted({start, end, *(edge for row in rows for edge in row.span if start < edge < end)})
    total = Fraction(0)
    for first, last in pairwise(edges):
        factor = next((row.factor for row in reversed(rows) if row.start <= first < row.end), 1)
        total += Fraction(factor) * Fraction((last - first) // _SECOND)
    return total / ((end - start) // _SECOND)


def overlap_notes(contract: Contract, rows: Sequence[ResponseFactor]) -> Iterator[Note]:
    """Names the first two files' factors that disagree, if neither was received after the other."""
    for one, other in combinations(rows, 2):
        if one.received == other.received and one.factor != other.factor and one.span.overlaps(other.span):
            at = max(one.start, other.start)
            text = (
                f"two files give {contract.unit} a factor for {contract.product} at {portal_time(at)} UTC."
                f" {other.factor} is used and not {one.factor}, since its file's name sorts later"
            )
            yield Note(OVERLAPPING_FACTORS, contract.participant, contract.unit, text, at)
            return
