"""The welfare problem of 10.1.1 as one exact program, with a builder for each rule (docs/clearing.md)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from reserve_auction.clearing.co_optimised.bids import Bid
from reserve_auction.clearing.co_optimised.bundles import Bundle, BundleColumns
from reserve_auction.clearing.co_optimised.caps import Caps
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.clearing.solver.program import Indices, Program, ProgramBuilder
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import HALF_PENCE_PER_POUND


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


def build_model(
    bundles: Sequence[Bundle], bids: Sequence[Bid], markets: Markets, builder: ProgramBuilder | None = None
) -> Model:
    builder = builder or ProgramBuilder()
    caps = Caps(bids, markets)
    for bid in bids:
        builder.column(bid.worth / HALF_PENCE_PER_POUND)  # 10.2.5
        builder.label_column("buy", bid)
    placed = [columns for bundle in bundles if (columns := _ratios(builder, bundle, caps))]

    _balance(builder, bids, placed, markets)
    _substitutable_bids(builder, bids)
    _children_need_parents(builder, placed)
    _concomitant_baskets(builder, placed)
    _one_run_of_a_group(builder, placed)
    uncapped_rows, uncapped_columns = builder.row_count, builder.column_count

    market_masks = [markets.time_mask[market.window] for market in markets.all]
    owners = [-1] * len(bids)
    time_mask = [reduce(or_, (market_masks[market] for market, _ in bid.legs)) for bid in bids]
    for place, columns in enumerate(placed):
        owners += [place] * (1 + len(columns.children))
    time_mask += (placed[place].bundle.time_mask for place in owners[len(bids) :])

    lifted_markets = caps.hold_prices_under_bids(builder)
    owners += [-1] * len(lifted_markets)
    time_mask += (market_masks[market] for market in lifted_markets)
    for place, columns in enumerate(placed):
        caps.keep_children_in_surplus(builder, columns)
        caps.keep_baskets_in_surplus(builder, columns)
        added = builder.column_count - len(owners)
        owners += [place] * added
        time_mask += [columns.bundle.time_mask] * added
    return Model(
        builder.program(),
        markets,
        bids,
        placed,
        np.array(owners, dtype=np.int32),
        np.array(time_mask, dtype=np.int64),
        uncapped_rows,
        uncapped_columns,
    )


def _ratios(builder: ProgramBuilder, bundle: Bundle, caps: Caps) -> BundleColumns | None:
    """Adds a bundle's columns: 0 or 1 for its parent (10.2.1), and 0 to 1 for each child (10.2.2).

    An order that could never be accepted gets none.
    """
    children = [place for place, child in enumerate(bundle.children) if caps.could_pay(child)]
    if not caps.has_buyers(bundle.parent) or not (children or bundle.parent.legs):
        return None
    parent = builder.column(-bundle.parent.ask / HALF_PENCE_PER_POUND, whole=True)
    builder.label_column("parent", bundle, bundle.parent)
    child_columns = {}
    for place in children:
        child_columns[place] = builder.column(-bundle.children[place].ask / HALF_PENCE_PER_POUND)
        builder.label_column("child", bundle, bundle.children[place])
    return BundleColumns(bundle, parent, child_columns)


def _balance(
    builder: ProgramBuilder, bids: Sequence[Bid], placed: Sequence[BundleColumns], markets: Markets
) -> None:
    """Enforces 10.2.16: in each market, the MW bought equal the MW sold."""
    terms: list[list[tuple[int, float]]] = [[] for _ in markets.all]
    for column, bid in enumerate(bids):
        for market, quantity_mw in bid.legs:
            terms[market].append((column, quantity_mw))
    for columns in placed:
        for column, order_group in columns.order_groups():
            for market, quantity_mw in order_group.legs:
                terms[market].append((column, -quantity_mw))
    for balanced, market_terms in zip(markets.all, terms, strict=True):
        builder.row(market_terms, 0, 0)
        builder.label_row("rule10.2.16_balance", balanced)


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


def _children_need_parents(builder: ProgramBuilder, placed: Sequence[BundleColumns]) -> None:
    """Keeps each child's ratio (10.2.8), and the substitutable ones' sum (10.2.4), within the parent's."""
    for columns in placed:
        for alternatives in columns.alternatives():
            builder.row([*((column, 1) for column in alternatives), (columns.parent, -1)], upper=0)
            rule = "rule10.2.4_substitutes_of" if len(alternatives) > 1 else "rule10.2.8_needs_parent"
            builder.label_row(rule, column=alternatives[0])


def _concomitant_baskets(builder: ProgramBuilder, placed: Sequence[BundleColumns]) -> None:
    """Enforces 10.2.10: a unit has at most one accepted basket at any time."""
    for unit, offered in group_by(placed, lambda columns: columns.bundle.unit).items():
        for half_hour, rivals in _rivals(offered):
            builder.row(((column, 1) for column in rivals), upper=1)
            builder.label_row("rule10.2.10_one_basket", unit, "half_hour", half_hour + 1)


def _rivals(offered: Sequence[BundleColumns]) -> Iterator[tuple[int, list[int]]]:
    """Yields each half hour with its bundles, but for sets of one and sets that lie within a neighbour's."""
    on_half_hour: dict[int, set[int]] = defaultdict(set)
    for time_mask, alike in group_by(offered, lambda columns: columns.bundle.time_mask).items():
        parents = [columns.parent for columns in alike]
        while time_mask:
            half_hour = time_mask.bit_length() - 1
            on_half_hour[half_hour].update(parents)
            time_mask -= 1 << half_hour
    kept: list[tuple[int, set[int]]] = []
    for half_hour, rivals in sorted(on_half_hour.items()):
        if kept and kept[-1][1] <= rivals:
            kept[-1] = half_hour, rivals
        elif not kept or not rivals <= kept[-1][1]:
            kept.append((half_hour, rivals))
    return ((half_hour, sorted(rivals)) for half_hour, rivals in kept if len(rivals) > 1)


def _one_run_of_a_group(builder: ProgramBuilder, placed: Sequence[BundleColumns]) -> None:
    """Lets a flexible group clear as one unbroken run, or not at all (Slow Reserve design, section 6)."""
    for group, runs in group_by(placed, lambda columns: columns.bundle.group).items():
        if len(runs) > 1:
            builder.row(((columns.parent, 1) for columns in runs), upper=1)
            builder.label_row("slow_reserve6_one_run", runs[0].bundle.unit, *group)
