"""What a day's pages show, worked out from the published files alone."""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import BaseModel

from reserve_auction.audit.verdict import Verdict
from reserve_auction.formats.reports.underpayments import find_underpayments
from reserve_auction.market.calendar import Window
from reserve_auction.market.designs import Design
from reserve_auction.market.gaps import describe_gap_share
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import availability_amount, rounded
from reserve_auction.market.surplus import Underpayment
from reserve_auction.portal.pages.london_time import window_label
from reserve_auction.portal.pages.rows import read_rows, window_of

_MARKET = ("auctionProduct", "deliveryStart", "deliveryEnd")


class Headline(BaseModel, frozen=True):
    """The few figures of a day that the catalogue stores, for the front page and the archive."""

    service_day: date
    auction_id: int
    start: datetime
    end: datetime
    cost: Decimal
    welfare: Decimal
    gap: Decimal | None
    """None for a day that has only its tables, as no bound is known."""
    mean_prices: dict[str, Decimal | None]
    """£/MW/h by product, weighted by volume and hours. None if nothing cleared."""

    @property
    def gap_share(self) -> str:
        return "" if self.gap is None else describe_gap_share(self.gap, self.cost)


class MarketFigures(NamedTuple):
    """The result for one product in one window."""

    product: str
    window: Window
    label: str
    price_pence: int
    cleared_mw: int
    required_mw: int
    link_id: int

    @property
    def cost(self) -> Decimal:
        return availability_amount(self.cleared_mw, self.price_pence, self.window.half_hours)

    @property
    def anchor(self) -> str:
        return f"at-{self.window.start:%Y%m%dT%H%MZ}"


@dataclass(frozen=True)
class ProductFigures:
    name: str
    service: str
    markets: Sequence[MarketFigures]

    @property
    def page(self) -> str:
        """The file name of the product's curves."""
        return f"curves-{re.sub('[^A-Za-z0-9_-]', lambda found: f'.{ord(found[0])}.', self.name)}.html"

    @property
    def cost(self) -> Decimal:
        return sum((market.cost for market in self.markets), Decimal(0))

    @property
    def cleared_mwh(self) -> Decimal:
        return Decimal(sum(market.cleared_mw * market.window.half_hours for market in self.markets)) / 2

    @property
    def mean_price(self) -> Decimal | None:
        return rounded(self.cost / self.cleared_mwh) if self.cleared_mwh else None

    @property
    def traded(self) -> bool:
        return any(market.cleared_mw or market.required_mw for market in self.markets)


class UnitResult(NamedTuple):
    """A row of `results_by_unit.csv`."""

    provider: str
    unit: str
    technology: str
    product: str
    window: Window
    quantity_mw: int
    price_pence: int

    @property
    def revenue(self) -> Decimal:
        return availability_amount(self.quantity_mw, self.price_pence, self.window.half_hours)


class Share(NamedTuple):
    """The total of the contracts of one provider, unit, technology or product."""

    name: str
    units: int
    mwh: Decimal
    revenue: Decimal


class DayFigures:
    """A result's files, and the figures read from them on demand."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files
        self.verdict: Verdict | None = None
        """The audit of a day that has only its tables. A result of ours has passed."""

    @cached_property
    def record(self) -> dict[str, Any]:
        record: dict[str, Any] = json.loads(self.files["clearing.json"], parse_float=Decimal)
        return record

    @property
    def design(self) -> Design:
        return Design(self.record["rulebook"]["design"])

    @property
    def underpayments(self) -> list[Underpayment]:
        return find_underpayments(self.files)

    @cached_property
    def span(self) -> Window:
        """The whole service day."""
        rows = read_rows(self.files, "results_summary", "deliveryStart", "deliveryEnd")
        return window_of(min(start for start, _ in rows), max(end for _, end in rows))

    @cached_property
    def products(self) -> list[ProductFigures]:
        required_mw = self._requirement()
        columns = (*_MARKET, "serviceType", "clearingPrice", "clearedVolume", "linkedServiceWindowID")
        products: dict[tuple[str, str], list[MarketFigures]] = {}
        for name, start, end, service, pence, mw, link in read_rows(self.files, "results_summary", *columns):
            window = window_of(start, end)
            label = window_label(window, self.span)
            market = MarketFigures(name, window, label, pence, mw, required_mw[name, start], link)
            products.setdefault((name, service), []).append(market)
        return [ProductFigures(*key, sorted(markets)) for key, markets in products.items()]

    @cached_property
    def awards(self) -> list[UnitResult]:
        who = ("registeredAuctionParticipant", "auctionUnit", "technologyType")
        rows = read_rows(self.files, "results_by_unit", *who, *_MARKET, "executedQuantity", "clearingPrice")
        return [
            UnitResult(provider, unit, technology, product, window_of(start, end), mw, pence)
            for provider, unit, technology, product, start, end, mw, pence in rows
        ]

    @cached_property
    def headline(self) -> Headline:
        return Headline(
            **{name: self.record[name] for name in ("service_day", "auction_id", "cost", "welfare", "gap")},
            start=self.span.start,
            end=self.span.end,
            mean_prices={product.name: product.mean_price for product in self.products},
        )

    def shares(self, name_of: Callable[[UnitResult], str]) -> list[Share]:
        """Totals the awards under each name, largest volume first."""
        shares = [
            Share(
                name,
                len({award.unit for award in awards}),
                Decimal(sum(award.quantity_mw * award.window.half_hours for award in awards)) / 2,
                sum((award.revenue for award in awards), Decimal(0)),
            )
            for name, awards in group_by(self.awards, name_of).items()
        ]
        return sorted(shares, key=lambda share: (-share.mwh, share.name))

    def _requirement(self) -> Counter[tuple[str, str]]:
        """Returns the MW bid for by product and start, less overholding."""
        columns = ("auctionProduct", "deliveryStart", "quantity", "price", "paradoxicallyAcceptanceAllowed")
        required_mw: Counter[tuple[str, str]] = Counter()
        for product, start, mw, pence, flag, status in read_rows(
            self.files, "buy_orders", *columns, "status"
        ):
            is_overholding = self.design.traits.has_overholding and not pence and flag == "true"
            if not is_overholding and status != "EXCLUDED":
                required_mw[product, start] += mw
        return required_mw
