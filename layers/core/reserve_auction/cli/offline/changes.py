"""Shows what a replay with other orders changed."""

from collections.abc import Collection, Sequence
from datetime import datetime

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.published import STARTING_POINT, audit_notice, what_if_notice
from reserve_auction.analysis.explain.wording import amount
from reserve_auction.analysis.replay.changes import Changes
from reserve_auction.analysis.replay.what_if import WhatIfResult
from reserve_auction.analysis.revenue import earnings_of
from reserve_auction.cli.terminal import out, print_table
from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.contracts import Contract, form_contracts
from reserve_auction.market.faults import printable
from reserve_auction.market.gaps import describe_gap_share
from reserve_auction.market.money import rounded
from reserve_auction.market.orders import Book

_ROWS_SHOWN = 12


def print_changes(published: AuditedResult, found: WhatIfResult, changes: Changes) -> None:
    """Prints the changes in contracts, revenue, prices and totals.

    The units whose orders changed come first, and then the greatest differences.
    """
    revenue = sorted(changes.revenue.to_numpy().tolist(), key=lambda row: (not row[1], -abs(row[3] - row[2])))
    altered = {unit for unit, orders_changed, _, _ in revenue if orders_changed}
    before, after = found.baseline.outcome, found.result.outcome
    _print_baseline(published, found, altered)
    contracts = sorted(changes.contracts.to_numpy().tolist(), key=lambda row: row[0] not in altered)
    prices = sorted(changes.prices.to_numpy().tolist(), key=lambda row: -abs(row[3] - row[2]))
    offered, offers = ({each.unit for each in book.baskets} for book in (published.book, found.result.book))
    labels = {
        unit: "withdrawn" if unit not in offers else "replaced" if unit in offered else "new"
        for unit in altered
    }
    _section(
        "contracts",
        ("Unit", "Product", "From", "MW before", "MW after"),
        [(unit, product, _time(start), str(old), str(new)) for unit, product, start, old, new in contracts],
    )
    _section(
        "revenue",
        ("Unit", "Orders", "Before", "After", "Change"),
        [
            (unit, labels.get(unit, "as before"), amount(old), amount(new), amount(new - old))
            for unit, _, old, new in revenue
        ],
    )
    _section(
        "prices",
        ("Product", "From", "Before", "After"),
        [(product, _time(start), amount(old), amount(new)) for product, start, old, new in prices],
    )
    print_table(
        ("", "Before", "After", "Change"),
        [
            ("Cost", amount(before.cost), amount(after.cost), amount(changes.cost)),
            ("Welfare", amount(before.welfare), amount(after.welfare), amount(changes.welfare)),
            ("Gap", amount(before.gap), amount(after.gap), ""),
            ("", describe_gap_share(before.gap, before.cost), describe_gap_share(after.gap, after.cost), ""),
        ],
    )
    if before.status == after.status == "optimal":
        out.print("\nBoth outcomes are proven optimal, so the change in welfare is exact.")
    else:
        out.print(
            "\nThe search kept only the moves that the change led to. "
            f"Given the two gaps, the best welfare changes by between {amount(changes.least_welfare)} and "
            f"{amount(changes.most_welfare)}."
        )


def _print_baseline(published: AuditedResult, found: WhatIfResult, units: Collection[str]) -> None:
    """Says first if the day fails our audit, or if the baseline is not what was published."""
    lines = [*what_if_notice(published), *filter(None, audit_notice(published, opening=STARTING_POINT))]
    book, baseline = found.baseline
    if found.result.book.buy_orders != book.buy_orders:
        old, new = _demand(book), _demand(found.result.book)
        lines.append(f"The buy orders were {old}, and are now {new}.")
    contracts = form_contracts(book, baseline)
    if sorted(map(_terms, contracts)) != sorted(map(_terms, published.contracts)):
        gain = baseline.welfare - published.outcome.welfare
        differs = f"has {amount(abs(gain))} {'less' if gain < 0 else 'more'} welfare than the published one"
        if not rounded(gain):
            differs = "has the same welfare as the published one, but other prices or winners"
        lines.append(
            f"Our best outcome of the day's own orders {differs}. That is no "
            'effect of your change, so "Before" is that outcome, the baseline.'
        )
        for unit in sorted(units):
            really, assumed = (
                earnings_of(each for each in held if each.unit == unit).revenue
                for held in (published.contracts, contracts)
            )
            lines.append(
                f"{unit} really earned {amount(really)}, and earns {amount(assumed)} in the baseline."
            )
    if lines:
        out.print(*map(printable, lines), "", sep="\n")


def _demand(book: Book) -> str:
    mwh = sum(order.quantity_mw * order.window.half_hours for order in book.buy_orders) / 2
    return f"{len(book.buy_orders):,} for {mwh:,.1f} MW·h"


def _terms(contract: Contract) -> tuple[str, str, Window, int, int]:
    return contract.unit, contract.product, contract.window, contract.quantity_mw, contract.price_pence


def _section(name: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if not rows:
        out.print(f"No change in {name}.\n")
        return
    more = f", of which the first {_ROWS_SHOWN} are" if len(rows) > _ROWS_SHOWN else ""
    out.print(f"Changes in {name} ({len(rows):,}{more}):")
    print_table(header, rows[:_ROWS_SHOWN], text_columns=3 if name == "contracts" else 2)
    out.print()


def _time(instant: datetime) -> str:
    return f"{instant.astimezone(LONDON):%H:%M %Z}"
