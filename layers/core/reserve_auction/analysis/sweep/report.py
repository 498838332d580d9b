"""A sweep's files, and the figures and notes that its page and the terminal share."""

from collections.abc import Iterator
from decimal import Decimal

from reserve_auction.analysis.revenue import Earnings
from reserve_auction.analysis.sweep.charts import shift_chart
from reserve_auction.analysis.sweep.shifts import format_shift
from reserve_auction.analysis.sweep.sweep import Sweep
from reserve_auction.analysis.sweep.tables import product_table, sweep_table
from reserve_auction.formats.portal import to_csv
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.money import format_pounds, rounded
from reserve_auction.web.rendering import INDEX, render

HEADINGS = ("Shift", "Revenue", "Change", "Mean MW", "Surplus", "Welfare change", "Prices held")


def sweep_files(sweep: Sweep) -> dict[str, bytes]:
    products = product_table(sweep)
    products["auctionProduct"] = products["auctionProduct"].map(guard_text)
    return {"sweep.csv": to_csv(sweep_table(sweep)), "by_product.csv": to_csv(products), INDEX: _page(sweep)}


def rows(sweep: Sweep) -> Iterator[tuple[str, ...]]:
    """Yields the cells that go under `HEADINGS`."""
    base = sweep.unshifted
    for point in sweep.points:
        yield (
            format_shift(point.shift_pence),
            format_pounds(point.earnings.revenue),
            _signed(point.earnings.revenue - base.earnings.revenue),
            f"{rounded(sweep.mean_mw(point.earnings)):,}",
            format_pounds(point.surplus),
            _signed(point.welfare - base.welfare),
            f"{point.prices_held:,}",
        )


def notes(sweep: Sweep) -> Iterator[str]:
    yield "Changes are from the day with no shift. Surplus is revenue less the unit's ask before the shift."
    if held := max(point.prices_held for point in sweep.points):
        yield (
            f"Up to {held:,} of the unit's {sweep.price_count:,} prices were held at a limit of their "
            "service's range, and so moved by less than the shift."
        )
    yield (
        "Every outcome is proven optimal."
        if sweep.is_proven
        else "Not every outcome is proven optimal. Each is the best that our search found."
    )


def _page(sweep: Sweep) -> bytes:
    earnings = {point.shift_pence: point.earnings for point in (sweep.unshifted, *sweep.points)}
    revenue = {pence: each.revenue for pence, each in earnings.items()}
    mean_mw = {pence: sweep.mean_mw(each) for pence, each in earnings.items()}
    return render(
        __package__,
        "sweep.html",
        sweep=sweep,
        best=max((sweep.unshifted, *sweep.points), key=lambda p: (p.earnings.revenue, -abs(p.shift_pence))),
        revenue_chart=shift_chart("Revenue", "£", revenue, sweep.published.revenue, format_pounds),
        mw_chart=shift_chart("Mean MW won", "MW", mean_mw, sweep.mean_mw(sweep.published), _mw),
        headings=HEADINGS,
        rows=list(rows(sweep)),
        notes=list(notes(sweep)),
        format_shift=format_shift,
        nothing=Earnings(),
    )


def _signed(amount: Decimal) -> str:
    return f"{'+' if rounded(amount) > 0 else ''}{format_pounds(amount)}"


def _mw(mw: Decimal) -> str:
    return f"{rounded(mw):,} MW"
