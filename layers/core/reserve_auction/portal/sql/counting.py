"""Rewrites the commonest query so that it needs little memory: `SELECT COUNT(*) OVER (), * ... LIMIT 100`.

The window would hold every matching row. Counting them in a subquery gives the same number and holds none.
"""

import copy
from collections.abc import Container

from reserve_auction.portal.sql.tree import Node, call, nodes, of_type, replace_node

_GROUPING = ("group_expressions", "group_sets", "having", "qualify", "sample")
_FRAMING = ("arguments", "partitions", "orders", "filter_expr", "start_expr", "end_expr", "distinct")


def count_in_subquery(statement: Node, resource_ids: Container[str]) -> None:
    for select in of_type(statement, "SELECT_NODE"):
        counts = [column for column in select["select_list"] if _counts_every_row(column)]
        others = [column for column in select["select_list"] if not _counts_every_row(column)]
        if len(counts) == 1 and others and _lists_rows(select, others, resource_ids):
            inner = copy.deepcopy(select) | {
                "select_list": [call("count_star")],
                "modifiers": [],
                "cte_map": {"map": []},
            }
            subquery = {"subquery_type": "SCALAR", "subquery": {"node": inner}, "comparison_type": "INVALID"}
            replace_node(counts[0], {"class": "SUBQUERY", "type": "SUBQUERY", **subquery})


def _counts_every_row(column: Node) -> bool:
    return (
        column["class"] == "WINDOW"
        and column["function_name"].lower() in ("count", "count_star")
        and not any(column.get(part) for part in _FRAMING)
        and (column["start"], column["end"]) == ("UNBOUNDED_PRECEDING", "CURRENT_ROW_RANGE")
        and column["exclude_clause"] == "NO_OTHER"
    )


def _lists_rows(select: Node, columns: list[Node], resource_ids: Container[str]) -> bool:
    """Returns whether the SELECT only lists one table's rows, under a deterministic condition."""
    return (
        select["from_table"]["type"] == "BASE_TABLE"
        and select["from_table"]["table_name"] in resource_ids
        and not select["from_table"].get("sample")
        and select["aggregate_handling"] == "STANDARD_HANDLING"
        and not any(select.get(part) for part in _GROUPING)
        and all(column["class"] in ("STAR", "COLUMN_REF") for column in columns)
        and not any(
            node.get("class") == "SUBQUERY" or node.get("function_name", "").lower() == "random"
            for node in nodes(select.get("where_clause"))
        )
    )
