"""The actions that read rows."""

import io
import json
from urllib.parse import urlencode

from reserve_auction.portal.ckan.parameters import ActionParameters
from reserve_auction.portal.ckan.selection import SELECTION_PARAMETERS, Selection
from reserve_auction.portal.ckan.writers import describe, write_delimited
from reserve_auction.portal.site import Site
from reserve_auction.portal.sql.engine import Row
from reserve_auction.portal.sql.query import Query

_PAGING_PARAMETERS = ("limit", "offset", "include_total", "total_estimation_threshold", "records_format")


def datastore_search(site: Site, parameters: ActionParameters) -> dict[str, object]:
    """Rows of a resource. Takes resource_id, filters, q, plain, fields, sort, distinct, limit, offset,
    include_total and records_format."""
    resource = site.package.resource(parameters.text("id" if "id" in parameters.names else "resource_id"))
    parameters.allow_only("id", "resource_id", *SELECTION_PARAMETERS, *_PAGING_PARAMETERS)
    selection, query = Selection(resource, parameters), Query(site, site.catalogue())
    limit, offset = (
        min(parameters.count("limit", 100), site.engine.limits.rows),
        parameters.count("offset", 0),
    )
    layout = parameters.choice("records_format", ("objects", "lists", "csv", "tsv"))
    include_total = parameters.flag("include_total", True)
    rows = query.collect(selection.rows(query, limit, offset))
    result = parameters.values | {
        "resource_id": resource.id,
        "include_total": include_total,
        "limit": limit,
        "records_format": layout,
        "total_estimation_threshold": None,
        "records": _records(selection, rows, layout),
        "fields": [describe(column) for column in selection.fields],
        "_links": _links(parameters, limit, offset),
    }
    read = {
        "offset": offset,
        "filters": parameters.mapping("filters"),
        "distinct": parameters.flag("distinct"),
    }
    result |= {name: value for name, value in read.items() if name in parameters.names}
    if include_total:
        is_last_page = len(rows) < limit and bool(rows or not offset)
        total = offset + len(rows) if is_last_page else selection.total(query)
        result |= {"total": total, "total_was_estimated": False}
    return result


def datastore_search_sql(site: Site, parameters: ActionParameters) -> dict[str, object]:
    """One SELECT statement, in PostgreSQL's dialect, whose tables are resource ids. Takes sql."""
    sql, max_rows = parameters.text("sql"), site.engine.limits.rows
    query = Query(site, site.catalogue())
    fields, found = query.run(sql, max_rows + 1)
    rows, names = query.collect(found), [field.id for field in fields]
    result: dict[str, object] = {
        "sql": sql,
        "records": [dict(zip(names, row, strict=True)) for row in rows[:max_rows]],
        "fields": [field._asdict() for field in fields],
    }
    if len(rows) > max_rows:
        warning = f"Only the first {max_rows:,} rows are here. Page with ORDER BY, LIMIT and OFFSET."
        result |= {"records_truncated": True, "warning": warning}
    return result


def _records(selection: Selection, rows: list[Row], layout: str) -> object:
    if layout == "objects":
        names = [column.name for column in selection.fields]
        return [dict(zip(names, row, strict=True)) for row in rows]
    if layout == "lists":
        return rows
    write_delimited(text := io.StringIO(), layout, selection.fields, rows)
    return text.getvalue()


def _links(parameters: ActionParameters, limit: int, offset: int) -> dict[str, str]:
    """Returns the paging links. As in CKAN there is always a `next`: the last page is the empty one."""
    kept = {name: _as_query_value(value) for name, value in parameters.values.items() if name != "offset"}
    offsets = {"start": {}, "next": {"offset": offset + limit}}
    if offset > limit:
        offsets["prev"] = {"offset": offset - limit}
    return {
        name: f"/api/3/action/datastore_search?{urlencode(kept | position, errors='replace')}"
        for name, position in offsets.items()
    }


def _as_query_value(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return value if isinstance(value, str) else json.dumps(value)
