"""The portal's own pages: the front page, a month of the archive, and the bar above a served report."""

import html
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from pydantic import BaseModel

from reserve_auction.market.designs import Design
from reserve_auction.portal.pages.design_wording import DESIGN_WORDING
from reserve_auction.portal.pages.figures import Headline
from reserve_auction.portal.pages.time_charts import history_chart
from reserve_auction.web.rendering import render

_BAR_PLACEHOLDER = b"<!--portal-->"


class Version(BaseModel, frozen=True):
    """A report as first published, or as revised."""

    revision: int
    published: datetime
    reason: str | None


class ListedDay(NamedTuple):
    headline: Headline
    versions: Sequence[Version]
    address: str
    """Like every address here, relative to the portal's root."""


class OpenGate(NamedTuple):
    service_day: date
    closes: datetime
    address: str
    linking_notice: str | None
    """The address of the notice in force."""
    links: Sequence[tuple[str, str]]
    """Each link's product and times."""
    notices: Sequence[str]
    """The addresses of the operator's announcements."""


class Gates(NamedTuple):
    open: list[OpenGate]
    requirements: dict[date, str]
    """The address of each requirement that was disclosed when its gate closed (BR 6.3)."""


class ArchiveMonth(NamedTuple):
    first_day: date
    days: int
    address: str


class Dataset(NamedTuple):
    name: str
    heading: str
    design: Design
    ids: Mapping[str, Sequence[str]]
    """The resource ids for the latest day and for the whole history, by each table's title."""


def front_page(
    gates: Gates,
    recent: Sequence[ListedDay],
    months: Sequence[ArchiveMonth],
    dataset: Dataset,
    now: datetime,
) -> bytes:
    """Renders the front page. `recent` is oldest first."""
    headlines = [day.headline for day in recent]
    products = dict.fromkeys(
        product for day in headlines for product, price in day.mean_prices.items() if price is not None
    )
    charts = {product: history_chart(product, headlines) for product in products}
    return render(
        __package__,
        "front.html",
        gates=gates,
        recent=recent,
        charts=charts,
        months=months,
        dataset=dataset,
        traits=dataset.design.traits,
        wording=DESIGN_WORDING[dataset.design],
        now=now,
    )


def archive_page(days: Sequence[ListedDay], root: str) -> bytes:
    """Renders one month of the archive. `root` is the path from the page to the portal's root."""
    products = dict.fromkeys(product for day in days for product in day.headline.mean_prices)
    return render(__package__, "archive.html", days=days, products=products, root=root)


def missing_page(root: str, message: str) -> bytes:
    return render(__package__, "missing.html", root=root, message=message)


def with_navigation(page: bytes, root: str, day: ListedDay | None, revision: int) -> bytes:
    """Adds a bar with what a stored page cannot know: the way to the front page, and any later revision.

    The bar takes its style from the stored page, which an earlier release may have written.
    """
    return page.replace(
        _BAR_PLACEHOLDER, render(__package__, "bar.html", root=root, day=day, revision=revision), 1
    )


def with_base_url(page: bytes, root: str) -> bytes:
    """Makes the links of the front page work even where its address lacks the last slash."""
    return page.replace(b"<head>", f'<head><base href="{html.escape(root)}">'.encode(), 1)
