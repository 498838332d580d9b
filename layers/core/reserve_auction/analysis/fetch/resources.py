"""Tells from the name of one of NESO's resources which table it holds, and for which service days."""

import re
from datetime import date, timedelta
from enum import Enum, auto
from typing import NamedTuple

from reserve_auction.analysis.fetch.ckan import ListedResource, Package
from reserve_auction.formats.reports.dictionary import TABLES

PACKAGE = "eac-auction-results"
_TABLE_OF_TITLE = {table.title.lower(): name for name, table in TABLES.items()}
# Case, punctuation and the operator's name may change. "Balancing-Reserve" is another auction.
_NAME = re.compile(
    rf"((neso|ngeso|eso) )?response (and )?reserve (?P<daily>daily )?(?P<title>{'|'.join(_TABLE_OF_TITLE)})"
    r"( (fy ?(?P<financial_year>20\d\d)|(?P<year>20\d\d) ?(?P<month>0[1-9]|1[0-2]))( archived?)?)?"
)


class Scope(Enum):
    DAILY = auto()
    """The latest auction."""
    CURRENT = auto()
    """The days that are in no archive yet."""
    ARCHIVE = auto()


class Resource(NamedTuple):
    listed: ListedResource
    table: str
    scope: Scope
    first_day: date = date.min
    last_day: date = date.max

    @property
    def name(self) -> str:
        return self.listed.name or ""

    @property
    def is_dump(self) -> bool:
        """Whether the datastore writes it as it is sent, so that its length is not known beforehand."""
        return "/datastore/dump/" in (self.listed.url or "")


def recognise(listed: ListedResource) -> Resource | None:
    words = " ".join(re.findall(r"[a-z0-9]+", (listed.name or "").lower()))
    if not listed.url or not (found := _NAME.fullmatch(words)):
        return None
    table = _TABLE_OF_TITLE[found["title"]]
    if found["financial_year"]:
        year = int(found["financial_year"])
        return Resource(listed, table, Scope.ARCHIVE, date(year, 4, 1), date(year + 1, 3, 31))
    if found["month"]:
        first = date(int(found["year"]), int(found["month"]), 1)
        last = (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
        return Resource(listed, table, Scope.ARCHIVE, first, last)
    return Resource(listed, table, Scope.DAILY if found["daily"] else Scope.CURRENT)


def resources_of(package: Package) -> list[Resource]:
    """Returns the resources in order of their days. Of two for the same days, the later upload is first."""
    newest_first = sorted(package.resources, key=lambda listed: listed.last_modified or "", reverse=True)
    return sorted(filter(None, map(recognise, newest_first)), key=lambda resource: resource.first_day)
