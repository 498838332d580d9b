"""A backtest's page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from reserve_auction.analysis.backtest.charts import bars_by_day, lines_by_day
from reserve_auction.analysis.backtest.figures import DayFigures
from reserve_auction.analysis.backtest.findings import Findings
from reserve_auction.analysis.backtest.notes import describe_days, remarks_of
from reserve_auction.analysis.backtest.tables import agreement_of, cases_of, most_actual_mw, revenues_of
from reserve_auction.formats.reports.dictionary import REASONS
from reserve_auction.formats.wording import counted
from reserve_auction.market.grouping import group_by
from reserve_auction.web.rendering import render

_REVENUE_LINES = (("instructed", "Earned"), ("required", "Baseline"), ("price", "New orders"))


class _ReasonRow(NamedTuple):
    """What became, in our clearing, of the rows with one published fate."""

    published: str
    meaning: str
    rows: int
    same: int
    commonest_other: str


def backtest_page(found: Findings, file_names: Sequence[str]) -> bytes:
    template, values = ("what_if.html", _what_if(found)) if found.mw else ("afresh.html", _afresh(found))
    return render(
        __package__,
        template,
        found=found,
        left_out=describe_days(found.left_out),
        remarks=group_by(remarks_of(found.notes), lambda remark: remark.kind),
        file_names=file_names,
        counted=counted,
        share=share,
        **values,
    )


def share(part: int, whole: int) -> str:
    """Formats a percentage, rounded down so that 100% means all."""
    return f"{part * 1000 // whole / 10:g}%" if whole else "-"


def _what_if(found: Findings) -> dict[str, object]:
    span, days = found.span, found.days
    by_day = {day.service_day: revenues_of([day]) for day in days}
    daily = {
        key: {day: own[place] for day, own in by_day.items()} for place, key in enumerate(_REVENUE_LINES)
    }
    running = {key: dict(zip(own, accumulate(own.values()), strict=True)) for key, own in daily.items()}
    effects = {day: own.effect for day, own in by_day.items()}
    products = sorted({each.product for day in days for case in cases_of(day) for each in case.contracts})
    total, total_mw = revenues_of(days), sum(filter(None, found.mw.values()))
    # A unit that is new to the market had no MW with which to earn anything before.
    real_mw = sum(
        mw
        for unit, mw in found.mw.items()
        if mw and (most_actual_mw(days, unit) or revenues_of(days, unit).actual)
    )
    return {
        "total": total,
        "total_mw": total_mw,
        "real_mw": real_mw or total_mw,
        "by_day": by_day,
        "by_product": {product: revenues_of(days, product=product) for product in products},
        "actual_mw": {unit: most_actual_mw(days, unit) for unit in found.mw},
        "by_unit": {unit: revenues_of(days, unit) for unit in found.mw},
        "charts": [
            lines_by_day("Revenue so far", span, running),
            lines_by_day("Revenue each day", span, daily),
            bars_by_day("Effect of the new orders each day", span, effects),
        ],
    }


def _afresh(found: Findings) -> dict[str, object]:
    span, days = found.span, found.days
    by_day = {day.service_day: agreement_of([day]) for day in days}
    costs = {
        ("instructed", "Published"): {day.service_day: day.actual.cost for day in days},
        ("price", "Ours"): {day.service_day: day.new.cost for day in days},
    }
    welfare = {day.service_day: day.new.welfare - day.actual.welfare for day in days}
    prices = {day: own.price_difference for day, own in by_day.items() if own.price_difference is not None}
    products = dict.fromkeys(market.product for day in days for market in day.markets)
    return {
        "total": agreement_of(days),
        "welfare_difference": sum(welfare.values(), Decimal(0)),
        "cost_difference": sum((day.new.cost - day.actual.cost for day in days), Decimal(0)),
        "by_day": by_day,
        "by_product": {product: agreement_of(days, product) for product in products},
        "reasons": list(_reason_rows(days)),
        "charts": [
            bars_by_day("Our welfare less the published", span, welfare),
            lines_by_day("Cost each day", span, costs),
            bars_by_day("Mean difference in price", span, prices, "/MW/h"),
        ],
    }


def _reason_rows(days: Sequence[DayFigures]) -> Iterator[_ReasonRow]:
    meanings = {str(code.value): text for code, text in REASONS.items()}
    by_published = group_by((pair for day in days for pair in day.reasons), lambda pair: pair.published)
    for published, pairs in sorted(by_published.items()):
        ours: Counter[str] = Counter()
        for pair in pairs:
            ours[pair.ours] += pair.rows
        other = next((fate for fate, _ in ours.most_common() if fate != published), "-")
        yield _ReasonRow(published, meanings.get(published, ""), ours.total(), ours[published], other)
