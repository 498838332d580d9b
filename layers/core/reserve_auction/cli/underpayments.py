"""Shows the orders that are paid under their ask."""

from collections.abc import Sequence

from reserve_auction.cli.terminal import out, print_table
from reserve_auction.formats.reports.underpayments import UNDERPAYMENT_CAUSE
from reserve_auction.formats.wording import london_period
from reserve_auction.market.money import format_pounds
from reserve_auction.market.surplus import Underpayment


def print_underpayments(found: Sequence[Underpayment]) -> None:
    if not found:
        return
    out.print(f"\nPaid under their ask, and so contracted at a loss: {len(found):,}", style="yellow")
    out.print(UNDERPAYMENT_CAUSE)
    rows = (
        (
            each.unit,
            each.grouping,
            " ".join(each.basket_ids),
            london_period(each.span),
            *map(format_pounds, (each.surplus.asked, each.surplus.paid, -each.surplus.contracted)),
        )
        for each in found
    )
    print_table(("Unit", "Judged as", "Baskets", "Window", "Asks", "Is paid", "Loss"), rows, text_columns=4)
