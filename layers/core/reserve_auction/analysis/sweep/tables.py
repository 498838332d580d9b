"""A sweep as tables. Amounts are pounds, and each change is from the day with no shift."""

import pandas as pd

from reserve_auction.analysis.revenue import Earnings
from reserve_auction.analysis.sweep.sweep import Sweep


def sweep_table(sweep: Sweep) -> pd.DataFrame:
    """Returns a row for each shift. `welfare` and `cost` are the whole market's."""
    base = sweep.unshifted
    return pd.DataFrame(
        {
            "shift": point.shift_pence / 100,
            "revenue": float(point.earnings.revenue),
            "welfare": float(point.welfare),
            "cost": float(point.cost),
            "mwh": float(point.earnings.mwh),
            "meanMW": round(float(sweep.mean_mw(point.earnings)), 3),
            "surplus": float(point.surplus),
            "revenueChange": float(point.earnings.revenue - base.earnings.revenue),
            "welfareChange": float(point.welfare - base.welfare),
            "costChange": float(point.cost - base.cost),
            "mwhChange": float(point.earnings.mwh - base.earnings.mwh),
            "publishedRevenue": float(sweep.published.revenue),
            "publishedMwh": float(sweep.published.mwh),
            "pricesHeld": point.prices_held,
            "status": point.status.value,
        }
        for point in sweep.points
    )


def product_table(sweep: Sweep) -> pd.DataFrame:
    """Returns a row for each shift and each of the unit's products."""
    rows = []
    for point in sweep.points:
        for product in sweep.products:
            won, base, published = (
                each.get(product, Earnings())
                for each in (point.by_product, sweep.unshifted.by_product, sweep.published_by_product)
            )
            figures = (*won, won.revenue - base.revenue, won.mwh - base.mwh, *published)
            rows.append((point.shift_pence / 100, product, *map(float, figures)))
    names = ["revenue", "mwh", "revenueChange", "mwhChange", "publishedRevenue", "publishedMwh"]
    return pd.DataFrame(rows, columns=["shift", "auctionProduct", *names])
