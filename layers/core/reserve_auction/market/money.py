"""Prices are whole pence per MW per hour. Amounts are Decimal pounds."""

from decimal import ROUND_HALF_UP, Decimal

HALF_PENCE_PER_POUND = 200
"""MW times pence times half hours is a whole number of half-pence."""


def pounds(pence: int) -> Decimal:
    return Decimal(pence).scaleb(-2)


def availability_amount(quantity_mw: int, price_pence: int, half_hours: int) -> Decimal:
    """Returns MW times price times hours, exactly. It can end in half a penny."""
    return Decimal(quantity_mw * price_pence * half_hours * 5).scaleb(-3)


def rounded(amount: Decimal, places: int = 2) -> Decimal:
    """Rounds halves away from zero, as settlement does. Python's formatting takes them to the even digit."""
    return amount.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP) + 0


def format_pounds(amount: Decimal, places: int = 2) -> str:
    shown = rounded(amount, places)
    return f"{'-' if shown < 0 else ''}£{abs(shown):,}"


def format_pence(pence: int) -> str:
    return format_pounds(pounds(pence))
