"""The day as every trader expects it: its windows, and the likely price of each market."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date

from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.orders import Market
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.simulation.random_draws import RandomDraws

Profile = Mapping[float, float]
"""A figure for each part of the day, under the London hour at which the part begins."""

# £/MW/h, of the order of NESO's published results in autumn 2026.
_USUAL_PRICES: dict[str, Profile] = {
    "DCL": {3: 3.2, 7: 1.6, 11: 2.0, 15: 3.4, 23: 1.2},
    "DCH": {3: 1.2, 11: 0.8, 15: 1.9, 23: 1.0},
    "DML": {3: 5.0, 7: 6.0, 11: 8.4, 15: 10.8, 23: 5.8},
    "DMH": {3: -3.0, 7: -4.3, 11: -3.2, 23: -3.7},
    "DRL": {11: 19.0, 15: 29.0, 19: 17.0, 23: 9.0},
    "DRH": {0: -19.5},
    "PQR": {3: 0.15, 14.5: 1.1, 17: 11.0, 22: 8.0, 23: 2.0, 0.5: 0.7},
    "NQR": {3: 1.0, 11: 2.5, 17: 0.3, 23: 0.05},
    "PBR": {7: 0.7, 15: 3.4, 19: 0.8, 23: 0.5},
    "NBR": {0: 0.2},
    "PSR": {6: 0.63, 15: 1.85, 21: 0.7, 23: 0.5},
    "NSR": {0: 0.2},
}
_SPIKING_PRODUCTS = ("PQR", "NQR", "PBR")


def london_hour(window: Window) -> float:
    start = window.start.astimezone(LONDON)
    return start.hour + start.minute / 60


def profile_value(window: Window, profile: Profile) -> float:
    """Returns a profile's value in a window.

    Before the profile's first hour, the last part of the evening carries on.
    """
    hours = sorted(profile)
    return profile[hours[bisect_right(hours, london_hour(window)) - 1]]


class Forecast:
    def __init__(self, service_day: date, rulebook: Rulebook, rng: RandomDraws) -> None:
        self.service_day = service_day
        self.rulebook = rulebook
        self._prices: dict[Market, float] = {}
        for product, profile in _USUAL_PRICES.items():
            level = rng.between(0.97, 1.03) if product == "DRH" else rng.between(0.85, 1.15)
            for window in self.windows(product):
                price = profile_value(window, profile) * level * rng.between(0.92, 1.08)
                if product in _SPIKING_PRODUCTS and rng.happens(0.04):
                    price += rng.between(3, 12)
                self._prices[Market(product, window)] = price

    def windows(self, product: str) -> tuple[Window, ...]:
        return self.rulebook.windows(self.rulebook.products[product], self.service_day)

    def price(self, product: str, window: Window) -> float:
        return self._prices[Market(product, window)]

    def mean_price(self, quantities_mw: Mapping[str, int], windows: Sequence[Window]) -> float:
        """Returns what a MW of this mix of products is likely to earn in an hour, over all of `windows`."""
        earnings = 0.0
        for window in windows:  # Not `sum`, which adds floats differently from Python 3.12 on.
            for product, quantity_mw in quantities_mw.items():
                earnings += quantity_mw * self.price(product, window)
        return earnings / (sum(quantities_mw.values()) * len(windows))

    def pence(self, product: str, price: float) -> int:
        """Converts pounds to pence, within the product's range."""
        service = self.rulebook.products[product]
        return min(max(round(price * 100), service.min_price_pence), service.max_price_pence)
