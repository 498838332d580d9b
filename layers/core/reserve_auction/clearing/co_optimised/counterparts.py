"""Builds the problem of a changed book from that of the original, and pairs the columns of the two."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import itemgetter, or_
from typing import NamedTuple, TypeVar

import numpy as np

from reserve_auction.clearing.co_optimised.bids import form_bids
from reserve_auction.clearing.co_optimised.bundles import Bundle, BundleColumns, form_bundles
from reserve_auction.clearing.co_optimised.order_groups import Markets, OrderGroup
from reserve_auction.clearing.co_optimised.problem import Problem
from reserve_auction.clearing.co_optimised.ties import shuffle, terms_of, terms_of_bids
from reserve_auction.clearing.co_optimised.welfare import Model, build_model
from reserve_auction.clearing.solver.program import Flags, Floats, Indices, total
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Book
from reserve_auction.market.rulebook import Rulebook

_Item = TypeVar("_Item")


class ModelChange(NamedTuple):
    """Two models of one day. Equal bids are counterparts, as are sell orders that differ only in price."""

    before: Model
    after: Model
    origins: Indices
    """For each column of `after`, its counterpart in `before`, or -1. Those of the caps have none."""
    cheaper: tuple[int, ...] = ()
    """The places in `before.bundles` of those that now ask less for any order."""

    @property
    def narrows(self) -> bool:
        """Whether it only withdraws orders, or raises sellers' prices, and so can gain nothing."""
        return not (self.cheaper or self.added.any() or (self.extra_gains > 0).any())

    def spares(self, values: Floats) -> bool:
        """Returns whether every order that a solution of `before` accepts is as it was."""
        return not (values[self.dropped].any() or self.extra_gains[self.forward(values) > 0].any())

    @property
    def dropped(self) -> Flags:
        """Marks the ratios of `before` that have no counterpart."""
        dropped = np.arange(self.before.program.column_count) < self.before.uncapped_columns
        dropped[self.origins[self.origins >= 0]] = False
        return dropped

    @property
    def added(self) -> Flags:
        """Marks the ratios of `after` that have no counterpart."""
        added: Flags = (self.origins < 0) & (np.arange(len(self.origins)) < self.after.uncapped_columns)
        return added

    @property
    def extra_gains(self) -> Floats:
        """For each column of `after`, how much more it adds to welfare than its counterpart."""
        return np.where(
            self.origins >= 0, self.after.program.gains - self.forward(self.before.program.gains), 0
        )

    @property
    def most_gain(self) -> float:
        """The most that it can add to the best welfare. Past a cap, or with new orders, that is unknown."""
        capped = self.before.owners[self.before.capped]
        is_unknown = self.added.any() or np.isin(self.cheaper, capped).any()
        return math.inf if is_unknown else total(np.maximum(self.extra_gains, 0))

    def forward(self, values: Floats) -> Floats:
        """Returns the ratios of `before` in the columns of `after`. They need not be a solution."""
        return np.append(values, 0.0)[self.origins]

    def back(self, values: Floats) -> Floats:
        """Returns the ratios of `after` in the columns of `before`. They need not be a solution."""
        ratios = np.zeros(self.before.program.column_count)
        ratios[self.origins[self.origins >= 0]] = values[self.origins >= 0]
        return ratios


def reformulate(before: Problem, book: Book, rulebook: Rulebook) -> tuple[Problem, ModelChange]:
    """Returns the problem of `book`. A bundle keeps its counterpart's place in the draw that breaks ties."""
    old, new = (group_by(each.baskets, lambda basket: basket.unit) for each in (before.book, book))
    units = {unit for unit in old | new if old.get(unit) != new.get(unit) or book.links != before.book.links}
    markets = Markets(book, rulebook)
    theirs = replace(book, baskets=tuple(basket for unit in new if unit in units for basket in new[unit]))
    offered, bids, _ = shuffle(
        form_bundles(theirs, rulebook, markets),
        form_bids(book.buy_orders, rulebook, markets),
        book.service_day,
        before.seed,
    )
    replaced = [bundle for bundle in before.bundles if bundle.unit in units]
    successors: dict[int, Bundle | None] = dict.fromkeys(map(id, replaced))
    pairs, origins = list(_bundle_pairs(replaced, offered)), {}
    for was, now in pairs:
        successors[id(was)], origins[id(now)] = now, was
    bundles = [kept for each in before.bundles if (kept := successors.get(id(each), each))]
    bundles += (bundle for bundle in offered if id(bundle) not in origins)
    model = build_model(bundles, bids, markets)
    cut = {id(was) for was, now in pairs if not _asks_no_less(was, now)}
    cheaper = tuple(place for place, each in enumerate(before.model.bundles) if id(each.bundle) in cut)
    change = ModelChange(before.model, model, _origin_columns(before.model, model, origins), cheaper)
    return Problem(book, before.seed, bundles, model), change


def _origin_columns(before: Model, after: Model, origins: dict[int, Bundle]) -> Indices:
    columns = [-1] * after.program.column_count
    old_bids, new_bids = (list(enumerate(terms_of_bids(model.bids))) for model in (before, after))
    for (was, _), (now, _) in _pairs(old_bids, new_bids, itemgetter(1)):
        columns[now] = was
    placed = {id(each.bundle): each for each in before.bundles}
    for each in after.bundles:
        if origin := placed.get(id(origins.get(id(each.bundle), each.bundle))):
            columns[each.parent] = origin.parent
            if origin.bundle is each.bundle:
                for place, column in each.children.items():
                    columns[column] = origin.children.get(place, -1)
            else:
                for was, now in _child_pairs(origin, each):
                    columns[now] = was
    return np.array(columns, dtype=np.int32)


def _bundle_pairs(old: Sequence[Bundle], new: Sequence[Bundle]) -> Iterator[tuple[Bundle, Bundle]]:
    shapes = _bundle_shapes(old) | _bundle_shapes(new)
    return _pairs(
        sorted(old, key=_asks),
        sorted(new, key=_asks),
        lambda bundle: (shapes[id(bundle)], bundle.baskets[0].basket_id),
        lambda bundle: (shapes[id(bundle)], terms_of(bundle)),
        lambda bundle: shapes[id(bundle)],
    )


def _child_pairs(old: BundleColumns, new: BundleColumns) -> Iterator[tuple[int, int]]:
    pairs = _pairs(
        list(old.order_groups())[1:],
        list(new.order_groups())[1:],
        lambda it: (_child_shape(it[1]), it[1].ask, it[1].orders[0].product_id),
        lambda it: (_child_shape(it[1]), it[1].ask),
        lambda it: _child_shape(it[1]),
    )
    return ((was, now) for (was, _), (now, _) in pairs)


def _pairs(
    old: Sequence[_Item], new: Sequence[_Item], *keys: Callable[[_Item], Hashable]
) -> Iterator[tuple[_Item, _Item]]:
    """Pairs off, in order, the items that agree on the first key, then the rest on the next, and so on."""
    for key in keys:
        waiting, unpaired = group_by(old, key), []
        for item in new:
            if alike := waiting.get(key(item)):
                yield alike.pop(0), item
            else:
                unpaired.append(item)
        left = {id(item) for alike in waiting.values() for item in alike}
        old, new = [item for item in old if id(item) in left], unpaired


def _bundle_shapes(bundles: Sequence[Bundle]) -> dict[int, Hashable]:
    """Returns all that each bundle offers but its prices, by its `id`."""
    spans = {
        group: reduce(or_, (run.time_mask for run in runs))
        for group, runs in group_by(bundles, lambda bundle: bundle.group).items()
        if group
    }
    return {
        id(bundle): (
            bundle.unit,
            bundle.time_mask,
            bundle.group and spans[bundle.group],
            len(bundle.break_even_groups),
            bundle.parent.legs,
            *sorted(map(_child_shape, bundle.children)),
        )
        for bundle in bundles
    }


def _child_shape(child: OrderGroup) -> tuple[tuple[tuple[int, int], ...], str]:
    return child.legs, child.orders[0].order_type


def _asks_no_less(was: Bundle, now: Bundle) -> bool:
    """Compares twins one by one, since each must break even alone."""
    old, new = (
        sorted(
            (
                basket.window,
                order.order_type,
                sorted((it.product, it.quantity_mw) for it in order.offers),
                order.price_pence,
            )
            for basket in bundle.baskets
            for order in basket.orders
        )
        for bundle in (was, now)
    )
    return len(old) == len(new) and all(
        a[:-1] == b[:-1] and a[-1] <= b[-1] for a, b in zip(old, new, strict=True)
    )


def _asks(bundle: Bundle) -> int:
    return bundle.parent.ask + sum(child.ask for child in bundle.children)
