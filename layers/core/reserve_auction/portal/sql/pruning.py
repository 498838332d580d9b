"""Works out which days a query can need, so that its cost does not grow with the history.

A day is skipped only if the WHERE clause is false for every row that it could hold. Every window starts
and ends on a half hour, so a condition on one of those columns alone can simply be tried on each half hour.
"""

import copy
import operator
import re
from collections.abc import Callable, Iterator, Sequence

from reserve_auction.market.calendar import portal_time
from reserve_auction.portal.catalogue import Extent
from reserve_auction.portal.errors import InvalidError
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.sql.session import Session
from reserve_auction.portal.sql.tree import Node, column_name, nodes, of_type, text_of

_HALF_HOURS = {
    "deliverystart": "range(starts, ends, INTERVAL 30 MINUTE)",
    "deliveryend": "generate_series(starts + INTERVAL 30 MINUTE, ends, INTERVAL 30 MINUTE)",
}
_Bounds = tuple[int, int]
_CAN_HOLD: dict[str, Callable[[_Bounds, int], bool]] = {
    "COMPARE_EQUAL": lambda bounds, number: bounds[0] <= number <= bounds[1],
    "COMPARE_GREATERTHAN": lambda bounds, number: bounds[1] > number,
    "COMPARE_GREATERTHANOREQUALTO": lambda bounds, number: bounds[1] >= number,
    "COMPARE_LESSTHAN": lambda bounds, number: bounds[0] < number,
    "COMPARE_LESSTHANOREQUALTO": lambda bounds, number: bounds[0] <= number,
}


class DayFilter:
    """The conditions that every useful row of one table reference must meet."""

    def __init__(self, session: Session, statement: Node, table: Node, resource: Resource) -> None:
        self._session = session
        self._table = resource.table.name
        own_columns = {"_id", *(column.name.lower() for column in resource.table.columns)}
        self._conditions = [each for each in _conditions(statement, table) if each[0] in own_columns]
        self._times = [
            (column, session.expression_sql(condition))
            for column, condition in self._conditions
            if column in _HALF_HOURS
        ]

    def may_match(self, extents: Sequence[Extent]) -> list[bool]:
        """Returns, for each extent, whether it might hold such a row."""
        return list(map(operator.and_, map(self._ids_fit, extents), self._times_fit(extents)))

    def _ids_fit(self, extent: Extent) -> bool:
        bounds = {"_id": extent.row_ids[self._table], "auctionid": extent.auction_ids}
        return all(_can_hold(node, bounds[column]) for column, node in self._conditions if column in bounds)

    def _times_fit(self, extents: Sequence[Extent]) -> list[bool]:
        if not self._times or not extents:
            return [True] * len(extents)
        spans = ", ".join(
            f"({index}, TIMESTAMP '{portal_time(extent.start)}', TIMESTAMP '{portal_time(extent.end)}')"
            for index, extent in enumerate(extents)
        )
        trials = " INTERSECT ".join(
            f"SELECT DISTINCT span FROM (SELECT span, unnest({half_hours}) AS {column} FROM spans) "
            f"WHERE {tests}"
            for column, half_hours in _HALF_HOURS.items()
            if (tests := " AND ".join(f"({sql})" for name, sql in self._times if name == column))
        )
        try:
            found = self._session.rows(
                f"WITH spans(span, starts, ends) AS (VALUES {spans}) {trials}", len(extents)
            )
        except InvalidError:
            # The condition may fail only on a half hour that no row has. The query itself will tell.
            return [True] * len(extents)
        fitting = {span for (span,) in found}
        return [index in fitting for index in range(len(extents))]


def _conditions(statement: Node, table: Node) -> Iterator[tuple[str, Node]]:
    """Yields each term of the table's WHERE clause that depends on just one of its columns, with its name."""
    if table.get("column_name_alias") or table.get("sample"):
        return
    alias = (table["alias"] or table["table_name"]).lower()
    for select in of_type(statement, "SELECT_NODE"):
        source = select["from_table"]
        if not select.get("where_clause") or select.get("sample") or not _is_never_padded(source, table):
            continue
        # In a join, a bare name may be another table's.
        qualifiers = [[alias], []] if source is table else [[alias]]
        for term in map(copy.deepcopy, _terms(select["where_clause"])):
            columns = of_type(term, "COLUMN_REF")
            names = {column_name(column) for column in columns}
            own = all(
                [part.lower() for part in column["column_names"][:-1]] in qualifiers for column in columns
            )
            if len(names) == 1 and own and (name := names.pop()) and _is_deterministic(term):
                for column in columns:
                    column["column_names"] = [name]
                yield name, term


def _is_never_padded(source: Node, table: Node) -> bool:
    """Returns whether `table` is in `source` on a side that no outer join pads with nulls."""
    if source["type"] != "JOIN":
        return source is table
    if (
        source["ref_type"] not in ("REGULAR", "CROSS", "NATURAL")
        or source.get("sample")
        or source.get("alias")
    ):
        return False
    sides = {"INNER": ("left", "right"), "LEFT": ("left",), "RIGHT": ("right",)}.get(source["join_type"], ())
    return any(_is_never_padded(source[side], table) for side in sides)


def _terms(condition: Node) -> Iterator[Node]:
    if condition["type"] == "CONJUNCTION_AND":
        for child in condition["children"]:
            yield from _terms(child)
    else:
        yield condition


def _is_deterministic(term: Node) -> bool:
    return not any(
        node.get("class") in ("SUBQUERY", "STAR")
        or node.get("function_name", "").lower() in ("random", "age")
        for node in nodes(term)
    )


def _can_hold(term: Node, bounds: _Bounds) -> bool:
    """Returns False only if no whole number within `bounds` can meet the term."""

    def allows(comparison: str, column: Node, other: Node) -> bool:
        text = text_of(other, "INTEGER", "STRING") or ""
        is_plain = column_name(column) and re.fullmatch(r"[0-9]{1,18}", text)
        return _CAN_HOLD[comparison](bounds, int(text)) if is_plain else True

    match term["type"]:
        case comparison if comparison in _CAN_HOLD:
            return allows(comparison, term["left"], term["right"])
        case "COMPARE_BETWEEN":
            return allows("COMPARE_GREATERTHANOREQUALTO", term["input"], term["lower"]) and allows(
                "COMPARE_LESSTHANOREQUALTO", term["input"], term["upper"]
            )
        case "COMPARE_IN":
            column, *others = term["children"]
            return any(allows("COMPARE_EQUAL", column, other) for other in others)
        case "CONJUNCTION_OR":
            return any(_can_hold(child, bounds) for child in term["children"])
    return True
