"""Fills the templates. Everything is escaped, so users' text stays text."""

from datetime import date, datetime
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from reserve_auction.market.calendar import LONDON
from reserve_auction.market.money import format_pounds, pounds

INDEX = "index.html"
PAGE_FORMAT_VERSION = 1


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(values).encode()


def _long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def _short_date(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b %Y}"


def _london(instant: datetime) -> str:
    local = instant.astimezone(LONDON)
    return f"{_short_date(local)}, {local:%H:%M %Z}"


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:.1f} MB" if size_bytes >= 1e6 else f"{max(1, round(size_bytes / 1e3))} kB"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals["format_version"] = PAGE_FORMAT_VERSION
    environment.filters.update(
        money=format_pounds,
        price=pounds,
        number="{:,}".format,
        long_date=_long_date,
        short_date=_short_date,
        london=_london,
        size=_size,
    )
    return environment
