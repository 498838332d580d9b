"""The `fetch` commands, which download public data."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.analysis.fetch import NESO_PORTAL
from reserve_auction.cli import terminal
from reserve_auction.cli.offline.settle import parse_month
from reserve_auction.market.faults import Fault, Refusal, printable

if TYPE_CHECKING:
    from reserve_auction.http_client import HttpClient
    from reserve_auction.settlement.offline.elexon_download import Downloaded

ELEXON_API = "https://data.elexon.co.uk/bmrs/api/v1"
_DAYS_EXAMPLE = "Example: reserve-auction fetch days 2026-09-01 2026-09-30 --out days"
_ELEXON_EXAMPLE = "Example: reserve-auction fetch elexon evidence --month 2026-11"

app = typer.Typer(
    help="Download public data.",
    epilog=f"{_DAYS_EXAMPLE}\n\n{_ELEXON_EXAMPLE}",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command(epilog=_DAYS_EXAMPLE)
def days(
    first: Annotated[str, typer.Argument(metavar="FIRST", help="The first service day, as YYYY-MM-DD.")],
    out: Annotated[Path, typer.Option(metavar="DAYS", help="The folder that gets a folder for each day.")],
    last: Annotated[
        str | None, typer.Argument(metavar="LAST", help="The last service day, if not the first.")
    ] = None,
    portal: Annotated[
        str, typer.Option(metavar="URL", help="The address of NESO's data portal, or of a stack's.")
    ] = NESO_PORTAL,
) -> None:
    """Download the orders and results of published days. Run again, it fetches what is missing."""
    from reserve_auction.analysis.fetch.days import fetch_days
    from reserve_auction.analysis.fetch.statuses import Status
    from reserve_auction.formats.wording import counted

    with terminal.working("Fetching") as progress:
        done = fetch_days(first, last, out=out, portal=portal, progress=progress)
    fetched, kept = done.count(Status.FETCHED), done.count(Status.KEPT)
    if not fetched and not kept:
        raise Refusal(Fault("a day that is published in full", cause=line) for line in done.remarks())
    terminal.out.print(
        printable(f"Fetched {counted(fetched, 'day')} into {out}, and kept {kept:,} as complete.")
    )
    for line in done.remarks():
        terminal.out.print(printable(f"{line}."))
    if done.credit:
        terminal.out.print(done.credit)


@app.command(epilog=_ELEXON_EXAMPLE)
def elexon(
    evidence: Annotated[Path, typer.Argument(metavar="EVIDENCE", help="A folder with units or a register.")],
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month of the service days.")],
    api: Annotated[
        str, typer.Option(metavar="URL", help="The address of Elexon's Insights API.")
    ] = ELEXON_API,
) -> None:
    """Fill a folder's bm/ with Elexon's data for its BM units. Run again, it fetches what is missing."""
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.settlement.evidence.elexon_api import ElexonApi
    from reserve_auction.settlement.evidence.terms import load_terms
    from reserve_auction.settlement.offline.elexon_download import download_month

    parsed, terms, now = parse_month(month, "--month"), load_terms(load_rulebook()), datetime.now(UTC)
    with terminal.working("Fetching") as progress, _connected(api, "--api", progress) as client:
        done = download_month(evidence, parsed, ElexonApi(client), terms, now, progress)
    if not done.units:
        terminal.out.print("No unit has a bmUnit, so there is nothing to fetch.")
        return
    for line in _summary(done, evidence / "bm"):
        terminal.out.print(printable(line))
    terminal.out.print(f"Contains BMRS data © Elexon Limited copyright and database right {now.year}.")


@contextmanager
def _connected(url: str, option: str, progress: Callable[[str], None]) -> Iterator["HttpClient"]:
    """Yields a client, and turns its failure into a refusal."""
    from reserve_auction.http_client import HttpClient, HttpError

    try:
        try:
            client = HttpClient(url, progress)
        except ValueError:
            expected = f"for {option} an http or https address, with no query or password"
            raise Refusal([Fault(expected, value=url)]) from None
        yield client
    except HttpError as error:
        expected = (
            "the data that was asked for. What has been fetched is kept, so run the command again to go on"
        )
        raise Refusal([Fault(expected, cause=str(error))]) from None


def _summary(done: "Downloaded", folder: Path) -> Iterator[str]:
    from reserve_auction.formats.wording import counted
    from reserve_auction.settlement.evidence.elexon import DATASETS

    yield (
        f"Fetched {counted(done.files_fetched, 'file')} for {counted(len(done.units), 'BM unit')}"
        f" into {folder}, and kept {done.files_kept:,} as complete."
    )
    for unit in done.units:
        found = done.datasets[unit.name]
        missing = [each for each in DATASETS if each not in found]
        if not unit.listing:
            yield f"{unit.name} is unknown: it is not in Elexon's list of BM units."
        if missing:
            yield f"{unit.name} came back empty{' for ' + ', '.join(missing) if found else ''}."
        if "PN" in found and (days := done.days_without_pn[unit.name]):
            yield f"{unit.name} has no PN on {counted(days, 'day')}."
    if done.days_not_ended:
        yield f"The days from {done.days_not_ended[0]} are not over yet. Run this again when they are."
