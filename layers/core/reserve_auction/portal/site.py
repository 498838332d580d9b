"""The buckets, caches and SQL engine of the portal's function, built from its settings in template.yaml."""

import os
from dataclasses import dataclass, field
from functools import cache

from pydantic import BaseModel, ConfigDict

from reserve_auction.aws.web_buckets import WebBucket, connect_s3
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.portal.catalogue import Catalogue, CatalogueMonth, read_catalogue
from reserve_auction.portal.resources import Package, package_of
from reserve_auction.portal.sql.engine import Engine
from reserve_auction.portal.sql.local_copies import LocalCopies
from reserve_auction.portal.temp_folder import TempFolder


class PortalSettings(BaseModel):
    """Each is an environment variable of the same name in capitals."""

    model_config = ConfigDict(frozen=True, alias_generator=str.upper)

    rulebook: str
    report_bucket: str
    download_bucket: str
    portal_url: str


@dataclass(frozen=True)
class Site:
    market: str
    """The rulebook's name, such as `eac`."""
    package: Package
    url: str
    """Without a trailing slash."""
    reports: WebBucket
    """The portal only reads it."""
    downloads: WebBucket
    """Dumps and long replies, kept for a day."""
    temp_folder: TempFolder
    copies: LocalCopies
    engine: Engine
    months: dict[str, CatalogueMonth] = field(default_factory=dict)
    """A cache of the catalogue's months, by key."""

    def catalogue(self) -> Catalogue:
        return read_catalogue(self.reports, self.market, self.months)

    def close(self) -> None:
        self.engine.close()
        self.temp_folder.close()


@cache
def current_site() -> Site:
    """Returns the running function's site, which is kept from one request to the next."""
    settings, s3 = PortalSettings.model_validate(dict(os.environ)), connect_s3()
    rulebook, temp_folder = load_rulebook(settings.rulebook), TempFolder()
    (tables := temp_folder.path / "tables").mkdir()
    return Site(
        market=rulebook.name,
        package=package_of(rulebook),
        url=settings.portal_url.rstrip("/"),
        reports=WebBucket(s3, settings.report_bucket),
        downloads=WebBucket(s3, settings.download_bucket),
        temp_folder=temp_folder,
        copies=LocalCopies(tables),
        engine=Engine(tables),
    )
