"""What the operator should look into (5.15, 6.7, 6.11, 20.13)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import sqrt
from statistics import fmean, median

from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import pounds, rounded
from reserve_auction.settlement.rules.lines import Assessment, Note
from reserve_auction.settlement.rules.terms import ReviewTerms


def review(assessments: Sequence[Assessment], terms: ReviewTerms) -> list[Note]:
    """Returns the matters for review in a month's assessments."""
    own_notes = dict.fromkeys(note for each in assessments for note in each.notes)
    return [*_repeated_failures(assessments, terms), *_outlying_prices(assessments, terms), *own_notes]


def _repeated_failures(assessments: Sequence[Assessment], terms: ReviewTerms) -> Iterator[Note]:
    failed = (line for each in assessments for line in each.lines if line.failures)
    for (participant, unit), lines in group_by(failed, lambda line: (line.participant, line.unit)).items():
        if (days := len({line.service_day for line in lines})) >= terms.failed_days:
            counts = Counter(code for line in lines for code in line.codes)
            codes = ", ".join(f"{code} {count}" for code, count in counts.most_common())
            yield Note("repeated failures", participant, unit, f"failed on {days} days: {codes}")


def _outlying_prices(assessments: Sequence[Assessment], terms: ReviewTerms) -> Iterator[Note]:
    """Lists prices that are many standard deviations from the median of their product, period and fuel."""
    declared = ((each, price) for each in assessments for price in each.prices)
    for peers in group_by(
        declared, lambda pair: (pair[0].technology, pair[1].product, pair[1].start)
    ).values():
        prices = [price.price_pence for _, price in peers]
        middle, mean = median(prices), fmean(prices)
        allowed = terms.price_deviations * sqrt(fmean((price - mean) ** 2 for price in prices))
        for owner, price in peers:
            if abs(price.price_pence - middle) > allowed:
                usual = rounded(Decimal(middle) / 100)
                text = f"{price.product} at £{pounds(price.price_pence)}/MWh, median £{usual}"
                yield Note("outlying price", owner.participant, owner.unit, text, price.start)
