"""A backtest's tables. Amounts are pounds, prices £/MW/h, and times UTC."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from reserve_auction.analysis.backtest.figures import Case, DayFigures, MarketPair
from reserve_auction.analysis.backtest.notes import Note
from reserve_auction.analysis.revenue import earnings_of
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import rounded

DAYS_A_YEAR = 365
_REVENUES = ["actualRevenue", "baselineRevenue", "revenue", "effect"]
_USERS_TEXT = ("auctionUnit", "note")


class Revenues(NamedTuple):
    actual: Decimal = Decimal(0)
    """What the published contracts pay."""
    baseline: Decimal = Decimal(0)
    """What the published orders earn in our clearing."""
    new: Decimal = Decimal(0)
    """What the new orders earn in our clearing."""

    @property
    def effect(self) -> Decimal:
        return self.new - self.baseline

    def per_mw_year(self, mw: float, days: int) -> "Revenues":
        return Revenues(*(rounded(amount * DAYS_A_YEAR / days / Decimal(str(mw))) for amount in self))

    def as_floats(self) -> list[float]:
        return [float(amount) for amount in (*self, self.effect)]


def cases_of(day: DayFigures) -> tuple[Case, Case, Case]:
    assert day.baseline
    return day.actual, day.baseline, day.new


def revenues_of(days: Iterable[DayFigures], unit: str | None = None, product: str | None = None) -> Revenues:
    """Totals the days, for one unit or product or else for all."""
    totals = [Decimal(0)] * 3
    for day in days:
        for place, case in enumerate(cases_of(day)):
            own = (c for c in case.contracts if unit in (None, c.unit) and product in (None, c.product))
            totals[place] += earnings_of(own).revenue
    return Revenues(*totals)


def most_actual_mw(days: Iterable[DayFigures], unit: str) -> int:
    """Returns the most that the unit really offered at once."""
    return max(day.actual_mw.get(unit, 0) for day in days)


def what_if_tables(days: Sequence[DayFigures], mw: Mapping[str, float | None]) -> dict[str, pd.DataFrame]:
    """Builds the tables of a backtest with new orders. `mw` has every unit."""
    totals = ["welfare", "cost", "baselineWelfare", "baselineCost", "publishedWelfare", "publishedCost"]
    by_day = [
        (
            day.service_day,
            *(float(amount) for case in cases_of(day)[::-1] for amount in (case.welfare, case.cost)),
            *revenues_of([day]).as_floats(),
            day.breaches,
        )
        for day in days
    ]
    by_product = [
        (day.service_day, unit, product, *revenues_of([day], unit, product).as_floats())
        for day in days
        for unit, product in sorted({(c.unit, c.product) for case in cases_of(day) for c in case.contracts})
    ]
    by_unit = []
    for unit, own_mw in mw.items():
        earned = revenues_of(days, unit)
        yearly = earned.per_mw_year(own_mw, len(days)).as_floats() if own_mw else [None] * 4
        by_unit.append((unit, own_mw, most_actual_mw(days, unit), len(days), *earned.as_floats(), *yearly))
    terms = ["actualQuantity", "actualPrice", "baselineQuantity", "baselinePrice"]
    terms += ["executedQuantity", "clearingPrice"]
    return {
        "days": pd.DataFrame(by_day, columns=["serviceDay", *totals, *_REVENUES, "auditBreaches"]),
        "revenue": pd.DataFrame(
            by_product, columns=["serviceDay", "auctionUnit", "auctionProduct", *_REVENUES]
        ),
        "units": pd.DataFrame(
            by_unit,
            columns=[
                "auctionUnit",
                "MW",
                "actualMW",
                "days",
                *_REVENUES,
                *(f"{n}PerMWYear" for n in _REVENUES),
            ],
        ),
        "contracts": pd.DataFrame(
            [row for day in days for row in _contract_rows(day)],
            columns=["serviceDay", "auctionUnit", "auctionProduct", "deliveryStart", "deliveryEnd", *terms],
        ),
    }


def _contract_rows(day: DayFigures) -> Iterator[tuple[object, ...]]:
    """Yields a row for each unit and market with a contract in any of the three cases."""
    cases = [group_by(case.contracts, lambda c: (c.unit, c.product, c.window)) for case in cases_of(day)]
    for key in sorted({key for case in cases for key in case}):
        unit, product, window = key
        terms = (term for case in cases for term in _terms(case.get(key, [])))
        yield day.service_day, unit, product, *(at.astimezone(UTC) for at in window), *terms


def _terms(contracts: Sequence[Contract]) -> tuple[int, float | None]:
    return sum(each.quantity_mw for each in contracts), contracts[0].price_pence / 100 if contracts else None


class Agreement(NamedTuple):
    """How closely days that were cleared afresh match the published ones."""

    markets: int
    same_prices: int
    price_difference: Decimal | None
    """The mean absolute difference, in £/MW/h."""
    rows: int
    same_acceptances: int
    """Rows that both accept or both reject."""
    rejected_by_both: int
    same_reasons: int


def agreement_of(days: Sequence[DayFigures], product: str | None = None) -> Agreement:
    """Compares the days. `product` narrows the markets, but not the rows of orders."""
    markets = [market for day in days for market in day.markets if product in (None, market.product)]
    differences = [abs(market.price_pence - market.published_price_pence) for market in markets]
    pairs = [pair for day in days for pair in day.reasons]
    rejected = [pair for pair in pairs if "accepted" not in (pair.published, pair.ours)]
    return Agreement(
        len(markets),
        differences.count(0),
        rounded(Decimal(sum(differences)) / len(markets) / 100, 4) if markets else None,
        sum(pair.rows for pair in pairs),
        sum(pair.rows for pair in pairs if (pair.published == "accepted") == (pair.ours == "accepted")),
        sum(pair.rows for pair in rejected),
        sum(pair.rows for pair in rejected if pair.published == pair.ours),
    )


def afresh_tables(days: Sequence[DayFigures]) -> dict[str, pd.DataFrame]:
    """Builds the tables that set our own outcomes beside the published ones."""
    by_day = [
        (
            day.service_day,
            *map(float, (day.new.welfare, day.new.cost, day.gap, day.actual.welfare, day.actual.cost)),
            *(float(each) if isinstance(each, Decimal) else each for each in agreement_of([day])),
            day.breaches,
        )
        for day in days
    ]
    totals = ["welfare", "cost", "gap", "publishedWelfare", "publishedCost"]
    agreement = ["markets", "samePrices", "meanPriceDifference", "orderRows", "sameAcceptances"]
    agreement += ["rejectedByBoth", "sameReasons"]
    figures = ["clearingPrice", "publishedPrice", "clearedVolume", "publishedVolume"]
    return {
        "days": pd.DataFrame(by_day, columns=["serviceDay", *totals, *agreement, "auditBreaches"]),
        "prices": pd.DataFrame(
            [(day.service_day, *_price_row(market)) for day in days for market in day.markets],
            columns=["serviceDay", "auctionProduct", "deliveryStart", *figures],
        ),
        "reasons": pd.DataFrame(
            [(day.service_day, *pair) for day in days for pair in day.reasons],
            columns=["serviceDay", "side", "publishedReason", "reason", "orderRows"],
        ),
    }


def _price_row(market: MarketPair) -> tuple[object, ...]:
    product, start, ours_pence, theirs_pence, ours_mw, theirs_mw = market
    return product, start.astimezone(UTC), ours_pence / 100, theirs_pence / 100, ours_mw, theirs_mw


def notes_table(notes: Iterable[Note]) -> pd.DataFrame:
    rows = [(note.service_day, note.kind.value, note.text) for note in notes]
    return pd.DataFrame(rows, columns=["serviceDay", "kind", "note"])


def as_csv(table: pd.DataFrame) -> bytes:
    guarded = table.assign(**{name: table[name].map(guard_text) for name in _USERS_TEXT if name in table})
    return guarded.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%dT%H:%M:%S").encode()
