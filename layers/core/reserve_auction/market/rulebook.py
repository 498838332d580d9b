"""The parameters of an auction design. They are data, so a new product or a notified limit needs no code."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from reserve_auction.market import calendar
from reserve_auction.market.calendar import Window
from reserve_auction.market.designs import Design
from reserve_auction.market.orders import Market

MAX_QUANTITY_MW = 10_000_000
"""The largest offer or bid under any rulebook.

A ratio has eight decimals, so it places this many MW to within 0.05. At 10^8 MW that is 0.5, and the
contracts no longer follow from the ratios.
"""


def _check_london_time(at: time) -> time:
    # Pydantic reads a bare number as seconds in UTC, so this also refuses `at = 14`.
    if at.tzinfo is not None or at.microsecond:
        raise ValueError("it must be a London time such as 14:00:00, with no offset")
    return at


def _reject_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a whole number")
    return value


def _matching(pattern: str, in_words: str) -> AfterValidator:
    def check(name: str) -> str:
        if not re.fullmatch(pattern, name):
            raise ValueError(f"it must be {in_words}, and begin with a letter")
        return name

    return AfterValidator(check)


LondonTime = Annotated[time, AfterValidator(_check_london_time)]
NonNegativeInt = Annotated[int, BeforeValidator(_reject_bool), Field(ge=0)]
PositiveInt = Annotated[int, BeforeValidator(_reject_bool), Field(ge=1)]
Price = Annotated[Decimal, Field(decimal_places=2, max_digits=8)]
ProductName = Annotated[str, _matching("[A-Z][A-Z0-9_]*", "capitals, digits and underscores")]
RulebookName = Annotated[str, _matching("[a-z][a-z0-9-]{0,39}", "up to 40 small letters, digits and hyphens")]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Deadline(_Section):
    days_before: Annotated[NonNegativeInt, Field(le=366)]
    at: LondonTime

    def on(self, service_day: date) -> datetime:
        """Returns when this deadline falls for the auction of `service_day`."""
        return calendar.london_instant(service_day - timedelta(days=self.days_before), self.at)


class Timetable(_Section):
    opens: Deadline
    closes: Deadline
    results: Deadline
    report: Deadline

    @model_validator(mode="after")
    def _runs_in_order(self) -> Self:
        steps = [
            (-step.days_before, step.at) for step in (self.opens, self.closes, self.results, self.report)
        ]
        if steps != sorted(steps):
            raise ValueError("opens, closes, results and report must fall in that order")
        return self


class Disclosure(_Section):
    """What is published besides the portal's four files."""

    requirement_at_close: bool = False
    """The MW bid for, without the price limits (BR 6.3)."""
    fuel_types: bool = False
    """Of every unit that offered, and not only of those with a contract (BR 11.2.4)."""


class Service(_Section):
    name: Annotated[str, Field(min_length=1)]
    products: Annotated[tuple[ProductName, ...], Field(min_length=1)]
    window_minutes: Literal[30, 60, 120, 180, 240, 360, 480, 720, 1440]
    min_price: Price
    max_price: Price
    min_sell_mw: PositiveInt | None = None
    """Merit order only: the least that an order offers, and the least to which it is curtailed."""
    max_sell_mw: PositiveInt | None = None
    max_baskets: PositiveInt | None = None
    min_run_windows: PositiveInt | None = None
    """Set for a service that is sold only in unbroken runs of windows, as Slow Reserve is."""

    @property
    def min_price_pence(self) -> int:
        return int(self.min_price * 100)

    @property
    def max_price_pence(self) -> int:
        return int(self.max_price * 100)

    @model_validator(mode="after")
    def _has_ranges(self) -> Self:
        if self.min_price > self.max_price:
            raise ValueError("min_price must not be above max_price")
        if self.min_sell_mw and self.max_sell_mw and self.min_sell_mw > self.max_sell_mw:
            raise ValueError("min_sell_mw must not be above max_sell_mw")
        return self


class Rulebook(_Section):
    format_version: Literal[1]
    name: RulebookName
    design: Design = Design.CO_OPTIMISED
    eligibility: RulebookName = "eac"
    """A file of rulebooks/eligibility."""
    day_starts: LondonTime
    max_buy_mw: Annotated[PositiveInt, Field(le=100_000)]
    max_children: NonNegativeInt | None = None
    max_substitutable_children: NonNegativeInt | None = None
    price_may_equal_bid: bool | None = None
    bought_mw_valued_at: Literal["last step", "own step"] | None = None
    """Merit order only: which step of the buy order gives each MW its value."""
    timetable: Timetable
    disclosure: Disclosure = Disclosure()
    services: Annotated[tuple[Service, ...], Field(min_length=1)]

    @cached_property
    def products(self) -> dict[str, Service]:
        """Each product's service, in the rulebook's order."""
        return {product: service for service in self.services for product in service.products}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copies the rulebook without its cached `products`, since the copy may have other services."""
        copy = super().model_copy(update=update, deep=deep)
        vars(copy).pop("products", None)
        return copy

    def service_day_of(self, instant: datetime) -> date:
        return calendar.service_day_of(instant, self.day_starts)

    def windows(self, service: Service, service_day: date) -> tuple[Window, ...]:
        return calendar.windows_of(service_day, self.day_starts, service.window_minutes)

    def window_holding(self, service: Service, instant: datetime) -> Window:
        windows = self.windows(service, self.service_day_of(instant))
        return next(window for window in windows if instant < window.end)

    def markets(self, service_day: date) -> list[Market]:
        """Returns every product in every one of its windows."""
        return [
            Market(product, window)
            for product, service in self.products.items()
            for window in self.windows(service, service_day)
        ]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = Counter(service.name for service in self.services)
        products = Counter(product for service in self.services for product in service.products)
        if repeated := [name for name, count in (*names.items(), *products.items()) if count > 1]:
            raise ValueError(f"{', '.join(repeated)} must be named only once")
        if self.day_starts.minute % 30 or self.day_starts.second or self.day_starts.hour == 1:
            raise ValueError("day_starts must be on the hour or half hour, and not while the clocks change")
        report = self.timetable.report
        if (-report.days_before, report.at) > (-1, self.day_starts):
            raise ValueError("the timetable must end before the service day starts")
        return self

    @model_validator(mode="after")
    def _suits_its_design(self) -> Self:
        sections: dict[str, _Section] = {"": self, **{f" in {each.name}": each for each in self.services}}
        for where, section in sections.items():
            for design in Design:
                for setting in design.traits.settings:
                    if setting not in type(section).model_fields:
                        continue
                    if (getattr(section, setting) is None) == (design is self.design):
                        need = "needs" if design is self.design else "has no use for"
                        raise ValueError(f"the {self.design} design {need} {setting}{where}")
        if self.design.traits.has_one_service and (self.services[1:] or self.services[0].min_run_windows):
            raise ValueError(f"the {self.design} design has one service, which is not sold in runs")
        return self
