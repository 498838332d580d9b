"""The allow-list for public queries. Everything is refused unless it is named here."""

from collections.abc import Collection

from reserve_auction.portal.errors import ForbiddenError, InvalidError
from reserve_auction.portal.sql.tree import Node, nodes, of_type, rename_table


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_QUERIES = _words("SELECT_NODE SET_OPERATION_NODE RECURSIVE_CTE_NODE")
_SOURCES = _words("BASE_TABLE JOIN SUBQUERY EMPTY EXPRESSION_LIST TABLE_FUNCTION")
_EXPRESSIONS = _words("""
    BETWEEN CASE CAST COLUMN_REF COMPARISON CONJUNCTION CONSTANT FUNCTION OPERATOR STAR SUBQUERY TYPE WINDOW
""")
AGGREGATES = _words("""
    array_agg avg bool_and bool_or corr count count_star covar_pop covar_samp max median min mode
    quantile_cont quantile_disc regr_intercept regr_r2 regr_slope stddev stddev_pop stddev_samp string_agg sum
    var_pop var_samp variance
""")
_WINDOWS = _words("""
    cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank rank_dense
    row_number
""")
_SCALARS = _words("""
    + - * / // % ^ || ~~ !~~ ~~* !~~* like_escape not_like_escape ilike_escape not_ilike_escape
    abs ceil ceiling exp floor greatest least ln log mod nullif pow power random round sign sqrt trunc
    char_length concat concat_ws left length lower lpad ltrim md5 position regexp_matches regexp_replace
    replace reverse right rpad rtrim split_part starts_with strpos substr substring translate trim upper
    age date_part date_trunc make_date make_timestamp now timezone to_char to_timestamp
    to_years to_months to_weeks to_days to_hours to_minutes to_seconds
    array_to_string generate_series list_value row unnest
""")
_FUNCTIONS = AGGREGATES | _WINDOWS | _SCALARS


def check(statement: Node) -> None:
    """Raises `ForbiddenError` for whatever might reach beyond the published tables."""
    for node in nodes(statement):
        if "class" in node and node["class"] not in _EXPRESSIONS:
            raise ForbiddenError(f"Not authorized to use an expression of type {node['class']}")
        if str(node.get("type")).endswith("_NODE") and node["type"] not in _QUERIES:
            raise ForbiddenError("Only a SELECT statement is allowed")
        if "function_name" in node:
            name = ".".join(node["qualified_name"]["path"]).lower()
            if name not in _FUNCTIONS or node["function_name"].lower() != name:
                raise ForbiddenError(f"Not authorized to call function {name}")
        if node.get("from_table"):
            _check_source(node["from_table"])


def published_tables(statement: Node, resource_ids: Collection[str]) -> list[Node]:
    """Returns the references to resources. Raises `InvalidError` or `ForbiddenError` for any other table.

    The names of WITH clauses gain a prefix, so that none, out of its scope, can mean a table of DuckDB's own.
    """
    cte_names = _prefix_cte_names(statement)
    if not cte_names.isdisjoint(resource_ids):
        raise InvalidError("query", "A WITH clause cannot take the name of a resource.")
    published = []
    for table in of_type(statement, "BASE_TABLE"):
        *schema, name = table["qualified_name"]["path"]
        if not schema and name.lower() in cte_names:
            rename_table(table, f"with {name}")
        elif schema in ([], ["public"]) and name in resource_ids:
            published.append(table)
        elif schema not in ([], ["public"]) or name.lower().startswith(("pg_", "duckdb_", "sqlite_")):
            raise ForbiddenError("Not authorized to access system tables")
        else:
            raise InvalidError("query", f'relation "{name}" does not exist')
    return published


def _check_source(source: Node) -> None:
    if source["type"] not in _SOURCES:
        raise ForbiddenError("Only the published tables can be read")
    if source["type"] == "JOIN":
        _check_source(source["left"])
        _check_source(source["right"])


def _prefix_cte_names(statement: Node) -> set[str]:
    names = set()
    for node in list(nodes(statement)):
        if "cte_name" in node:
            node["cte_name"] = f"with {node['cte_name']}"
        for entry in node.get("cte_map", {}).get("map", ()):
            names.add(entry["key"].lower())
            entry["key"] = f"with {entry['key']}"
    return names
