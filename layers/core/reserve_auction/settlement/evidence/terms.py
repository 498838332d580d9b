"""Loads the settlement terms: the package's or an edited copy, with the limits that registration shares."""

import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from reserve_auction.formats.folders import read_file
from reserve_auction.formats.rulebooks import packaged_files
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.rules.terms import OTHER_KEYS, Terms

_LIMITS_FROM = "limits_from"
_SHARED_KEYS = ("bm_only", "max_notice_minutes", "max_bm_notice_minutes", "ramp_limit", *OTHER_KEYS)


def load_terms(rulebook: Rulebook, path: Path | None = None) -> Terms:
    """Reads the terms at `path`, or else the package's. Raises `Refusal` if the file is faulty."""
    packaged = resources.files("reserve_auction") / "rulebooks" / "settlement" / "terms.toml"
    name = str(path or packaged.name)
    try:
        content = tomllib.loads((read_file(path) if path else packaged.read_bytes()).decode("utf-8-sig"))
        if isinstance(reserves := content.get("reserves"), list):
            content["reserves"] = [_with_shared_limits(each, rulebook, name) for each in reserves]
        return Terms.model_validate(content | {"day_starts": rulebook.day_starts})
    except ValidationError as error:
        raise Refusal(
            Fault(f"a valid {'.'.join(map(str, problem['loc'])) or 'file'}: {problem['msg']}", file=name)
            for problem in error.errors()
        ) from None
    except (ValueError, RecursionError) as error:
        raise Refusal([Fault(f"valid TOML in UTF-8. {error}", file=name)]) from None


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
    """Takes each limit from the first of `sources` that has it. The rulebook's own goes first, if listed."""
    texts = packaged_files("eligibility")
    if not (isinstance(sources, list) and sources and all(str(each) in texts for each in sources)):
        expected = f"for {_LIMITS_FROM} a list of one or more of {', '.join(texts)}"
        raise Refusal([Fault(expected, value=str(sources), file=file)])
    limits: dict[str, Any] = {}
    for source in sorted(sources, key=lambda each: each != rulebook.eligibility):
        services = tomllib.loads(texts[source])["services"]
        if service not in services:
            expected = f"a service of eligibility/{source}.toml, which {_LIMITS_FROM} names"
            raise Refusal([Fault(expected, value=service, file=file)])
        limits = {key: value for key, value in services[service].items() if key in _SHARED_KEYS} | limits
    return limits
