"""The options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.market.calendar import YEARS
from reserve_auction.market.time_formats import DateOrder, Zone


def _within_years(day: datetime | None) -> datetime | None:
    if day and day.year not in YEARS:
        raise typer.BadParameter(f"expected a day in the years {YEARS[0]} to {YEARS[-1]}")
    return day


def day_argument(meaning: str, metavar: str = "[YYYY-MM-DD]") -> object:
    return typer.Argument(formats=["%Y-%m-%d"], callback=_within_years, metavar=metavar, help=meaning)


Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write the result.")]
ResultFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
TimeLimit = Annotated[
    float,
    typer.Option(metavar="SECONDS", help="The longest that the search may take. The rest comes on top."),
]
Cores = Annotated[int | None, typer.Option(metavar="N", min=1, help="How many cores to use. All by default.")]
Day = Annotated[
    datetime | None,
    typer.Option(
        formats=["%Y-%m-%d"],
        callback=_within_years,
        metavar="YYYY-MM-DD",
        help="The service day, in files of many.",
    ),
]
AuctionId = Annotated[int | None, typer.Option(metavar="ID", min=0, help="The auctionID, in files of many.")]
Rules = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="The rulebook: eac, br-2022, or a TOML file of your own.")
]
RulesIfUnrecorded = Annotated[
    str | None,
    typer.Option(metavar="NAME|FILE", help="The rulebook, for files that record none. By default, eac."),
]
Timezone = Annotated[
    Zone | None,
    typer.Option(
        "--timezone",
        case_sensitive=False,
        help="The zone of times that have no offset, in files that do not state it. By default, utc.",
    ),
]
Dates = Annotated[
    DateOrder | None,
    typer.Option(
        "--date-order",
        case_sensitive=False,
        help="How to read 01/11/2026, in files that do not state it. By default, day-first.",
    ),
]
