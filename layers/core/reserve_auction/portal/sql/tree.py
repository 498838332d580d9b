"""DuckDB's own parse tree, as `json_serialize_sql` gives it. What is checked is then what is run."""

from collections.abc import Iterator
from typing import Any

Node = dict[str, Any]


def nodes(tree: object) -> Iterator[Node]:
    """Yields every node, each before its children."""
    waiting = [tree]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            yield item
            waiting.extend(item.values())
        elif isinstance(item, list):
            waiting.extend(item)


def of_type(tree: object, node_type: str) -> list[Node]:
    return [node for node in nodes(tree) if node.get("type") == node_type]


def replace_node(node: Node, other: Node) -> None:
    """Replaces a node in place, keeping its alias."""
    replacement = other | {"alias": node.get("alias", "")}
    node.clear()
    node.update(replacement)


def arguments(function: Node) -> list[Node]:
    return [argument["expression"] for argument in function.get("arguments", ())]


def column_name(node: Node) -> str | None:
    """Returns a column reference's name in lower case, since DuckDB ignores case, or else None."""
    return str(node["column_names"][-1]).lower() if node.get("class") == "COLUMN_REF" else None


def text_of(node: Node, *kinds: str) -> str | None:
    """Returns the text of a constant, if it is of one of these kinds."""
    is_one = node.get("class") == "CONSTANT" and node["literal"]["kind"] in kinds
    return str(node["literal"].get("text", "")) if is_one else None


def constant(text: str, kind: str = "STRING") -> Node:
    return {"class": "CONSTANT", "type": "VALUE_CONSTANT", "literal": {"kind": kind, "text": text}}


def call(name: str, *expressions: Node) -> Node:
    return {
        "class": "FUNCTION",
        "type": "FUNCTION",
        "function_name": name,
        "qualified_name": {"path": [name]},
        "order_bys": {"type": "ORDER_MODIFIER", "orders": []},
        "arguments": [{"name": "", "expression": expression} for expression in expressions],
    }


def data_type(name: str, *sizes: int) -> Node:
    children = [constant(str(size), "INTEGER") for size in sizes]
    return {
        "class": "TYPE",
        "type": "TYPE",
        "type_name": name,
        "qualified_name": {"path": [name]},
        "children": children,
    }


def cast(expression: Node, type_name: str, *sizes: int) -> Node:
    return {
        "class": "CAST",
        "type": "OPERATOR_CAST",
        "child": expression,
        "type_expr": data_type(type_name, *sizes),
    }


def rename_table(table: Node, name: str) -> None:
    """Renames a table, keeping its old name as an alias for the rest of the statement."""
    table.update(
        alias=table["alias"] or table["table_name"],
        table_name=name,
        schema_name="",
        catalog_name="",
        qualified_name={"path": [name]},
    )
