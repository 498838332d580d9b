"""The few figures of a day that the front page and the archive show."""

from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel


class Headline(BaseModel, frozen=True):
    service_day: date
    auction_id: int
    start: datetime
    end: datetime
    cost: Decimal
    welfare: Decimal
    gap: Decimal
    mean_prices: dict[str, Decimal | None]
    """£/MW/h by product, weighted by volume and hours. None if nothing cleared."""
