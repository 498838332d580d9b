"""How the audit names markets and amounts."""

from functools import lru_cache

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.orders import Market

_NAMES_SHOWN = 4


@lru_cache(maxsize=4096)
def market_name(market: Market) -> str:
    return f"{market.product} at {portal_time(market.window.start)}"


def figure(number: float) -> str:
    """Formats a ratio or MW to eight decimals, without the zeros at its end."""
    return f"{number + 0.0:,.8f}".rstrip("0").rstrip(".")


def price_text(pence: float) -> str:
    """Formats pence as pounds, with decimals beyond the penny only where there are any."""
    whole, _, fraction = f"{abs(pence) / 100:,.6f}".partition(".")
    return f"{'-' if pence < 0 else ''}£{whole}.{fraction.rstrip('0'):0<2}"


def amount_text(pence_half_hours: float) -> str:
    """Formats as pounds an amount in the audit's unit of money: MW times pence times half hours."""
    return price_text(pence_half_hours / 2)


def some_of(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
