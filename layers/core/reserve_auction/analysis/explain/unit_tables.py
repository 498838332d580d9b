"""A unit's day as rows, for DataFrames and JSON. Amounts are pounds, prices £/MW/h, and times UTC."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from reserve_auction.analysis.explain.thresholds import Threshold
from reserve_auction.analysis.explain.unit_day import UnitDay
from reserve_auction.market.money import pounds
from reserve_auction.market.orders import Basket

_SPAN = ("deliveryStart", "deliveryEnd")
_OFFERED = ("auctionProduct", "baskets", "hours", "maxMW", "minPrice", "maxPrice")
_WON = ("auctionProduct", *_SPAN, "minMW", "maxMW", "minPrice", "maxPrice", "mwh", "revenue")
_REJECTED = ("kind", "reasonRejected", "reason", "number", "basketIDs")
_UNDER_ASK = ("grouping", *_SPAN, "basketIDs", "asked", "paid", "loss")
_NEAR_MISS = (
    "basketIDs",
    "auctionProducts",
    *_SPAN,
    "minPrice",
    "maxPrice",
    "finding",
    "proven",
    "losesAtCut",
)
_WIN = (
    "winsAtCut",
    "minWinningPrice",
    "maxWinningPrice",
    "winningBasketIDs",
    "revenue",
    "displacedBasketIDs",
    "displacedRevenue",
    "unitRevenueBefore",
    "unitRevenueAfter",
)


class Rows(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    def frame(self) -> pd.DataFrame:
        cells = [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in self.rows]
        frame = pd.DataFrame(cells, columns=list(self.columns))
        return frame.astype({"reasonRejected": "Int64"}) if "reasonRejected" in frame else frame

    def records(self) -> list[dict[str, object]]:
        """Returns the rows for JSON, where an exact amount is text."""
        return [dict(zip(self.columns, map(_plain, row), strict=True)) for row in self.rows]


def unit_tables(day: UnitDay, thresholds: Sequence[Threshold]) -> dict[str, Rows]:
    offered = [
        (it.product, it.baskets, it.hours, it.max_mw, pounds(it.min_price_pence), pounds(it.max_price_pence))
        for it in day.offers
    ]
    won = [
        (
            it.product,
            *it.span,
            *it.mw_range,
            *map(pounds, it.price_range_pence),
            it.earnings.mwh,
            it.earnings.revenue,
        )
        for it in day.runs
    ]
    rejected = [(it.kind, it.code, it.reason, it.count, [*it.basket_ids]) for it in day.rejections]
    under_ask = [
        (
            it.grouping.value,
            *it.span,
            [*it.basket_ids],
            it.surplus.asked,
            it.surplus.paid,
            -it.surplus.contracted,
        )
        for it in day.underpayments
    ]
    return {
        "offered": Rows(_OFFERED, offered),
        "won": Rows(_WON, won),
        "rejected": Rows(_REJECTED, rejected),
        "under_ask": Rows(_UNDER_ASK, under_ask),
        "winning_prices": Rows((*_NEAR_MISS, *_WIN), [*map(_threshold_row, thresholds)]),
    }


def _threshold_row(threshold: Threshold) -> tuple[object, ...]:
    miss, win = threshold.miss, threshold.win
    known = (
        _ids(miss.baskets),
        miss.products,
        *miss.span,
        *map(pounds, threshold.price_range_pence),
        threshold.finding.value,
        threshold.is_proven,
        None if win and not win.cut_pence else pounds(threshold.loses_at_pence),
    )
    if win is None:
        return *known, *[None] * len(_WIN)
    return (
        *known,
        *map(pounds, (win.cut_pence, *win.price_range_pence)),
        _ids(win.baskets),
        win.revenue,
        _ids(win.displaced),
        win.displaced_revenue,
        win.unit_revenue_before,
        win.unit_revenue_after,
    )


def _ids(baskets: Sequence[Basket]) -> list[str]:
    return [basket.basket_id for basket in baskets]


def _plain(cell: object) -> object:
    if isinstance(cell, datetime):
        return cell.isoformat()
    return f"{cell:f}" if isinstance(cell, Decimal) else cell
