"""What a solution of the welfare problem accepts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reserve_auction.clearing.co_optimised.bids import Bid
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.order_groups import OrderGroup
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.market.money import HALF_PENCE_PER_POUND
from reserve_auction.market.outcome import RATIO_DECIMALS

_HALF_LAST_DECIMAL = 0.5 * 10**-RATIO_DECIMALS


class Accepted(NamedTuple):
    bundle: Bundle
    child_ratios: tuple[float, ...]
    """The ratio of each of the bundle's children."""

    def order_groups(self) -> Iterator[tuple[OrderGroup, float]]:
        """Yields the parent, and each child that is accepted at least in part, with its ratio."""
        yield self.bundle.parent, 1.0
        for child, ratio in zip(self.bundle.children, self.child_ratios, strict=True):
            if ratio:
                yield child, ratio


@dataclass(frozen=True, slots=True)
class AcceptedOrders:
    bundles: tuple[Accepted, ...]
    bids: tuple[tuple[Bid, float], ...]
    """The accepted bids with their ratios, which are above zero."""

    @property
    def welfare(self) -> float:
        """The welfare, in pounds."""
        worth = (bid.worth * ratio for bid, ratio in self.bids)
        asked = (
            -order_group.ask * ratio
            for accepted in self.bundles
            for order_group, ratio in accepted.order_groups()
        )
        return math.fsum((*worth, *asked)) / HALF_PENCE_PER_POUND


def allocation_of(model: Model, values: Floats) -> AcceptedOrders:
    """Returns the orders that a solution accepts.

    A ratio that would be published as 0 or 1 becomes just that. Bundles that sell nothing go.
    """
    ratios: list[float] = np.where(
        values <= _HALF_LAST_DECIMAL, 0.0, np.where(values >= 1 - _HALF_LAST_DECIMAL, 1.0, values)
    ).tolist()
    bundles = []
    for bundle, parent, children in model.bundles:
        if ratios[parent] > 0.5:
            child_ratios = tuple(
                ratios[children[place]] if place in children else 0.0 for place in range(len(bundle.children))
            )
            if bundle.parent.legs or any(child_ratios):
                bundles.append(Accepted(bundle, child_ratios))
    bids = tuple((bid, ratios[column]) for column, bid in enumerate(model.bids) if ratios[column])
    return AcceptedOrders(tuple(bundles), bids)
