"""Loads the settlement terms: the package's or an edited copy, with the limits that registration shares."""

import tomllib
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from reserve_auction.formats.folders import read_file
from reserve_auction.formats.rulebooks import packaged_files
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.rules.terms import OTHER_KEYS, Terms

_LIMITS_FROM = "limits_from"
_SHARED_KEYS = ("bm_only", "max_notice_minutes", "max_bm_notice_minutes", "ramp_limit", *OTHER_KEYS)
_FIXED_KEYS = ("format_version", "day_starts", "response_products", "review", "later")
"""These, like the timetable, concern whole months or files and not one day's contracts."""


class _Change(BaseModel):
    """A later version of the terms, which states only what differs from the one before."""

    model_config = ConfigDict(extra="allow")

    effective_from: date
    published: date | None = None
    reserves: list[dict[str, Any]] = []
    payment: dict[str, Any] = {}

    @property
    def first_day(self) -> date:
        """The first service day whose contracts form after publication, on D-1, and are in effect (2.1)."""
        return max(self.effective_from, self.published + timedelta(days=2) if self.published else date.min)


class _Changes(BaseModel):
    changes: tuple[_Change, ...]


def load_terms(rulebook: Rulebook, path: Path | None = None) -> Terms:
    """Reads the terms at `path`, or else the package's. Raises `Refusal` if the file is faulty."""
    packaged = resources.files("reserve_auction") / "rulebooks" / "settlement" / "terms.toml"
    name = str(path or packaged.name)
    try:
        content = tomllib.loads((read_file(path) if path else packaged.read_bytes()).decode("utf-8-sig"))
        changes = _Changes.model_validate({"changes": content.pop("changes", ())}).changes
        if isinstance(reserves := content.get("reserves"), list):
            content["reserves"] = [_with_shared_limits(each, rulebook, name) for each in reserves]
        first = Terms.model_validate(content | {"day_starts": rulebook.day_starts})
        return first.model_copy(update={"later": tuple(_versions(first, changes, name))})
    except ValidationError as error:
        raise Refusal(
            Fault(f"a valid {'.'.join(map(str, problem['loc'])) or 'file'}: {problem['msg']}", file=name)
            for problem in error.errors()
        ) from None
    except (ValueError, RecursionError) as error:
        raise Refusal([Fault(f"valid TOML in UTF-8. {error}", file=name)]) from None


def _versions(terms: Terms, changes: Iterable[_Change], file: str) -> Iterator[tuple[date, Terms]]:
    for change in sorted(changes, key=lambda each: each.first_day):
        if faults := [Fault(text, file=file) for text in _change_faults(change, terms)]:
            raise Refusal(faults)
        content = terms.model_dump() | (change.model_extra or {})
        content["payment"] |= change.payment
        for own in change.reserves:
            reserve = next(each for each in content["reserves"] if each["name"] == own["name"])
            if isinstance(own.get("ramp_limit"), dict):
                own = own | {"ramp_limit": (reserve["ramp_limit"] or {}) | own["ramp_limit"]}
            for key in (key for key, other in OTHER_KEYS.items() if other in own):
                del reserve[key]
            reserve |= own
        terms = Terms.model_validate(content)
        yield change.first_day, terms


def _change_faults(change: _Change, terms: Terms) -> Iterator[str]:
    where = f"in the change from {change.effective_from}"
    fixed = [
        *(key for key in change.model_extra or () if key in _FIXED_KEYS),
        *(f"payment.{key}" for key in change.payment if key != "vat_percent"),
        *(key for own in change.reserves for key in own if key in ("positive", "negative")),
    ]
    for key in fixed:
        yield f"no {key} {where}: it cannot be dated"
    if change.payment and change.first_day.day != 1:
        yield f"the first day of a month {where}, since a month's invoice has one rate of VAT"
    names = [each.name for each in terms.reserves]
    if any(own.get("name") not in names for own in change.reserves):
        yield f"for each reserve {where} one of the names {', '.join(names)}"


def _with_shared_limits(reserve: Any, rulebook: Rulebook, file: str) -> Any:
    """Adds to a reserve's settings the limits that it takes from eligibility files. Its own settings win."""
    if not isinstance(reserve, dict) or _LIMITS_FROM not in reserve:
        return reserve
    own = {key: value for key, value in reserve.items() if key != _LIMITS_FROM}
    limits = _shared_limits(str(reserve.get("name")), reserve[_LIMITS_FROM], rulebook, file)
    if isinstance(own.get("ramp_limit"), dict):
        own["ramp_limit"] = limits.get("ramp_limit", {}) | own["ramp_limit"]
    return {key: value for key, value in limits.items() if OTHER_KEYS.get(key) not in own} | own


def _shared_limits(service: str, sources: object, rulebook: Rulebook, file: str) -> dict[str, Any]:
    """Takes the limits from the rulebook's own eligibility if `sources` lists it, or else from the first."""
    texts = packaged_files("eligibility")
    if not (isinstance(sources, list) and sources and all(str(each) in texts for each in sources)):
        expected = f"for {_LIMITS_FROM} a list of one or more of {', '.join(texts)}"
        raise Refusal([Fault(expected, value=str(sources), file=file)])
    source = rulebook.eligibility if rulebook.eligibility in sources else sources[0]
    services = tomllib.loads(texts[source])["services"]
    if service not in services:
        expected = f"a service of eligibility/{source}.toml, which {_LIMITS_FROM} names"
        raise Refusal([Fault(expected, value=service, file=file)])
    return {key: value for key, value in services[service].items() if key in _SHARED_KEYS}
