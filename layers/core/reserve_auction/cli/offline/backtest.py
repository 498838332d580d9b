"""The `backtest` command."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.options import Cores, Dates, Out, Timezone
from reserve_auction.cli.terminal import out, print_table, show_warning, working
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.money import format_pounds
from reserve_auction.market.time_formats import TimeFormat

if TYPE_CHECKING:
    from reserve_auction.analysis.backtest.findings import Findings


def _day_option(flag: str, meaning: str) -> object:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=meaning)


def backtest(
    days: Annotated[
        Path, typer.Argument(metavar="DAYS", help="A folder with a result for each day, named YYYY-MM-DD.")
    ],
    out_dir: Out,
    orders: Annotated[
        Path | None,
        typer.Option(
            "--with",
            metavar="ORDERS_FILE",
            help="One day's sell orders, moved to each day by London's clock.",
        ),
    ] = None,
    strategy: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.py", help="A Python file whose orders(day) returns each day's sell orders."
        ),
    ] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="UNIT", help="Replace this unit's orders too, if need be with none."),
    ] = None,
    mw: Annotated[
        list[str] | None,
        typer.Option(
            "--mw", metavar="[UNIT=]MW", help="The MW for £/MW/year. By default, the most offered at once."
        ),
    ] = None,
    first: Annotated[datetime | None, _day_option("--from", "The first service day.")] = None,
    last: Annotated[datetime | None, _day_option("--to", "The last service day.")] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The longest search of a day: 30 with new orders, 60 afresh."),
    ] = None,
    cores: Cores = None,
    timezone: Timezone = None,
    date_order: Dates = None,
) -> None:
    """Clear a span of published days again, with a unit's orders replaced.

    With no new orders, it clears each day afresh, and sets our outcome beside the published one. Days run one
    to a core. To resume a run that has stopped, give the same command again.

    Example: reserve-auction backtest days --with my-orders.csv --out backtest

    Example: reserve-auction backtest days --strategy samples/strategy.py --from 2026-11-01 --out backtest
    """
    from reserve_auction.analysis.backtest.notes import describe_days, warnings_of
    from reserve_auction.analysis.backtest.result import Backtest
    from reserve_auction.analysis.backtest.run import Request, run

    request = Request(
        days,
        orders=orders,
        strategy=strategy,
        units=units or (),
        mw=_parse_mw(mw) if mw else None,
        first=first.date() if first else None,
        last=last.date() if last else None,
        time_limit_s=time_limit,
        cores=cores,
        out=out_dir,
        time_format=TimeFormat(timezone, date_order),
    )
    with working("Backtesting") as report:
        found = run(request, None, report)
    Backtest(found).write(out_dir)
    for warning in warnings_of(found.notes):
        show_warning(warning)
    if found.left_out:
        out.print(f"Left out of every total and average: {describe_days(found.left_out)}", style="yellow")
    resumed = f", {found.resumed:,} of them kept from an earlier run" if found.resumed else ""
    out.print(f"{counted(len(found.days), 'day')} from {found.span[0]} to {found.span[-1]}{resumed}.\n")
    (_print_revenues if found.mw else _print_agreement)(found)
    noted = f", with {counted(len(found.notes), 'note')} in notes.csv" if found.notes else ""
    out.print(f"\nThe tables are in {printable(str(out_dir))}{noted}")
    out.print(f"The page is {printable(str(out_dir / 'index.html'))}")


def _parse_mw(given: list[str]) -> float | dict[str, float]:
    stated = {}
    for text in given:
        unit, _, number = text.rpartition("=")
        try:
            stated[unit] = float(number)
        except ValueError:
            raise Refusal([Fault("--mw with a number, or with UNIT=NUMBER", value=text)]) from None
    if len(stated) < len(given) or ("" in stated and given[1:]):
        raise Refusal([Fault("--mw once, or else once for each unit as UNIT=NUMBER", value=" ".join(given))])
    return stated.get("", stated)


def _print_revenues(found: "Findings") -> None:
    from reserve_auction.analysis.backtest.tables import revenues_of

    rows = []
    for unit, mw in found.mw.items():
        earned = revenues_of(found.days, unit)
        rows.append([unit, *map(format_pounds, (*earned, earned.effect))])
        if mw:
            yearly = earned.per_mw_year(mw, len(found.days))
            rows.append(
                [f"  /MW/year, on {mw:g} MW", *(format_pounds(x, 0) for x in (*yearly, yearly.effect))]
            )
    print_table(["Unit", "Really earned", "Baseline", "New orders", "Effect"], rows)
    out.print("\nThe baseline is what the real orders earn in our clearing. The effect is measured from it.")


def _print_agreement(found: "Findings") -> None:
    from decimal import Decimal

    from reserve_auction.analysis.backtest.page import share
    from reserve_auction.analysis.backtest.tables import agreement_of

    rows = []
    for name in ("welfare", "cost"):
        ours = sum((getattr(day.new, name) for day in found.days), Decimal(0))
        theirs = sum((getattr(day.actual, name) for day in found.days), Decimal(0))
        rows.append([name.capitalize(), *map(format_pounds, (ours, theirs, ours - theirs))])
    print_table(["", "Ours", "Published", "Difference"], rows)
    same = agreement_of(found.days)
    out.print()
    for what, part, whole, noun, which in (
        ("price", same.same_prices, same.markets, "market", "with a bid"),
        ("acceptance", same.same_acceptances, same.rows, "row", "of orders"),
        ("reason code", same.same_reasons, same.rejected_by_both, "row", "that both reject"),
    ):
        out.print(f"The same {what}: {share(part, whole)} of {counted(whole, noun)} {which}")
