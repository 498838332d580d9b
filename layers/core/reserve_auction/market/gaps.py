"""A gap as a share of the procurement cost. Beside welfare, which is far larger, every gap looks small."""

from decimal import Decimal

from reserve_auction.market.money import rounded

_LEAST_PERCENT_SHOWN = Decimal("0.001")


def gap_share(gap: Decimal, cost: Decimal) -> Decimal | None:
    """Returns the gap over the size of the cost, which negative prices can take to zero or below.

    Returns None if the cost is zero.
    """
    return gap / abs(cost) if cost else None


def describe_gap_share(gap: Decimal, cost: Decimal) -> str:
    """Formats the share as "0.125% of cost"."""
    if (share := gap_share(rounded(gap, 3), cost)) is None:
        return "no cost to compare with"
    percent = 100 * share
    shown = (
        f"under {_LEAST_PERCENT_SHOWN}" if 0 < percent < _LEAST_PERCENT_SHOWN else f"{rounded(percent, 3):,}"
    )
    return f"{shown}% of cost{', ignoring its sign' if cost < 0 else ''}"
