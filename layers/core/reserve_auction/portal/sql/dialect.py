"""Rewrites whatever DuckDB would read differently from PostgreSQL. The worker's settings do the rest."""

import re
from datetime import datetime

from reserve_auction.formats.reports.dictionary import TABLES
from reserve_auction.portal.errors import InvalidError
from reserve_auction.portal.sql.guard import AGGREGATES
from reserve_auction.portal.sql.quoting import identifier
from reserve_auction.portal.sql.tree import (
    Node,
    arguments,
    call,
    cast,
    column_name,
    constant,
    data_type,
    nodes,
    of_type,
    replace_node,
    text_of,
)

_LIKES = {"~~": "like_escape", "!~~": "not_like_escape", "~~*": "ilike_escape", "!~~*": "not_ilike_escape"}
_NAMES = {
    "count_star": "count",
    "quantile_cont": "percentile_cont",
    "quantile_disc": "percentile_disc",
    "rank_dense": "dense_rank",
}
_CLOCK_WORDS = {"current_timestamp": "TIMESTAMPTZ", "localtimestamp": "TIMESTAMP", "current_date": "DATE"}
_NUMERIC = {c.name.lower() for table in TABLES.values() for c in table.columns if c.kind.ckan == "numeric"}
_NUMBER = re.compile(r"-?[0-9]{1,12}(\.[0-9]{1,12})?")
_PATTERNS = {
    "YYYY": "%Y",
    "IYYY": "%G",
    "HH24": "%H",
    "HH12": "%I",
    "DDD": "%j",
    "Mon": "%b",
    "Dy": "%a",
    "YY": "%y",
    "MM": "%m",
    "DD": "%d",
    "HH": "%I",
    "MI": "%M",
    "SS": "%S",
    "IW": "%V",
}
_PATTERN = re.compile(rf'"[^"]*"|Month|SSSS|{"|".join(_PATTERNS)}|.', re.DOTALL)


def translate(statement: Node, sql: str, now: datetime) -> None:
    """Rewrites the tree of `sql` in place. It puts in `now` as a constant, so the query sees one time."""
    for select in of_type(statement, "SELECT_NODE"):
        for column in select["select_list"]:
            column["alias"] = _output_name(column, sql)
    for node in reversed(list(nodes(statement))):
        match node.get("class"):
            case "FUNCTION" | "WINDOW":
                _translate_function(node, now)
            case "TYPE":
                _widen_type(node)
            case "COLUMN_REF" if (word := ".".join(node["column_names"]).lower()) in _CLOCK_WORDS:
                replace_node(node, _instant(now, _CLOCK_WORDS[word]))
            case "COMPARISON":
                _unquote_numbers(node["left"], node["right"])
            case "BETWEEN":
                _unquote_numbers(node["input"], node["lower"], node["upper"])
            case "OPERATOR" if node["type"] in ("COMPARE_IN", "COMPARE_NOT_IN"):
                _unquote_numbers(*node["children"])


def _output_name(column: Node, sql: str) -> str:
    """Returns PostgreSQL's name for a column, which scripts rely on: `count`, not `count_star()`."""
    if alias := str(column.get("alias", "")):
        return alias if identifier(alias) in sql else alias.lower()
    return "" if column["class"] in ("STAR", "COLUMN_REF") else _implied_name(column, sql) or "?column?"


def _implied_name(node: Node, sql: str) -> str | None:
    start = node.get("query_location", 0)
    written = re.match(rb"\w*", sql.encode()[start : start + 20])
    first_word = written[0].decode().lower() if written else ""
    match node["class"]:
        case "COLUMN_REF":
            return str(node["column_names"][-1])
        case "FUNCTION" | "WINDOW" if not node.get("is_operator"):
            return str(_NAMES.get(node["function_name"], node["function_name"]))
        case "CAST" if first_word != "date":
            return _implied_name(node["child"], sql) or str(node["type_expr"]["type_name"]).lower()
        case "CAST":
            return "date"
        case "SUBQUERY" if node["subquery_type"] == "SCALAR" and "select_list" in node["subquery"]["node"]:
            inner = node["subquery"]["node"]["select_list"][0]
            return inner.get("alias") or _implied_name(inner, sql)
    return {"CASE_EXPR": "case", "OPERATOR_COALESCE": "coalesce"}.get(node["type"])


def _translate_function(node: Node, now: datetime) -> None:
    args = arguments(node)
    match node["function_name"].lower(), len(args):
        case name, 2 if name in _LIKES and "\\" in (text_of(args[1], "STRING") or "\\"):
            replace_node(node, call(_LIKES[name], *args, constant("\\")))
        case "date_part", 2:
            # Not a whole number in PostgreSQL, so dividing it does not truncate.
            replace_node(node, cast(call("date_part", *args), "DOUBLE"))
        case "sum", 1:
            # Nor is a sum of counts.
            node["arguments"][0]["expression"] = _summand(args[0])
        case "now", 0:
            replace_node(node, _instant(now, "TIMESTAMPTZ"))
        case "to_char", 2:
            replace_node(node, call("strftime", args[0], constant(_strftime_format(args[1]))))


def _summand(expression: Node) -> Node:
    """Wraps the argument of `sum`, so that a sum of counts is a decimal.

    The worker's macro chooses by type, which DuckDB cannot do for an aggregate under a window.
    """
    if any(node.get("function_name", "").lower() in AGGREGATES for node in nodes(expression)):
        return call("*", expression, _decimal("1", 1, 0)) | {"is_operator": True}
    return call("summand", expression)


def _decimal(text: str, digits: int, places: int) -> Node:
    return cast(constant(text), "DECIMAL", digits, places)


def _widen_type(node: Node) -> None:
    """Widens a bare NUMERIC, which has three decimals in DuckDB, and FLOAT, which has four bytes."""
    name = node["type_name"].upper()
    if name in ("DECIMAL", "NUMERIC") and not node["children"]:
        replace_node(node, data_type("DECIMAL", 38, 10))
    elif name == "FLOAT":
        replace_node(node, data_type("DOUBLE"))


def _unquote_numbers(*compared: Node) -> None:
    """Casts quoted numbers beside a numeric column, or DuckDB would round '5.405' to its two decimals."""
    if any(column_name(node) in _NUMERIC for node in compared):
        for node in compared:
            if _NUMBER.fullmatch(text := text_of(node, "STRING") or ""):
                replace_node(node, _decimal(text, 24, 12))


def _instant(now: datetime, type_name: str) -> Node:
    return cast(constant(now.date().isoformat() if type_name == "DATE" else now.isoformat()), type_name)


def _strftime_format(pattern: Node) -> str:
    def part(found: re.Match[str]) -> str:
        text = found[0]
        if text in _PATTERNS:
            return _PATTERNS[text]
        if text[0].isalnum():
            raise refusal
        return text.strip('"').replace("%", "%%")

    refusal = InvalidError("query", f"to_char takes a time and a fixed pattern of {', '.join(_PATTERNS)}.")
    if not (written := text_of(pattern, "STRING")):
        raise refusal
    return _PATTERN.sub(part, written)
