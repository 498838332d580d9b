"""The welfare problem of 10.1.1 as one exact program, with a builder for each rule (docs/clearing.md)."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from reserve_auction.clearing.co_optimised.bids import Bid
from reserve_auction.clearing.co_optimised.bundles import Bundle, BundleColumns
from reserve_auction.clearing.co_optimised.caps import Caps
from reserve_auction.clearing.co_optimised.offer_table import OfferTable
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.clearing.solver.program import (
    ColumnNumber,
    Flags,
    Indices,
    Program,
    ProgramBuilder,
    Terms,
)
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import HALF_PENCE_PER_POUND

_Columns = NDArray[np.int64]
"""For each entry of an `OfferTable`, its column, or -1 if it could never be accepted."""


@dataclass(frozen=True, slots=True)
class Model:
    """A program whose solutions are the valid allocations and whose objective is welfare in pounds.

    Rejecting every order is always a solution. Row `m` balances market `m`.
    """

    program: Program
    markets: Markets
    bids: Sequence[Bid]
    """The ratio of bid `b` is column `b`."""
    bundles: Sequence[BundleColumns]
    """The bundles that could be accepted."""
    owners: Indices
    """For each column, the place in `bundles` of the one that it belongs to, or -1."""
    time_mask: NDArray[np.int64]
    """For each column, a bit for each half hour on which it bears."""
    uncapped_rows: int
    """The rows before this one, and the columns before `uncapped_columns`, are the model with no caps."""
    uncapped_columns: int

    @property
    def capped(self) -> Flags:
        """Marks the columns that have a part in any row of the caps."""
        program = self.program
        columns = program.columns[program.rows >= self.uncapped_rows]
        capped: Flags = np.bincount(columns, minlength=program.column_count) > 0
        return capped


def build_model(
    bundles: Sequence[Bundle], bids: Sequence[Bid], markets: Markets, builder: ProgramBuilder | None = None
) -> Model:
    builder = builder or ProgramBuilder()
    caps, offers = Caps(bids, markets), OfferTable(bundles)
    for bid in bids:
        builder.column(bid.worth / HALF_PENCE_PER_POUND)  # 10.2.5
        builder.label_column("buy", bid)
    acceptable = caps.acceptable(offers)
    columns = np.where(acceptable, len(bids) + np.cumsum(acceptable) - 1, -1)
    placed = _ratios(builder, offers, columns)

    _balance(builder, bids, offers, columns, markets)
    _substitutable_bids(builder, bids)
    _children_need_parents(builder, offers, columns)
    _concomitant_baskets(builder, placed)
    _one_run_of_a_group(builder, placed)
    uncapped_rows, uncapped_columns = builder.row_count, builder.column_count

    lifted_markets = caps.hold_prices_under_bids(builder)
    is_placed = acceptable[offers.parents]
    owners = [-1] * len(bids) + (np.cumsum(is_placed) - 1)[offers.owners[acceptable]].tolist()
    owners += [-1] * len(lifted_markets)
    for place in np.flatnonzero(caps.could_lose(offers, acceptable)[is_placed]).tolist():
        caps.keep_children_in_surplus(builder, placed[place])
        caps.keep_baskets_in_surplus(builder, placed[place])
        owners += [place] * (builder.column_count - len(owners))

    market_masks = [markets.time_mask[market.window] for market in markets.all]
    owned = np.array(owners, dtype=np.int32)
    time_mask = np.array([*(each.bundle.time_mask for each in placed), 0], dtype=np.int64)[owned]
    time_mask[owned < 0] = [
        *(reduce(or_, (market_masks[market] for market, _ in bid.legs)) for bid in bids),
        *(market_masks[market] for market in lifted_markets),
    ]
    return Model(builder.program(), markets, bids, placed, owned, time_mask, uncapped_rows, uncapped_columns)


def _ratios(builder: ProgramBuilder, offers: OfferTable, columns: _Columns) -> list[BundleColumns]:
    """Adds each bundle's columns: 0 or 1 for its parent (10.2.1), and 0 to 1 for each child (10.2.2)."""
    numbers, placed = columns.tolist(), []
    for bundle, entry in zip(offers.bundles, offers.parents.tolist(), strict=True):
        if numbers[entry] >= 0:
            children = dict(enumerate(numbers[entry + 1 : entry + 1 + len(bundle.children)]))
            if -1 in children.values():
                children = {place: column for place, column in children.items() if column >= 0}
            placed.append(BundleColumns(bundle, numbers[entry], children))
    labels = (
        ("parent" if column == each.parent else "child", each.bundle, order_group)
        for each in placed
        for column, order_group in each.order_groups()
    )
    builder.columns(
        (0 - offers.asks[columns >= 0]) / HALF_PENCE_PER_POUND, offers.is_parent[columns >= 0], labels
    )
    return placed


def _balance(
    builder: ProgramBuilder, bids: Sequence[Bid], offers: OfferTable, columns: _Columns, markets: Markets
) -> None:
    """Enforces 10.2.16: in each market, the MW bought equal the MW sold."""
    legs = [(market, column, mw) for column, bid in enumerate(bids) for market, mw in bid.legs]
    bought = np.array(legs, dtype=np.int64).reshape(-1, 3)
    sold = columns[offers.leg_entries] >= 0
    terms = Terms(
        np.concatenate([bought[:, 0], offers.leg_markets[sold]]),
        np.concatenate([bought[:, 1], columns[offers.leg_entries[sold]]]),
        np.concatenate([bought[:, 2], -offers.leg_mw[sold]]),
    )
    builder.rows(len(markets), terms, 0, 0, (("rule10.2.16_balance", market) for market in markets.all))


def _substitutable_bids(builder: ProgramBuilder, bids: Sequence[Bid]) -> None:
    """Enforces 10.2.6: the ratios of a substitutable family sum to at most 1."""
    families: dict[str, Counter[int]] = defaultdict(Counter)
    for column, bid in enumerate(bids):
        for order in bid.orders:
            if order.substitutable_family is not None:
                families[order.substitutable_family][column] += 1
    for family, members in families.items():
        builder.row(members.items(), upper=1)
        builder.label_row("rule10.2.6_substitutable_family", family)


def _children_need_parents(builder: ProgramBuilder, offers: OfferTable, columns: _Columns) -> None:
    """Keeps each child's ratio (10.2.8), and the substitutable ones' sum (10.2.4), within the parent's."""
    leaders = list(range(len(offers)))  # Substitutes share the row of the first of them.
    for bundle, entry in zip(offers.bundles, offers.parents.tolist(), strict=True):
        for places in bundle.substitutes:
            for place in places:
                leaders[entry + 1 + place] = entry + 1 + places[0]
    children = np.flatnonzero((columns >= 0) & ~offers.is_parent)
    _, firsts, rows, sizes = np.unique(
        np.array(leaders, dtype=np.int64)[children],
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    parents = offers.parents[offers.owners[children[firsts]]]
    terms = Terms(
        np.concatenate([rows, np.arange(len(firsts))]),
        columns[np.concatenate([children, parents])],
        np.concatenate([np.ones(len(rows)), -np.ones(len(firsts))]),
    )
    labels = (
        ("rule10.2.4_substitutes_of" if size > 1 else "rule10.2.8_needs_parent", ColumnNumber(int(column)))
        for size, column in zip(sizes, columns[children[firsts]], strict=True)
    )
    builder.rows(len(firsts), terms, -math.inf, 0, labels)


def _concomitant_baskets(builder: ProgramBuilder, placed: Sequence[BundleColumns]) -> None:
    """Enforces 10.2.10: a unit has at most one accepted basket at any time."""
    for unit, offered in group_by(placed, lambda columns: columns.bundle.baskets[0].unit).items():
        time_masks = np.array([columns.bundle.time_mask for columns in offered])
        occupied = time_masks >> np.arange(int(time_masks.max()).bit_length())[:, None] & 1 == 1
        half_hours = _contested(occupied)
        rows, rivals = np.nonzero(occupied[half_hours])
        terms = Terms(rows, np.array([columns.parent for columns in offered])[rivals], np.ones(len(rows)))
        labels = (("rule10.2.10_one_basket", unit, "half_hour", half_hour + 1) for half_hour in half_hours)
        builder.rows(len(half_hours), terms, -math.inf, 1, labels)


def _contested(occupied: Flags) -> list[int]:
    """Returns the half hours that several bundles occupy, unless all of them occupy a neighbour too."""
    kept: list[tuple[int, int]] = []
    for half_hour, bits in enumerate(np.packbits(occupied, axis=1)):
        rivals = int.from_bytes(bits.tobytes())
        if kept and not kept[-1][1] & ~rivals:
            kept[-1] = half_hour, rivals
        elif not kept or rivals & ~kept[-1][1]:
            kept.append((half_hour, rivals))
    return [half_hour for half_hour, rivals in kept if rivals.bit_count() > 1]


def _one_run_of_a_group(builder: ProgramBuilder, placed: Sequence[BundleColumns]) -> None:
    """Lets a flexible group clear as one unbroken run, or not at all (Slow Reserve design, section 6)."""
    in_groups = [columns for columns in placed if columns.bundle.group]
    for group, runs in group_by(in_groups, lambda columns: columns.bundle.group).items():
        if len(runs) > 1:
            builder.row(((columns.parent, 1) for columns in runs), upper=1)
            builder.label_row("slow_reserve6_one_run", runs[0].bundle.unit, *group)
