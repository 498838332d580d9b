"""A rulebook's CKAN package and resources. Their ids are the same in every deployment, and never change."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from uuid import UUID, uuid5

from reserve_auction.formats.reports.dictionary import TABLES, TableSchema
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.portal.errors import NotFoundError

_EAC = "eac"
"""The rulebook whose results NESO's portal has too."""
_EAC_PACKAGE_ID = UUID("5b051732-f668-4066-8cf9-b515b6115f04")
# For the latest day, and for the whole history.
_EAC_IDS = {
    "results_summary": ("25007215-1d99-4531-a01d-7fa8d5a3770f", "13eb7d37-64fb-4c92-9399-6d4bc070ef13"),
    "results_by_unit": ("a1a9b060-f9c8-4a72-99a5-bfd010df26c3", "ea11109b-f41c-4c6c-9502-5b48881cba55"),
    "sell_orders": ("1c8a0753-4de6-49c9-abed-7a79a81c2447", "fbc17ab5-2212-46a7-b262-3a9ba7d05a9c"),
    "buy_orders": ("fc9e4d80-d809-4e8d-bbba-5d502b16938f", "e9d36bee-7c03-4c8c-a4a1-23f2cadc77ff"),
}


class Resource(NamedTuple):
    id: str
    name: str
    table: TableSchema
    daily: bool
    """Whether it holds only the latest day."""

    @property
    def file_name(self) -> str:
        return f"{'daily_' if self.daily else ''}{self.table.name}.csv"


class Package(NamedTuple):
    id: str
    name: str
    title: str
    heading: str
    """The front page's heading."""
    notes: str
    tags: tuple[str, ...]
    resources: Mapping[str, Resource]
    """By id."""

    def resource(self, resource_id: str) -> Resource:
        if resource_id not in self.resources:
            raise NotFoundError(f'Resource "{resource_id}" was not found.')
        return self.resources[resource_id]

    def ids_by_title(self) -> dict[str, list[str]]:
        """Returns each table's two resource ids: for the latest day, and for the whole history."""
        ids: dict[str, list[str]] = {}
        for resource in self.resources.values():
            ids.setdefault(resource.table.title, []).append(resource.id)
        return ids


def package_of(rulebook: Rulebook) -> Package:
    """Returns the rulebook's package. No two share a name or an id, so no script takes one for another."""
    if rulebook.name == _EAC:
        return _eac_package()
    package_id = uuid5(_EAC_PACKAGE_ID, rulebook.name)
    ids = {
        name: [str(uuid5(package_id, f"{name}/{span}")) for span in ("daily", "history")] for name in TABLES
    }
    services = [service.name for service in rulebook.services]
    subject = " and ".join(filter(None, (", ".join(services[:-1]), services[-1])))
    tags = {re.sub(r"\W+", "-", name.lower()) for name in ("auction", rulebook.name, *services)}
    return Package(
        id=str(package_id),
        name=f"{rulebook.name}-auction-results",
        title=f"{subject} auction results ({rulebook.name})",
        heading=f"Daily {subject} auction ({rulebook.name})",
        notes=f"Orders, prices and contracts of this deployment's daily auction for {subject}, under the "
        f"{rulebook.name} rulebook. Times are UTC.",
        tags=tuple(sorted(tags)),
        resources=_resources(rulebook.name, ids),
    )


def _eac_package() -> Package:
    """Returns the package named as on NESO's portal, because scripts pick resources by these exact names."""
    return Package(
        id=str(_EAC_PACKAGE_ID),
        name="eac-auction-results",
        title="Enduring Auction Capability (EAC) auction results",
        heading="Daily response and reserve auction",
        notes="Orders, prices and contracts of the daily auction for frequency response and reserve, one of "
        "the ancillary services. Times are UTC. The resources have the names and layouts of NESO's data "
        "portal, so that the same scripts work, but they are this deployment's results and not NESO's.",
        tags=("auction", "balancing-reserve", "dynamic-response", "eac", "quick-reserve", "slow-reserve"),
        resources=_resources("NESO Response-Reserve", _EAC_IDS),
    )


def _resources(series: str, ids: Mapping[str, Sequence[str]]) -> dict[str, Resource]:
    return {
        each: Resource(each, f"{series} {'Daily ' if daily else ''}{TABLES[name].title}", TABLES[name], daily)
        for name, pair in ids.items()
        for each, daily in zip(pair, (True, False), strict=True)
    }
