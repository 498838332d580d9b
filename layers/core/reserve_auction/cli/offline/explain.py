"""The `explain` command."""

import textwrap
from dataclasses import asdict
from decimal import Decimal
from typing import Annotated

import typer

from reserve_auction.cli.options import ResultFolder, TimeLimit
from reserve_auction.cli.terminal import out, print_json, working
from reserve_auction.market.faults import Fault, Refusal


def explain(
    folder: ResultFolder,
    basket: Annotated[str | None, typer.Option(metavar="ID", help="A basketID of the result.")] = None,
    price: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="PRODUCT TIME", help="A market. With no offset, TIME is UTC."),
    ] = None,
    time_limit: TimeLimit = 30,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON, for programs.")] = False,
) -> None:
    """Say why a basket won, lost or was curtailed, or which orders set a price.

    Example: reserve-auction explain result --basket 3

    Example: reserve-auction explain result --price PQR 2026-11-01T07:30
    """
    from reserve_auction.analysis.audited import audited
    from reserve_auction.analysis.explain.explanation import explain_basket, explain_price
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.formats.folders import Folder

    if basket is None and price is None:
        raise Refusal([Fault("--basket ID, or --price PRODUCT TIME")])
    with working("Explaining"):
        result = audited(Folder(folder))
        explanations = (
            [explain_basket(result, basket.strip(), RunLimits(time_limit))] if basket is not None else []
        )
        explanations += [explain_price(result, *price)] if price else []
    text = "\n\n".join(each.text for each in explanations)
    if as_json:
        facts = asdict(explanations[0]) | {"text": text}
        print_json({key: str(fact) if isinstance(fact, Decimal) else fact for key, fact in facts.items()})
        return
    for line in text.splitlines():
        indent = " " * (len(line) - len(line.lstrip(" -")))
        width = min(out.width, 110) if out.is_terminal else len(line) + 1
        out.print(textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False))
