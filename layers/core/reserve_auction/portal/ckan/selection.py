"""The rows that `datastore_search` or a dump asks for, as SQL."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal, InvalidOperation

from reserve_auction.formats.reports.dictionary import Column, ColumnType
from reserve_auction.portal.ckan.parameters import ActionParameters
from reserve_auction.portal.errors import InvalidError
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.sql.engine import Row
from reserve_auction.portal.sql.query import Query
from reserve_auction.portal.sql.quoting import identifier, literal
from reserve_auction.portal.sql.views import partitions_of

SELECTION_PARAMETERS = ("filters", "q", "plain", "language", "fields", "sort", "distinct")
ROW_ID = Column("_id", ColumnType.ID, "The row's number.")

_RANGES = {"eq": "=", "gt": ">", "gte": ">=", "lt": "<", "lte": "<="}
_SORT = re.compile(
    r'"?(?P<name>[^"\s]+)"?(\s+(?P<direction>asc|desc))?(\s+(?P<nulls>nulls\s+(first|last)))?', re.I
)
_WORD_BOUNDARY = r"[^\pL\pN]"


class Selection:
    def __init__(self, resource: Resource, parameters: ActionParameters) -> None:
        self._resource = resource
        self._columns = {column.name: column for column in (ROW_ID, *resource.table.columns)}
        self.fields = [
            self._column("fields", name)
            for name in dict.fromkeys(parameters.texts("fields") or self._columns)
        ]
        self._distinct = parameters.flag("distinct")
        self._conditions = [*self._filters(parameters.mapping("filters")), *self._text_search(parameters)]
        self._order = self._sort(parameters.texts("sort"))

    def rows_sql(self, limit: int, offset: int) -> str:
        return f"{self._select()} ORDER BY {', '.join(self._order)} LIMIT {limit} OFFSET {offset}"

    def rows(self, query: Query, limit: int, offset: int) -> Iterator[Row]:
        backwards = self._order[0].startswith('"_id" DESC')
        if self._conditions or self._distinct or not self._order[0].startswith('"_id"'):
            return query.run(self.rows_sql(limit, offset), limit).rows
        # Plain paging: the catalogue's counts say which days hold the page.
        needed, before, skipped = [], 0, 0
        for partition in partitions_of(self._resource, query.catalogue)[:: -1 if backwards else 1]:
            if before + partition.table.rows <= offset:
                skipped += partition.table.rows
            elif before < offset + limit:
                needed.append(partition)
            before += partition.table.rows
        return query.run(self.rows_sql(limit, offset - skipped), limit, needed).rows

    def total(self, query: Query) -> int:
        if not self._conditions and not self._distinct:
            return sum(partition.table.rows for partition in partitions_of(self._resource, query.catalogue))
        ((count,),) = query.run(f"SELECT count(*) FROM ({self._select()}) AS found", 1).rows
        return int(count)

    def _select(self) -> str:
        names = ", ".join(identifier(column.name) for column in self.fields)
        where = " AND ".join(f"({condition})" for condition in self._conditions) or "true"
        return (
            f"SELECT {'DISTINCT ' * self._distinct}{names} FROM {identifier(self._resource.id)} WHERE {where}"
        )

    def _column(self, parameter: str, name: str) -> Column:
        if name not in self._columns:
            raise InvalidError(parameter, f'field "{name}" not in table')
        return self._columns[name]

    def _filters(self, filters: Mapping[str, object]) -> Iterator[str]:
        for name, wanted in filters.items():
            column = self._column("filters", name)
            options = wanted if isinstance(wanted, list) else [wanted]
            values = [
                _value_sql(column, each)
                for each in options
                if each is not None and not isinstance(each, dict)
            ]
            tests = [f"{identifier(name)} IN ({', '.join(values)})"] if values else []
            tests += [_range_sql(column, each) for each in options if isinstance(each, dict)]
            tests += [f"{identifier(name)} IS NULL"] if None in options else []
            yield " OR ".join(tests) or "false"

    def _text_search(self, parameters: ActionParameters) -> Iterator[str]:
        """Yields the conditions for `q`: words to find anywhere in a row, or an object of words by field."""
        q = parameters.values.get("q", "")
        if isinstance(q, dict) or (isinstance(q, str) and q.lstrip().startswith("{")):
            searches = [([self._column("q", name)], words) for name, words in parameters.mapping("q").items()]
        else:
            searches = [(list(self._resource.table.columns), q)]
        for columns, words in searches:
            if not isinstance(words, str | int | float):
                raise InvalidError("q", f'invalid value "{words}"')
            text = f"lower(concat_ws(' ', {', '.join(map(_as_text, columns))}))"
            for pattern in _patterns(str(words), parameters.flag("plain", True)):
                yield f"regexp_matches({text}, {literal(pattern)})"

    def _sort(self, clauses: list[str]) -> list[str]:
        """Returns the ORDER BY terms. They break every tie, or pages could repeat and lose rows."""
        order = []
        for clause in clauses:
            if not (found := _SORT.fullmatch(clause)):
                raise InvalidError("sort", f'invalid value "{clause}"')
            column = self._column("sort", found["name"])
            if self._distinct and column not in self.fields:
                raise InvalidError("sort", f'with distinct, "{column.name}" must be among the fields')
            order.append(
                f"{identifier(column.name)} {(found['direction'] or 'asc').upper()} {found['nulls'] or ''}"
            )
        return order + [identifier(column.name) for column in (self.fields if self._distinct else [ROW_ID])]


def _value_sql(column: Column, value: object) -> str:
    if isinstance(value, str | int | float):
        if column.kind.ckan in ("text", "timestamp"):
            return literal(str(value).lower() if isinstance(value, bool) else str(value))
        try:
            number = Decimal(str(value))
        except InvalidOperation:
            number = Decimal("NaN")
        if number.is_finite() and abs(number.adjusted()) < 20:
            return f"{number:f}"
    raise InvalidError("filters", f'invalid value "{value}" for {column.name}')


def _range_sql(column: Column, bounds: Mapping[str, object]) -> str:
    if not bounds or not bounds.keys() <= _RANGES.keys():
        raise InvalidError("filters", f"a range takes {', '.join(_RANGES)}")
    name = identifier(column.name)
    return " AND ".join(f"{name} {_RANGES[op]} {_value_sql(column, value)}" for op, value in bounds.items())


def _as_text(column: Column) -> str:
    name = identifier(column.name)
    return f"""to_char({name}, 'YYYY-MM-DD"T"HH24:MI:SS')""" if column.kind is ColumnType.TIME else name


def _patterns(words: str, plain: bool) -> Iterator[str]:
    """Yields regular expressions that a row must all match. Unless `plain`, reads `&`, `|` and `:*`."""
    if plain:
        yield from map(_word_pattern, words.split())
    elif re.search(r"[!()<]", words) or ("&" in words and "|" in words):
        raise InvalidError("q", "with plain false, q takes words and prefixes joined by either & or |")
    else:
        for term in filter(str.strip, words.split("&")):
            options = (option.strip(" '") for option in term.split("|"))
            yield "|".join(
                _word_pattern(option.removesuffix(":*"), option.endswith(":*")) for option in options
            )


def _word_pattern(word: str, prefix: bool = False) -> str:
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word.lower())
    # A T ends a date as a space would.
    end = f"($|{_WORD_BOUNDARY}|t[0-9])" if word[-1:].isdigit() else f"($|{_WORD_BOUNDARY})"
    return f"(^|{_WORD_BOUNDARY}){escaped}{'' if prefix else end}"
