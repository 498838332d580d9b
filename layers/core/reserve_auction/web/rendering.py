"""Renders a package's Jinja templates. Everything is escaped, so users' text stays text."""

from datetime import date, datetime
from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from reserve_auction.market.calendar import LONDON
from reserve_auction.market.money import format_pence, format_pounds, pounds

INDEX = "index.html"
PAGE_FORMAT_VERSION = 1
"""Stated in every page. A stored page is never rendered again, so the portal must go on serving old ones."""


def render(package: str, template: str, /, **values: object) -> bytes:
    """Renders one of `package`'s templates, which can extend `page.html` and import `macros.html`."""
    return _environment(package).get_template(template).render(values).encode()


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals["format_version"] = PAGE_FORMAT_VERSION
    environment.filters.update(
        money=format_pounds,
        pence_as_money=format_pence,
        price=pounds,
        number="{:,}".format,
        date=_date,
        long_date=_long_date,
        short_date=_short_date,
        london=_london_time,
        size=_file_size,
    )
    return environment


def _date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _long_date(day: date) -> str:
    return f"{day:%A} {_date(day)}"


def _short_date(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b %Y}"


def _london_time(instant: datetime) -> str:
    local = instant.astimezone(LONDON)
    return f"{_short_date(local)}, {local:%H:%M %Z}"


def _file_size(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:.1f} MB" if size_bytes >= 1e6 else f"{max(1, round(size_bytes / 1e3))} kB"
