"""The package and its resources. Their ids are the same in every deployment, and must never change."""

from typing import NamedTuple

from reserve_auction.formats.dictionary import TABLES, Table
from reserve_auction.portal.errors import NotFoundError

PACKAGE_NAME = "eac-auction-results"
PACKAGE_ID = "5b051732-f668-4066-8cf9-b515b6115f04"
CSV = "text/csv; charset=utf-8"
PARQUET = "application/vnd.apache.parquet"

# For the latest day, and for the whole history.
_IDS = {
    "results_summary": ("25007215-1d99-4531-a01d-7fa8d5a3770f", "13eb7d37-64fb-4c92-9399-6d4bc070ef13"),
    "results_by_unit": ("a1a9b060-f9c8-4a72-99a5-bfd010df26c3", "ea11109b-f41c-4c6c-9502-5b48881cba55"),
    "sell_orders": ("1c8a0753-4de6-49c9-abed-7a79a81c2447", "fbc17ab5-2212-46a7-b262-3a9ba7d05a9c"),
    "buy_orders": ("fc9e4d80-d809-4e8d-bbba-5d502b16938f", "e9d36bee-7c03-4c8c-a4a1-23f2cadc77ff"),
}


class Resource(NamedTuple):
    id: str
    table: Table
    daily: bool
    """Whether it holds only the latest day."""

    @property
    def name(self) -> str:
        """As on NESO's portal, because scripts pick resources by these exact names."""
        return f"NESO Response-Reserve {'Daily ' if self.daily else ''}{self.table.title}"

    @property
    def file_name(self) -> str:
        return f"{'daily_' if self.daily else ''}{self.table.name}.csv"


RESOURCES = {
    resource_id: Resource(resource_id, TABLES[name], daily)
    for name, ids in _IDS.items()
    for resource_id, daily in zip(ids, (True, False), strict=True)
}


def resource_named(resource_id: str) -> Resource:
    if resource_id not in RESOURCES:
        raise NotFoundError(f'Resource "{resource_id}" was not found.')
    return RESOURCES[resource_id]


def ids_by_title() -> dict[str, tuple[str, str]]:
    return {TABLES[name].title: ids for name, ids in _IDS.items()}
