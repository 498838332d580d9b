"""The words on the portal's pages that differ between auction designs."""

from typing import NamedTuple

from reserve_auction.market.designs import Design


class DesignWording(NamedTuple):
    welfare: str
    """What the welfare figure measures."""
    curves_caveat: str
    """Why the offer and bid curves need not cross where a market cleared."""


DESIGN_WORDING = {
    Design.CO_OPTIMISED: DesignWording(
        welfare="Accepted bids less accepted offers",
        curves_caveat="A unit's baskets exclude each other, and one order can span products and windows",
    ),
    Design.MERIT_ORDER: DesignWording(
        welfare="Total auction surplus",
        curves_caveat="Orders have a minimum and can be linked, and buying more can lower the buyer's limit",
    ),
}
