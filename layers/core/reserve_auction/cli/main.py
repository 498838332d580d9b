"""The `reserve-auction` command. Each subcommand imports what it needs when it runs, to keep --help quick."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from reserve_auction.cli.help_pages import RootGroup
from reserve_auction.cli.local import demo, stack
from reserve_auction.cli.offline import (
    audit,
    backtest,
    clear,
    explain,
    fetch,
    replay,
    settle,
    simulate,
    sweep,
    validate,
)
from reserve_auction.cli.remote import operator, provider
from reserve_auction.cli.terminal import err, show_warning
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.market.faults import FailedAudit, Refusal, SolverError

app = typer.Typer(
    cls=RootGroup,
    help="""Great Britain's daily reserve auction. Each command has its own --help.

    Example: reserve-auction simulate --out book

    Example: reserve-auction clear book --out result --time-limit 10

    Example: reserve-auction explain result --basket 2

    Example: reserve-auction demo --out out/demo
    """,
    epilog="Exit status: 0 done; 1 a check found broken rules; 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(clear.clear)
app.command()(audit.audit)
app.command()(replay.replay)
app.command()(explain.explain)
app.command()(sweep.sweep)
app.command()(backtest.backtest)
app.command()(validate.validate)
app.command()(settle.settle)
app.command()(simulate.simulate)
app.command()(demo.demo)
app.add_typer(fetch.app, name="fetch")
app.add_typer(provider.app, name="provider")
app.add_typer(operator.app, name="operator")
app.add_typer(stack.app, name="local")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"reserve-auction {version('reserve-auction')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the release.")
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.set_threshold(4_000_000)  # A book is millions of small objects and no cycles. Scanning them is slow.
    atexit.register(gc.freeze)  # Nor need they be scanned on the way out.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a thread a core, and each spins.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every locale has a pound sign.
    try:
        with collected_warnings(show_warning):
            app()
    except Refusal as refusal:
        for fault in refusal.faults:
            err.print(str(fault))
        sys.exit(2)
    except (FailedAudit, SolverError) as failure:
        err.print(str(failure))
        sys.exit(1)
