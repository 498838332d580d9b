"""The actions that describe the package and its resources."""

import re
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Any

from reserve_auction.portal.catalogue import Catalogue
from reserve_auction.portal.ckan.parameters import ActionParameters
from reserve_auction.portal.errors import NotFoundError, SearchQueryError
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.site import Site

_TERM = re.compile(r'(?P<sign>[+-]?)((?P<field>[\w*]+):)?(?P<words>"[^"]*"|\S+)')


def package_list(site: Site, parameters: ActionParameters) -> list[str]:
    """The names of the packages. Takes limit and offset."""
    return [site.package.name][parameters.count("offset", 0) :][: parameters.count("limit", 0) or None]


def package_show(site: Site, parameters: ActionParameters) -> dict[str, Any]:
    """A package and its resources. Takes id, which may be its name."""
    wanted = parameters.text("name_or_id" if "name_or_id" in parameters.names else "id")
    if wanted not in (site.package.name, site.package.id):
        raise NotFoundError("Package was not found.")
    return _package(site)


def package_search(site: Site, parameters: ActionParameters) -> dict[str, Any]:
    """The packages that have every word. Takes q, fq, rows and start."""
    package = _package(site)
    queries = [parameters.text("q", ""), parameters.text("fq", ""), *parameters.texts("fq_list")]
    found = [package] if all(_matches(package, query) for query in queries) else []
    return {
        "count": len(found),
        "facets": {},
        "results": found[parameters.count("start", 0) :][: parameters.count("rows", 10)],
        "sort": parameters.text("sort", "score desc, metadata_modified desc"),
        "search_facets": {},
    }


def resource_show(site: Site, parameters: ActionParameters) -> dict[str, Any]:
    """A resource, with the address of its CSV file. Takes id."""
    return _resource(site, site.package.resource(parameters.text("id")), site.catalogue())


def _package(site: Site) -> dict[str, Any]:
    package, catalogue = site.package, site.catalogue()
    return {
        "id": package.id,
        "name": package.name,
        "title": package.title,
        "notes": package.notes,
        "type": "dataset",
        "state": "active",
        "private": False,
        "url": f"{site.url}/",
        "metadata_created": _time(catalogue.root.created),
        "metadata_modified": _time(catalogue.root.modified),
        **dict.fromkeys(("author", "maintainer", "license_id", "license_title", "organization", "owner_org")),
        "num_resources": len(package.resources),
        "resources": [_resource(site, resource, catalogue) for resource in package.resources.values()],
        "num_tags": len(package.tags),
        "tags": [{"name": tag, "display_name": tag, "state": "active"} for tag in package.tags],
        "groups": [],
        "extras": [],
    }


def _resource(site: Site, resource: Resource, catalogue: Catalogue) -> dict[str, Any]:
    latest = catalogue.latest() if resource.daily else None
    table = latest.tables[resource.table.name] if latest else None
    modified = _time(latest.versions[-1].published if latest else catalogue.root.modified)
    url = f"{site.url}/dataset/{site.package.id}/resource/{resource.id}/download/{resource.file_name}"
    return {
        "id": resource.id,
        "package_id": site.package.id,
        "name": resource.name,
        "description": f"{resource.table.meaning} {'Latest day' if resource.daily else 'All days'}.",
        "format": "CSV",
        "mimetype": "text/csv",
        "url": url,
        "url_type": "upload",
        "datastore_active": True,
        "state": "active",
        "position": list(site.package.resources).index(resource.id),
        "created": _time(catalogue.root.created),
        "last_modified": modified,
        "metadata_modified": modified,
        "size": table.csv_bytes if table else None,
        "hash": table.csv_hash if table else "",
    }


def _time(instant: datetime | None) -> str | None:
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f") if instant else None


def _matches(package: dict[str, Any], query: str) -> bool:
    """Tests a query in the simple part of Solr's syntax: words, phrases, `field:word`, `*`, `-`, AND, OR."""
    if query.count('"') % 2:
        raise SearchQueryError("a quote is not closed")
    fields = {name: str(package[name]) for name in ("id", "name", "title", "notes", "state")} | {
        "tags": " ".join(tag["name"] for tag in package["tags"]),
        "res_name": " ".join(resource["name"] for resource in package["resources"]),
        "res_description": " ".join(resource["description"] for resource in package["resources"]),
        "res_format": "CSV",
        "type": "dataset",
        "dataset_type": "dataset",
    }
    return any(
        all(_has_term(fields, term) for term in _TERM.finditer(option) if term[0] != "AND")
        for option in query.split(" OR ")
    )


def _has_term(fields: dict[str, str], term: re.Match[str]) -> bool:
    text = (
        " ".join(fields.values()) if term["field"] in (None, "*", "text") else fields.get(term["field"], "")
    )
    have = set(re.findall(r"[a-z0-9]+", text.lower()))
    wanted = re.findall(r"[a-z0-9*]+", term["words"].lower())
    found = all(any(fnmatchcase(word, each) or word == f"{each}s" for word in have) for each in wanted)
    return found != (term["sign"] == "-")
