"""`reserve-auction provider`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.options import Dates, Timezone, day_argument
from reserve_auction.cli.remote import stack_access as access
from reserve_auction.cli.remote import stack_settlement
from reserve_auction.cli.remote.stack_access import Address, AsJson, Day, Events, Local, Stack, Wait
from reserve_auction.cli.terminal import out, working
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

if TYPE_CHECKING:
    from reserve_auction.formats.records.receipts import Receipt

app = typer.Typer(
    help="""Send orders to a stack, and read what comes back.

    Example: reserve-auction provider submit orders.csv --provider acme --stack reserve

    Example: reserve-auction provider results 2026-11-01 --provider acme --stack reserve
    """,
    no_args_is_help=True,
    rich_markup_mode=None,
)
_PROVIDER = typer.Option(
    "--provider", metavar="ID", envvar="RESERVE_AUCTION_PROVIDER", help="The provider's id."
)
Provider = Annotated[str, _PROVIDER]
Agent = Annotated[
    str | None,
    typer.Option("--agent", metavar="ID", envvar="RESERVE_AUCTION_AGENT", help="Your id, if you act for it."),
]


@app.command()
def starter(
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The auction unit.")],
    day: Day,
    out_file: Annotated[Path, typer.Option("--out", metavar="FILE", help="The CSV file to write.")],
    products: Annotated[
        list[str] | None, typer.Option("--product", metavar="NAME", help="May be repeated.")
    ] = None,
    mw: Annotated[int | None, typer.Option("--mw", metavar="MW", min=0, help="For every row.")] = None,
    price: Annotated[str, typer.Option(metavar="POUNDS", help="For every row, per MW and hour.")] = "",
    rules: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The rulebook, if no stack is named.")
    ] = "eac",
    provider: Annotated[str | None, _PROVIDER] = None,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
) -> None:
    """Write a file to fill in, with a basket in every window of the day.

    With a stack, it has the unit's registered products and capacities. Without one, it has every product.

    Example: reserve-auction provider starter ACME-1 2026-11-01 --product PQR --mw 10 --out orders.csv
    """
    from reserve_auction.cli.remote import provider_views as views
    from reserve_auction.formats.rulebooks import load_rulebook

    if stack or local:
        if provider is None:
            raise Refusal([Fault("--provider ID, to look the unit up in the register")])
        with access.signed_in(stack, local, provider, agent) as sender:
            rulebook = access.rulebook_of(sender, local)
            registered = views.registered_capacities(sender, unit, day.date(), rulebook)
    else:
        registered, rulebook = None, load_rulebook(rules)
    views.write_starter(out_file, unit, day.date(), products or [], mw, price, registered, rulebook)


@app.command()
def submit(
    file: Annotated[Path, typer.Argument(metavar="ORDERS_FILE", help="Sell orders, for one day or several.")],
    provider: Provider,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
    wait: Wait = 300,
    timezone: Timezone = None,
    date_order: Dates = None,
    ids: Annotated[bool, typer.Option("--ids", help="List the published id of each label.")] = False,
    as_json: AsJson = False,
) -> None:
    """Send a file, and wait for its receipt. Exit status: 0 accepted; 1 refused; 2 not sent or not answered.

    In the JSON, faults and warnings are as for validate, without their message, and received_at is UTC.
    taken, withdrawn and replaced list the days, units and services that the file covers or withdraws, and
    what they had before. For a file of evidence, evidence has its kind, its warnings, and in covers its rows
    for each unit and day.

    Example: reserve-auction provider submit orders.csv --provider acme --stack reserve
    """
    from reserve_auction.formats.folders import read_file

    receipt = _send(
        file.name, read_file(file), provider, agent, stack, local, wait, TimeFormat(timezone, date_order)
    )
    access.show_receipt(receipt, as_json, with_ids=ids)


@app.command()
def orders(
    provider: Provider,
    day: Annotated[datetime | None, day_argument("Otherwise the latest 16 days.")] = None,
    out_file: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write one day's rows.")
    ] = None,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """List your standing orders.

    Example: reserve-auction provider orders 2026-11-01 --out standing.csv --provider acme --stack reserve
    """
    from reserve_auction.cli.remote import provider_views as views

    with access.signed_in(stack, local, provider, agent) as sender:
        views.show_standing(sender, sender.party, day.date() if day else None, out_file, as_json)


@app.command()
def withdraw(
    day: Day,
    provider: Provider,
    units: Annotated[
        list[str] | None, typer.Option("--unit", metavar="UNIT", help="May be repeated.")
    ] = None,
    every_unit: Annotated[bool, typer.Option("--all", help="Every unit.")] = False,
    service: Annotated[str | None, typer.Option(metavar="NAME", help="Otherwise every service.")] = None,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
    wait: Wait = 300,
    as_json: AsJson = False,
) -> None:
    """Withdraw standing orders, before the gate closes.

    Example: reserve-auction provider withdraw 2026-11-01 --unit ACME-1 --provider acme --stack reserve
    """
    from reserve_auction.formats.orders.withdrawals import write_providers_withdrawal
    from reserve_auction.formats.records.receipts import FilePart

    if bool(units) == every_unit or not all(units or ()) or service == "":
        raise Refusal([Fault("either --unit or --all, and no name that is blank")])
    named: list[str | None] = [*units] if units else [None]
    data = write_providers_withdrawal(
        FilePart(service_day=day.date(), unit=unit, service=service) for unit in named
    )
    receipt = _send(f"withdrawals/{day.date()}.csv", data, provider, agent, stack, local, wait)
    access.show_receipt(receipt, as_json)


@app.command()
def results(
    day: Day,
    provider: Provider,
    out_dir: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Where to put the files.")
    ] = None,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
    wait: Wait = 0,
    as_json: AsJson = False,
) -> None:
    """Fetch your results, and list what was accepted.

    Example: reserve-auction provider results 2026-11-01 --out results --provider acme --stack reserve
    """
    from reserve_auction.cli.remote import provider_views as views
    from reserve_auction.formats.reports.packages import write_package

    with access.signed_in(stack, local, provider, agent) as sender, working("Fetching the results"):
        files = views.fetch_results(sender, day.date(), wait)
    if out_dir:
        write_package(out_dir, files)
    views.show_results(files, day.date(), as_json)
    if out_dir and not as_json:
        out.print(printable(f"The files are in {out_dir}"))


@app.command()
def evidence(
    file: stack_settlement.EvidenceFile,
    provider: Provider,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
    wait: Wait = 300,
    timezone: Timezone = None,
    date_order: Dates = None,
    as_json: AsJson = False,
) -> None:
    """Send declarations, baselines, metering, a transfer or a dispute, and wait for the receipt.

    Example: reserve-auction provider evidence metering.csv --provider acme --stack reserve
    """
    from reserve_auction.formats.folders import read_file

    data, time_format = read_file(file), TimeFormat(timezone, date_order)
    receipt = _send(f"evidence/{file.name}", data, provider, agent, stack, local, wait, time_format)
    access.show_receipt(receipt, as_json)


@app.command()
def statements(
    month: stack_settlement.MonthText,
    out_dir: stack_settlement.OutDir,
    provider: Provider,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
    provisional: Annotated[
        bool, typer.Option("--provisional", help="Fetch the provisional assessment of each day instead.")
    ] = False,
) -> None:
    """Fetch your statements and invoice for a month.

    Example: reserve-auction provider statements 2026-11 --out november --provider acme --stack reserve
    """
    with access.signed_in(stack, local, provider, agent) as sender:
        stack_settlement.fetch_month(sender, month, out_dir, provisional=provisional)


@app.command()
def notices(
    provider: Provider, agent: Agent = None, stack: Stack = None, local: Local = False, last: access.Last = 10
) -> None:
    """Show your latest notices: of transfers, disputes, void orders and the operator's actions.

    Example: reserve-auction provider notices --provider acme --stack reserve
    """
    with access.signed_in(stack, local, provider, agent) as reader:
        access.show_notices(reader, last)


@app.command()
def subscribe(
    address: Address,
    provider: Provider,
    events: Events = None,
    agent: Agent = None,
    stack: Stack = None,
    local: Local = False,
) -> None:
    """Be told through SNS of each receipt, notice and result.

    Example: reserve-auction provider subscribe desk@example.com --provider acme --stack reserve
    """
    with access.signed_in(stack, local, provider, agent) as sender:
        access.subscribe_to(sender, address, events)


def _send(
    name: str,
    data: bytes,
    provider: str,
    agent: str | None,
    stack: str | None,
    local: bool,
    wait_s: float,
    time_format: TimeFormat = UNSTATED,
) -> "Receipt":
    with access.signed_in(stack, local, provider, agent) as sender, working("Waiting for the receipt"):
        return sender.receipt(sender.upload(printable(name), data, time_format=time_format), wait_s)
