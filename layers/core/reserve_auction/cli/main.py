"""The `reserve-auction` command. Each subcommand imports what it needs when it runs, to keep --help quick."""

import importlib
import importlib.util
import sys

import typer

from reserve_auction.cli.console import err
from reserve_auction.market.faults import Refusal

app = typer.Typer(
    help="Great Britain's daily reserve auction.",
    epilog="Exit status: 0 done; 1 a check found broken rules; 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in ("clear", "audit", "validate", "simulate", "demo", "local"):
    if importlib.util.find_spec(f"reserve_auction.cli.{name}"):
        module = importlib.import_module(f"reserve_auction.cli.{name}")
        if name == "local":
            app.add_typer(module.app, name="local")
        else:
            app.command()(getattr(module, name))


def main() -> None:
    try:
        app()
    except Refusal as refusal:
        for fault in refusal.faults:
            err.print(str(fault))
        sys.exit(2)
