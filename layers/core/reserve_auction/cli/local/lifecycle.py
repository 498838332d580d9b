"""What `demo` and `local` share: they need the `local` extra, and must tidy up however they end."""

import importlib.util
import math
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from reserve_auction.cli.terminal import err
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.format_versions import NewerFormatError

_MODULES = ("duckdb", "localstack_client", "ministack", "psutil", "samtranslator", "yaml")


@contextmanager
def local_extra() -> Iterator[None]:
    """Checks for the `local` extra and turns its errors into exit statuses. Import it only inside this."""
    if not all(map(importlib.util.find_spec, _MODULES)):
        err.print('This command needs the local stack. From the checkout, run: pip install ".[local]"')
        err.print('From a git address, run: pip install "reserve-auction[local] @ git+ADDRESS"')
        raise typer.Exit(2)
    if sys.platform == "win32":
        err.print("The local stack runs on Linux and macOS. On Windows, use WSL.")
        raise typer.Exit(2)
    from reserve_auction.aws.clients import describe_failure
    from reserve_auction.aws.remote_stack import RemoteError
    from reserve_auction_local.errors import AuditFailedError, LocalStackError

    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    except (LocalStackError, RemoteError, NewerFormatError) as error:
        err.print(str(error))
        raise typer.Exit(1 if isinstance(error, AuditFailedError) else 2) from None
    except Exception as error:
        if describe_failure(error) is None:
            raise
        err.print(f"The emulator failed: {error}")
        raise typer.Exit(2) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def check_time_limit(seconds: float) -> None:
    if not (math.isfinite(seconds) and seconds >= 1):
        raise Refusal([Fault("a --time-limit of 1 second or more", value=f"{seconds:g}")])
