"""Warns of rows that are valid, but are probably not what their author meant."""

import re
from collections.abc import Sequence

from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import OrderType
from reserve_auction.market.validation.rows import BuyRow, SellRow

_SUSPECT_LABEL = re.compile(r"0+|-1|[nxy]|yes|true|tb[acd]|[\W_]+", re.IGNORECASE)
_LOOP = "loopedBasketID"


def warn_of_sell_mistakes(table: Table, rows: Sequence[SellRow]) -> None:
    _warn_of_labels(table, _LOOP, [row.loop for row in rows])
    _warn_of_labels(table, "flexibleGroupID", [row.group for row in rows])
    # Rows with an auction's id were written by a platform, whose ids for loops and baskets can coincide.
    if not any(table.columns["auctionID"]):
        _warn_of_broken_loop(table, rows)
        _warn_of_repeated_child(table, rows)


def warn_of_buy_mistakes(table: Table, rows: Sequence[BuyRow]) -> None:
    _warn_of_labels(table, "substitutabilityFamily", [row.substitutable_family for row in rows])
    _warn_of_labels(table, "joinedFamily", [row.joined_family for row in rows])


def _warn_of_labels(table: Table, column: str, labels: Sequence[str | None]) -> None:
    """Warns of a shared label such as 0, which a formula gives for a blank, or a mark such as X or Yes."""
    suspect = set(filter(_SUSPECT_LABEL.fullmatch, filter(None, set(labels))))
    if not suspect:
        return
    marked = ((label, row) for label, row in zip(labels, table.rows, strict=True) if label in suspect)
    for label, own in group_by(marked, lambda pair: pair[0]).items():
        if len(own) > 1:
            cause = f'"{label}" is taken for a label, so it ties the orders of {len(own):,} rows together'
            warn_of(table, f"{cause}. If that is not meant, leave it blank", own[0][1], column)


def _warn_of_broken_loop(table: Table, rows: Sequence[SellRow]) -> None:
    """Warns of a loop label on one basket alone, if it names another basket or looks mistyped."""
    loops = group_by((row for row in rows if row.loop), lambda row: row.loop or "")
    lone = [own[0] for own in loops.values() if all(row.basket == own[0].basket for row in own)]
    if not lone:
        return
    baskets = {(row.unit, row.basket) for row in rows}
    spellings = group_by(loops, lambda label: label.casefold().replace(" ", ""))
    for row in lone:
        label = row.loop or ""
        if label != row.basket and (row.unit, label) in baskets:
            likeness = "It is not taken for the id of another basket"
        elif others := [each for each in spellings[label.casefold().replace(" ", "")] if each != label]:
            likeness = f'It is not the same as "{others[0]}"'
        else:
            continue
        cause = f'only this basket has the label "{label}", so it is not looped. {likeness}'
        warn_of(table, f"{cause}: give every basket of a loop one label", row.row, _LOOP)
        return


def _warn_of_repeated_child(table: Table, rows: Sequence[SellRow]) -> None:
    """Warns of a child pasted twice. With no productID each row is an order, so its MW count twice."""
    first_rows: dict[tuple[object, ...], int] = {}
    for row in rows:
        is_unnamed_child = row.order_type is OrderType.CHILD and not (row.product_id or row.order_id)
        if is_unnamed_child and (first := first_rows.setdefault(row[1:], row.row)) != row.row:
            cause = f"this row repeats row {first}, and both are offered"
            warn_of(table, f"{cause}. Delete one, or give each its own productID", row.row)
            return
