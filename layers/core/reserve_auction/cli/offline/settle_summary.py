"""What the `settle` command prints."""

from collections import Counter
from collections.abc import Sequence

from reserve_auction.cli import terminal
from reserve_auction.formats.file_warnings import warnings_as_json
from reserve_auction.formats.wording import counted
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import FileWarning, printable
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import format_pence, pounds
from reserve_auction.settlement.offline.month import Settled, SettleOptions
from reserve_auction.settlement.statements.tables import Difference
from reserve_auction.settlement.statements.totals import totals_of

_MAX_LISTED = 20


def as_json(settled: Settled, options: SettleOptions, warnings: Sequence[FileWarning]) -> dict[str, object]:
    held = [
        {
            "registeredAuctionParticipant": each.participant,
            "auctionUnit": each.unit,
            "heldFor": each.held_for,
            "serviceDays": list(map(str, each.days)),
            "amount": float(pounds(each.pence)),
        }
        for each in settled.holds
    ]
    statements = [
        {
            "registeredAuctionParticipant": each.participant,
            "revision": each.revision,
            "forfeited": float(pounds(sum(line.forfeited_pence for line in each.lines))),
            "netAmount": float(pounds(each.net_pence)),
        }
        for each in settled.statements
    ]
    totals = totals_of(settled.lines)
    return {
        "held": held,
        "warnings": warnings_as_json(warnings),
        "month": str(options.month),
        "statements": statements,
        "forfeited": float(pounds(totals.forfeited_pence)),
        "netAmount": float(pounds(totals.amount_pence)),
        "invoicesLack": settled.missing_particulars,
        "differences": None if settled.differences is None else len(settled.differences),
    }


def summarise(settled: Settled, options: SettleOptions, warnings: Sequence[FileWarning]) -> None:
    """Prints first what the amounts leave out, then the amounts, then where to look next."""
    _print_some([f"HELD: {hold}." for hold in settled.holds], "lines.csv")
    if options.availability_only:
        _print("Only availability is checked. Metering and delivery are not, and no statement is issued.")
    if warnings:
        _print(f"These amounts may be wrong, since the evidence has {counted(len(warnings), 'warning')}.")
    if settled.lines or settled.statements:
        _print_amounts(settled)
    else:
        _print(f"There is nothing to settle in {options.month}: no contract, and no optional service.")
    if invalid := sum(bool(each.refusal) for each in settled.transfers):
        _print(f"Invalid transfers: {invalid:,}. See transfer_decisions.csv.")
    if settled.notes:
        _print(f"Matters for review: {len(settled.notes):,}. See review.csv.")
    for text in settled.missing_particulars:
        _print(f"Invoices lack {text}.")
    if settled.differences is not None:
        _print_differences(settled.differences)


def _print_amounts(settled: Settled) -> None:
    revisions = {each.participant: str(each.revision) for each in settled.statements}
    lines = group_by(settled.lines, lambda line: line.participant)
    rows = (
        (
            name,
            revisions.get(name, "none"),
            f"{len(own):,}",
            f"{sum(bool(line.failures) for line in own):,}",
            format_pence(sum(line.forfeited_pence for line in own)),
            format_pence(sum(line.amount_pence for line in own)),
        )
        for name in revisions or lines
        for own in [lines.get(name, [])]
    )
    terminal.print_table(("Provider", "Revision", "Lines", "Failed", "Forfeited", "Net, before VAT"), rows)
    if codes := Counter(code for line in settled.lines for code in line.codes):
        listed = ", ".join(f"{code} {count:,}" for code, count in codes.most_common())
        _print(f"Failures: {listed}. See failures.csv.")


def _print_differences(differences: Sequence[Difference]) -> None:
    if not differences:
        _print("The statement agrees with every line.")
        return
    net = sum(each.pence for each in differences)
    balance = f"{format_pence(abs(net))} {'less' if net > 0 else 'more'}" if net else "the same"
    _print(f"The statement has {counted(len(differences), 'difference')}, and pays {balance} in all:")
    _print_some([_describe(each) for each in differences], "differences.csv")


def _describe(difference: Difference) -> str:
    settled, stated = (
        "no line" if pence is None else format_pence(pence)
        for pence in (difference.settled_pence, difference.stated_pence)
    )
    what = " ".join(filter(None, (difference.unit, difference.product, difference.kind)))
    reasons = [f" ({text})" if text else "" for text in (difference.stated_failures, difference.reason)]
    amounts = f"{stated}{reasons[0]} there, {settled}{reasons[1]} here"
    return f"  {what} at {portal_time(difference.start)} UTC: {amounts}"


def _print_some(texts: Sequence[str], file: str) -> None:
    for text in texts[:_MAX_LISTED]:
        _print(text)
    if texts[_MAX_LISTED:]:
        _print(f"{len(texts) - _MAX_LISTED:,} more are in {file}.")


def _print(text: str) -> None:
    terminal.out.print(printable(text))
