"""The auction designs, and everything that differs between them outside their own implementations.

Shared code never tests which design it has: it reads `rulebook.design.traits`. Four layers have an
implementation for each design, and each chooses it from one table: `clearing.runner.auction`,
`audit.verdict`, `analysis.explain.explanation` and `simulation.market`. The pages' wording is in
`portal.pages.design_wording`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, kw_only=True)
class DesignTraits:
    settings: tuple[str, ...]
    """The rulebook settings that this design needs, and that no other design may have."""
    has_one_service: bool
    """A rulebook has a single service, which is not sold in runs."""
    has_baskets: bool
    """Sell orders come in baskets of a parent and its children. If not, each is one curtailable row."""
    has_stepped_buy_orders: bool
    """The buy rows for a product and window are the steps of one order, which is in no family."""
    has_linking_notices: bool
    """The operator may link windows (paragraph 7)."""
    has_overholding: bool
    """A bid at £0 that allows paradoxical acceptance is overholding, and no part of the requirement."""
    one_product_per_unit: bool
    """A unit may offer only one product in a window (BR 7.3)."""
    allows_departures: bool
    """NESO publishes such days, so a published day may depart from the rules and still be read."""
    citations: Mapping[str, str] | None
    """What to cite for each paragraph of the QR Procurement Rules, or None if those rules govern."""


class Design(StrEnum):
    """How orders are made up and cleared."""

    CO_OPTIMISED = "co-optimised"
    """Baskets for many services at once, as in the QR Procurement Rules."""
    MERIT_ORDER = "merit-order"
    """Curtailable orders for one service, as in the BR Procurement Rules of 2022."""

    @property
    def traits(self) -> DesignTraits:
        return _TRAITS[self]


_QR_TO_BR_PARAGRAPHS = {
    "4.1": "4.1",
    "5.1": "5.1",
    "5.2": "5.2",
    "5.3": "5.3",
    "5.3.3 and Schedule 2": "5.4.1",
    "6.1.1": "5.1.1",
    "6.1.2": "5.1.1",
    "8.1": "6.1",
    "8.2.2": "6.2",
    "8.2.3": "6.1",
    "8.2.4": "6.2",
    "8.2.5": "6.2",
    "8.4": "6.1",
    "8.5": "6.4",
    "9.1": "7.1",
    "9.2.1": "7.4.1",
    "9.2.4": "7.4.2",
    "9.2.5": "7.4.3",
    "9.2.6": "7.6",
    "9.2.7": "7.4.4",
    "9.3.1": "7.4.6",
    "9.3.3": "7.4.5",
    "9.5": "7.4.7",
    "9.7": "7.4.5.2",
    "9.8": "7.2",
    "9.9.1": "7.7.1",
    "9.12": "7.10",
    "9.14.2": "7.12.2",
    "9.14.3": "7.12.3",
    "10.1": "9.1",
    "12.1": "11.1",
    "12.2": "11.2",
    "15.1.1": "14.1.1",
    "15.1.2": "14.1.2",
    "15.1.4": "14.1.4",
    "15.1.5": "14.1.5",
}

_TRAITS = {
    Design.CO_OPTIMISED: DesignTraits(
        settings=("max_children", "max_substitutable_children", "price_may_equal_bid", "max_baskets"),
        has_one_service=False,
        has_baskets=True,
        has_stepped_buy_orders=False,
        has_linking_notices=True,
        has_overholding=True,
        one_product_per_unit=False,
        allows_departures=True,
        citations=None,
    ),
    Design.MERIT_ORDER: DesignTraits(
        settings=("bought_mw_valued_at", "min_sell_mw"),
        has_one_service=True,
        has_baskets=False,
        has_stepped_buy_orders=True,
        has_linking_notices=False,
        has_overholding=False,
        one_product_per_unit=True,
        allows_departures=False,
        citations={qr: f"BR Procurement Rules {br}" for qr, br in _QR_TO_BR_PARAGRAPHS.items()},
    ),
}
