"""One request's use of the engine, under one deadline."""

import copy
import json
import time
from functools import cached_property

from reserve_auction.portal.errors import ForbiddenError, InvalidError
from reserve_auction.portal.sql.engine import Engine, Row
from reserve_auction.portal.sql.quoting import literal
from reserve_auction.portal.sql.tree import Node

MAX_CHARACTERS = 100_000


class Session:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.deadline = time.monotonic() + engine.limits.seconds

    def rows(self, sql: str, max_rows: int = 1) -> list[Row]:
        """Runs a statement that reads no table, and returns its rows."""
        return list(self._engine.run(sql, self.deadline, max_rows).rows)

    def parse(self, sql: str) -> Node:
        """Returns the tree of one SELECT statement. Anything else is refused."""
        if len(sql) > MAX_CHARACTERS:
            raise InvalidError("query", f"Query is over {MAX_CHARACTERS:,} characters.")
        if "\0" in sql or sql.encode(errors="replace").decode() != sql:
            raise InvalidError("query", "Query holds a character that is not text.")
        parsed = json.loads(self.rows(f"SELECT json_serialize_sql({literal(sql)})")[0][0])
        if parsed["error"] and parsed["error_type"] == "not implemented":
            raise ForbiddenError("Only one SELECT statement is allowed")
        if parsed["error"]:
            raise InvalidError("query", parsed["error_message"])
        if len(parsed["statements"]) != 1:
            raise InvalidError("query", "Query is not a single statement.")
        statement: Node = parsed["statements"][0]
        return statement

    def sql_of(self, statement: Node) -> str:
        tree = json.dumps({"error": False, "statements": [statement]}, ensure_ascii=False)
        return str(self.rows(f"SELECT json_deserialize_sql({literal(tree)})")[0][0])

    def expression_sql(self, expression: Node) -> str:
        statement = copy.deepcopy(self._bare_select)
        statement["node"]["select_list"] = [expression]
        return self.sql_of(statement).removeprefix("SELECT ")

    @cached_property
    def _bare_select(self) -> Node:
        return self.parse("SELECT 1")
