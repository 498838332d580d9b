"""Where a bundle's acceptance ratios stand in the program."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.order_groups import OrderGroup


class BundleColumns(NamedTuple):
    bundle: Bundle
    parent: int
    children: Mapping[int, int]
    """By place in `Bundle.children`. A child that can never be accepted has no column."""

    def lots(self) -> Iterator[tuple[int, OrderGroup]]:
        yield self.parent, self.bundle.parent
        for place, column in self.children.items():
            yield column, self.bundle.children[place]

    def alternatives(self) -> Iterator[list[int]]:
        """Children's columns in sets that share the parent's ratio: substitutes together, others alone."""
        alone = dict(self.children)
        for places in self.bundle.substitutes:
            if together := [alone.pop(place) for place in places if place in alone]:
                yield together
        for column in alone.values():
            yield [column]
