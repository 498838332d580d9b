"""The `explain` command."""

import textwrap
from dataclasses import asdict
from decimal import Decimal
from typing import Annotated

import typer

from reserve_auction.cli.options import ResultFolder, RulesIfUnrecorded, TimeLimit
from reserve_auction.cli.terminal import out, print_json, working
from reserve_auction.market.faults import Fault, Refusal


def explain(
    folder: ResultFolder,
    basket: Annotated[str | None, typer.Option(metavar="ID", help="A basketID of the result.")] = None,
    price: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="PRODUCT TIME", help="A market. With no offset, TIME is UTC."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="An auctionUnit of the result.")
    ] = None,
    time_limit: TimeLimit = 30,
    rules: RulesIfUnrecorded = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON, for programs.")] = False,
) -> None:
    """Say why a basket won, lost or was curtailed, which orders set a price, or how a unit's day went.

    For a unit, it also finds the prices at which its best rejected baskets would have won.

    Example: reserve-auction explain result --basket 3

    Example: reserve-auction explain result --price PQR 2026-11-01T07:30

    Example: reserve-auction explain result --unit OPT-0001
    """
    from reserve_auction.analysis.audited import audited
    from reserve_auction.analysis.explain.explanation import explain_basket, explain_price
    from reserve_auction.analysis.explain.unit import explain_unit, facts_of
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.formats.folders import Folder
    from reserve_auction.formats.rulebooks import load_rulebook

    if basket is None and price is None and unit is None:
        raise Refusal([Fault("--basket ID, or --price PRODUCT TIME, or --unit UNIT")])
    if unit is not None and (basket is not None or price is not None):
        raise Refusal([Fault("--unit by itself, without --basket or --price")])
    limits = RunLimits(time_limit)
    with working("Explaining") as progress:
        result = audited(Folder(folder), rulebook=None if rules is None else load_rulebook(rules))
        if unit is not None:
            facts = facts_of(explain_unit(result, unit, limits, progress))
        else:
            explanations = [explain_basket(result, basket.strip(), limits)] if basket is not None else []
            explanations += [explain_price(result, *price)] if price else []
            facts = asdict(explanations[0]) | {"text": "\n\n".join(each.text for each in explanations)}
    if as_json:
        print_json({key: str(fact) if isinstance(fact, Decimal) else fact for key, fact in facts.items()})
        return
    for line in str(facts["text"]).splitlines():
        indent = " " * (len(line) - len(line.lstrip(" -")))
        width = min(out.width, 110) if out.is_terminal else len(line) + 1
        out.print(textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False))
