"""The `audit` command."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.options import AuctionId, Day, RulesIfUnrecorded
from reserve_auction.cli.terminal import out, show_warning, working
from reserve_auction.formats.file_warnings import collected_warnings, warnings_as_json
from reserve_auction.market.departures import departures_as_json
from reserve_auction.market.faults import printable

if TYPE_CHECKING:
    from reserve_auction.audit.result import PublishedResult
    from reserve_auction.audit.verdict import Check, Verdict

_BREACHES_SHOWN = 5
_LABEL_WIDTH = 13
_JSON_FORMAT_VERSION = 1


def audit(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A result folder, or NESO's published files.")
    ],
    day: Day = None,
    auction: AuctionId = None,
    rules: RulesIfUnrecorded = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the verdict, with every breach, as JSON.")
    ] = False,
) -> None:
    """Check a published result against every clearing rule.

    Exits with 0 if no rule is broken, 1 if one is, and 2 if the files cannot be read.

    Example: reserve-auction audit result/
    """
    from reserve_auction.audit import verdict as checks
    from reserve_auction.cli.offline.summary import print_departures
    from reserve_auction.formats.folders import Folder
    from reserve_auction.formats.reports.published import read_result
    from reserve_auction.formats.rulebooks import load_rulebook

    rulebook = None if rules is None else load_rulebook(rules)
    with working("Auditing"), collected_warnings(show_warning) as warnings:
        result = read_result(
            Folder(folder),
            day.date() if day else None,
            None if auction is None else str(auction),
            rulebook,
        )
        verdict = checks.audit(result)
    if as_json:
        typer.echo(
            json.dumps(_document(result, verdict) | {"warnings": warnings_as_json(warnings)}, indent=2)
        )
    else:
        for line, style in _lines(result, verdict):
            out.print(line, style=style)
        print_departures(verdict.departures, "--json")
        out.print(f"\n{_conclusion(verdict)}", style="bold green" if verdict.passed else "bold red")
    if not verdict.passed:
        raise typer.Exit(1)


def _lines(result: "PublishedResult", verdict: "Verdict") -> Iterator[tuple[str, str | None]]:
    book = result.book
    rows = f"{len(result.sell_outcomes):,} sell and {len(result.buy_outcomes):,} buy rows"
    yield (
        f"Auction {book.auction_id}, service day {book.service_day}: {rows}, rulebook {result.rulebook.name}",
        "bold",
    )
    yield f"Files: {printable(', '.join(result.file_names))}", None
    yield from ((remark, "yellow") for remark in verdict.remarks)
    yield "", None
    for check in verdict.checks:
        note = f" ({check.note})" if check.note else ""
        yield (
            f"{'FAIL' if check.breaches else 'ok':6}{_heading(check)}{note}",
            "red" if check.breaches else None,
        )
        yield from ((f"{'':8}{breach.message}", None) for breach in check.breaches[:_BREACHES_SHOWN])
        if (more := len(check.breaches) - _BREACHES_SHOWN) > 0:
            yield f"{'':8}and {more:,} more (--json lists them all)", None
    if verdict.unsupported:
        yield "\nNot checked, because these files cannot support it:", "yellow"
        yield from ((f"{'-':6}{_heading(check)}: {check.note}", None) for check in verdict.unsupported)


def _heading(check: "Check") -> str:
    return f"{check.paragraph:{_LABEL_WIDTH}}  {check.title}"


def _conclusion(verdict: "Verdict") -> str:
    ran = len(verdict.checks)
    rest = f" {len(verdict.unsupported)} more could not be run." if verdict.unsupported else ""
    if verdict.passed:
        return f"Passed: no breach in {ran} checks.{rest}"
    count, failed = len(verdict.breaches), sum(bool(check.breaches) for check in verdict.checks)
    return f"Failed: {count:,} {'breach' if count == 1 else 'breaches'} in {failed} of {ran} checks.{rest}"


def _document(result: "PublishedResult", verdict: "Verdict") -> dict[str, object]:
    return {
        "format_version": _JSON_FORMAT_VERSION,
        "auction_id": int(result.book.auction_id),
        "service_day": result.book.service_day.isoformat(),
        "rulebook": result.rulebook.name,
        "files": result.file_names,
        "passed": verdict.passed,
        "remarks": verdict.remarks,
        "checks": [
            {"paragraph": c.paragraph, "title": c.title, "breaches": len(c.breaches), "note": c.note}
            for c in verdict.checks
        ],
        "unsupported": [
            {"paragraph": c.paragraph, "title": c.title, "reason": c.note} for c in verdict.unsupported
        ],
        "breaches": [{"paragraph": b.paragraph, "message": b.message} for b in verdict.breaches],
        "departures": departures_as_json(verdict.departures),
    }
