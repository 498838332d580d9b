"""Shows what a replay with other orders changed."""

from collections.abc import Sequence
from datetime import datetime

from reserve_auction.analysis.explain.wording import amount
from reserve_auction.analysis.replay.changes import Changes
from reserve_auction.cli.terminal import out, print_table
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.gaps import describe_gap_share
from reserve_auction.market.outcome import Outcome

_ROWS_SHOWN = 12


def print_changes(before: Outcome, after: Outcome, changes: Changes) -> None:
    """Prints the changes in contracts, revenue, prices and totals.

    The units whose orders changed come first, and then the greatest differences.
    """
    revenue = sorted(changes.revenue.to_numpy().tolist(), key=lambda row: (not row[1], -abs(row[3] - row[2])))
    altered = {unit for unit, orders_changed, _, _ in revenue if orders_changed}
    contracts = sorted(changes.contracts.to_numpy().tolist(), key=lambda row: row[0] not in altered)
    prices = sorted(changes.prices.to_numpy().tolist(), key=lambda row: -abs(row[3] - row[2]))
    _section(
        "contracts",
        ("Unit", "Product", "From", "MW before", "MW after"),
        [(unit, product, _time(start), str(old), str(new)) for unit, product, start, old, new in contracts],
    )
    _section(
        "revenue",
        ("Unit", "Orders", "Before", "After", "Change"),
        [
            (unit, "replaced" if replaced else "as before", amount(old), amount(new), amount(new - old))
            for unit, replaced, old, new in revenue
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
            "\nThe search began from the published outcome, and kept only moves that the new orders led to. "
            f"Given the two gaps, the best welfare changes by between {amount(changes.least_welfare)} and "
            f"{amount(changes.most_welfare)}."
        )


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
