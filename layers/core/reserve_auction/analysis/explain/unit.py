"""Explains one unit's day: what it won and why, and the prices at which it would have won more."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

import pandas as pd

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain import unit_text
from reserve_auction.analysis.explain.near_misses import near_misses
from reserve_auction.analysis.explain.thresholds import threshold_of
from reserve_auction.analysis.explain.unit_day import unit_day
from reserve_auction.analysis.explain.unit_orders import baseline_note, baskets_of, contracts_in
from reserve_auction.analysis.explain.unit_tables import Rows, unit_tables
from reserve_auction.analysis.explain.winning_prices import CutSearch, search_cuts
from reserve_auction.analysis.replay.prepared import PREPARE_SECONDS, prepare
from reserve_auction.analysis.revenue import earnings_of
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.faults import printable


@dataclass(frozen=True, eq=False)
class UnitExplanation:
    """In the tables, amounts are pounds, prices and cuts £/MW/h, and times UTC."""

    unit: str
    text: str = field(repr=False)
    revenue: Decimal
    """What the unit really earned."""
    mwh: Decimal
    baseline_revenue: Decimal | None
    """What it earns in the outcome that the winning prices are measured from, if any were sought."""
    _tables: Mapping[str, Rows] = field(repr=False)

    def __str__(self) -> str:
        return self.text

    @property
    def offered(self) -> pd.DataFrame:
        return self._tables["offered"].frame()

    @property
    def won(self) -> pd.DataFrame:
        """A row for each product's contracts in consecutive windows."""
        return self._tables["won"].frame()

    @property
    def rejected(self) -> pd.DataFrame:
        """By reason, the baskets that won no MW, and the rejected child orders of those that won."""
        return self._tables["rejected"].frame()

    @property
    def under_ask(self) -> pd.DataFrame:
        return self._tables["under_ask"].frame()

    @property
    def winning_prices(self) -> pd.DataFrame:
        """A row for each of the best rejected baskets, with those that go with it."""
        return self._tables["winning_prices"].frame()


def explain_unit(
    result: AuditedResult, unit: str, limits: RunLimits, report: Callable[[str], None] = lambda progress: None
) -> UnitExplanation:
    """Tells the unit's day from the published outcome.

    `limits` bound the whole search for winning prices. Preparing the day comes on top, unless they allow no
    time at all, in which case nothing is cleared.
    """
    own = baskets_of(result, unit)
    facts = unit_day(result, own)
    searches = [CutSearch(miss, result.rulebook) for miss in near_misses(result, own)]
    note = baseline_revenue = None
    if searches and limits.seconds:
        day = prepare(result, replace(limits, search=PREPARE_SECONDS))
        search_cuts(day, searches, limits, report)
        note = baseline_note(result, own, day.baseline)
        baseline_revenue = earnings_of(contracts_in(day.baseline, result.book, own)).revenue
    thresholds = [threshold_of(result, own, search) for search in searches]
    lines = [*unit_text.published_day(result, facts), *unit_text.winning_prices(result, thresholds, note)]
    text = "\n".join(map(printable, lines))
    return UnitExplanation(
        own[0].unit, text, *facts.earnings, baseline_revenue, unit_tables(facts, thresholds)
    )


def facts_of(explanation: UnitExplanation) -> dict[str, object]:
    """Returns the explanation as plain values, for JSON."""
    baseline = explanation.baseline_revenue
    return {
        "unit": explanation.unit,
        "text": explanation.text,
        "revenue": f"{explanation.revenue:f}",
        "mwh": f"{explanation.mwh:f}",
        "baseline_revenue": None if baseline is None else f"{baseline:f}",
        **{name: rows.records() for name, rows in explanation._tables.items()},
    }
