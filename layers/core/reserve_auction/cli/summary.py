"""A result at a glance: prices and volumes by product, then cost, welfare and the gap."""

import json
from collections.abc import Mapping
from decimal import Decimal
from io import BytesIO

import pandas as pd
from rich import box
from rich.table import Table

from reserve_auction.cli.console import out
from reserve_auction.market.money import format_pounds


def print_summary(files: Mapping[str, bytes]) -> None:
    """`files` are those of a result, by name."""
    record = json.loads(files["clearing.json"], parse_float=Decimal, parse_int=Decimal)
    out.print(f"Auction {record['auction_id']}, service day {record['service_day']}")
    out.print(_products(files["results_summary.csv"]))
    verdict = "proven optimal" if record["status"] == "optimal" else "valid, not proven optimal"
    figures = Table.grid(padding=(0, 2))
    figures.add_column()
    figures.add_column(justify="right")
    figures.add_column()
    figures.add_row("Cost", format_pounds(record["cost"], 3))
    figures.add_row("Welfare", format_pounds(record["welfare"], 3))
    figures.add_row("Gap", format_pounds(record["bound"] - record["welfare"], 3), verdict)
    out.print(figures)


def _products(summary: bytes) -> Table:
    markets = pd.read_csv(
        BytesIO(summary), parse_dates=["deliveryStart", "deliveryEnd"], keep_default_na=False
    )
    markets["hours"] = (markets.deliveryEnd - markets.deliveryStart) / pd.Timedelta(hours=1)
    table = Table("Product", box=box.SIMPLE_HEAD, pad_edge=False, caption="Prices in £/MW/h, means by volume")
    for heading in ("Mean MW", "Most MW", "Low price", "Mean price", "High price", "Cost"):
        table.add_column(heading, justify="right")
    for product, windows in markets.groupby("auctionProduct", sort=False):
        cleared = windows[windows.clearedVolume > 0]
        mwh = cleared.clearedVolume * cleared.hours
        cost = (mwh * cleared.clearingPrice).sum()
        prices = (
            ()
            if cleared.empty
            else (cleared.clearingPrice.min(), cost / mwh.sum(), cleared.clearingPrice.max())
        )
        table.add_row(
            str(product),
            f"{mwh.sum() / windows.hours.sum():,.0f}",
            f"{windows.clearedVolume.max():,}",
            *([f"{price:.2f}" for price in prices] or ["-"] * 3),
            format_pounds(Decimal(f"{cost:.3f}")),
        )
    return table
