"""`reserve-auction operator export` and `restore`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.remote import stack_access as access
from reserve_auction.cli.remote.stack_access import Local, Stack
from reserve_auction.cli.terminal import out, working
from reserve_auction.market.faults import printable

if TYPE_CHECKING:
    from reserve_auction.aws.stores import Stores
    from reserve_auction.formats.records.exports import Export


def export(
    out_file: Annotated[Path, typer.Option("--out", metavar="FILE", help="A new zip file.")],
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to wait for a busy stack.")
    ] = 300,
    stack: Stack = None,
    local: Local = False,
) -> None:
    """Copy all of a stack's records, secret orders included, to one file. Needs ExportPolicy.

    Example: reserve-auction operator export --out reserve.zip --stack reserve
    """
    from reserve_auction.stages.backup.export import export_stack

    with _stores_of(stack, local) as stores, working("Exporting") as report_progress:
        manifest = export_stack(stores, out_file, wait, report_progress)
    out.print(printable(f"Exported {_contents(manifest)}, to {out_file}"))


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What operator export wrote.")],
    stack: Stack = None,
    local: Local = False,
) -> None:
    """Restore an export to a new stack, deployed with Paused=true. Needs RestorePolicy.

    If it is interrupted, run it again.

    Example: reserve-auction operator restore reserve.zip --stack reserve-2
    """
    from reserve_auction.formats.records.exports import reading_export
    from reserve_auction.formats.wording import counted
    from reserve_auction.stages.backup.restore import restore_stack

    with (
        _stores_of(stack, local) as stores,
        working("Restoring") as report_progress,
        reading_export(file) as exported,
    ):
        reader_ids = restore_stack(stores, exported, report_progress)
    out.print(printable(f"Restored {_contents(exported.manifest)}, to {stores.name}."))
    out.print(f"Made {counted(len(reader_ids), 'topic')}. Everyone must subscribe again.")
    if not local:
        out.print("Pause the old stack. Then deploy this one with Paused=false, and attach its policies.")


@contextmanager
def _stores_of(stack: str | None, local: bool) -> Iterator["Stores"]:
    """Opens a stack's stores. Locally the administrator acts, as the operator has only OperatorPolicy."""
    from reserve_auction.aws.remote_stack import RemoteStack
    from reserve_auction.aws.stores import Stores

    with access.signed_in(stack, local) as operator:
        if local:
            from reserve_auction_local.stacks import running_stack

            deployment = running_stack(stack).deployment
            yield Stores(RemoteStack(deployment.name, deployment.endpoint.client))
        else:
            yield Stores(operator.stack)


def _contents(manifest: "Export") -> str:
    from reserve_auction.formats.wording import counted, london_time

    objects = counted(sum(each.lines for each in manifest.buckets.values()), "object")
    items = counted(sum(each.lines for each in manifest.tables.values()), "item")
    return f"{objects} and {items}, as {manifest.source.stack} was at {london_time(manifest.source.taken_at)}"
