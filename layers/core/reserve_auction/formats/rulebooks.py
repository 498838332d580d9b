"""Loads a rulebook: one that comes with the package, or a TOML file."""

import re
import tomllib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from reserve_auction.formats.tabular.table_limits import UnreadableError
from reserve_auction.formats.tabular.text_files import open_text
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook, Service

DEFAULT_RULEBOOK = "eac"
_BASE = "based_on"
_BASES = (DEFAULT_RULEBOOK, "br-2022")
_MAX_BYTES = 2**16
_PLAIN_REASONS = {
    "tuple_type": "it must be a list, as [[services]] and products = [...] are",
    "too_short": "it must not be empty",
}


def load_rulebook(name_or_path: str = DEFAULT_RULEBOOK) -> Rulebook:
    """Loads a packaged rulebook or a TOML file. Raises `Refusal` if it is missing or faulty."""
    if name_or_path in packaged_files():
        return _packaged_rulebook(name_or_path)
    try:
        with Path(name_or_path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError):
        expected = f"a rulebook: {', '.join(packaged_files())}, or the path of a TOML file"
        raise Refusal([Fault(expected, value=name_or_path)]) from None
    try:
        text = open_text(data, _MAX_BYTES).open().read()
    except UnreadableError:
        expected = f"a TOML file in UTF-8, of at most {_MAX_BYTES:,} bytes"
        raise Refusal([Fault(expected, file=name_or_path)]) from None
    text = re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ").removesuffix("\x1a")
    rulebook = _from_toml(text, name_or_path)
    if rulebook.eligibility not in (known := packaged_files("eligibility")):
        expected = f"for eligibility one of {', '.join(known)}"
        raise Refusal([Fault(expected, value=rulebook.eligibility, file=name_or_path)])
    return rulebook


def parse_rulebook(content: object, file: str) -> Rulebook:
    """Builds a rulebook from the plain values of a TOML or JSON document."""
    try:
        return Rulebook.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
        # A list whose only entries are faulty is also reported as too short, which would mislead.
        raise Refusal(
            _fault(problem, file)
            for problem in problems
            if problem["type"] != "too_short" or not problem["input"]
        ) from None


def changed_settings(rulebook: Rulebook) -> tuple[str, ...]:
    """Returns the settings that differ from the packaged rulebook of the same name, if there is one."""
    if rulebook.name not in packaged_files():
        return ()
    packaged = _packaged_rulebook(rulebook.name)
    return tuple(name for name in Rulebook.model_fields if getattr(rulebook, name) != getattr(packaged, name))


def _fault(problem: ErrorDetails, file: str) -> Fault:
    setting = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])[1:]
    if problem["type"] == "missing":
        return Fault(f"a setting {setting}", file=file)
    if problem["type"] == "extra_forbidden":
        return Fault("only the settings that a rulebook has", value=setting, file=file)
    value = None if isinstance(problem["input"], dict | list) else str(problem["input"])
    reason = problem["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    reason = _PLAIN_REASONS.get(problem["type"], reason)
    return Fault(f"a valid {setting or 'rulebook'}: {reason}", value=value, file=file)


@cache
def packaged_files(*folder: str) -> dict[str, str]:
    """Returns the text of each TOML file in the package's `rulebooks`, or in a folder of that, by name."""
    found = resources.files("reserve_auction").joinpath("rulebooks", *folder).iterdir()
    files = sorted(found, key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in files
        if file.name.endswith(".toml")
    }


@cache
def _packaged_rulebook(name: str) -> Rulebook:
    rulebook = _from_toml(packaged_files()[name], f"{name}.toml")
    if rulebook.name != name:  # A stack is deployed by file name, and stores data by rulebook name.
        raise Refusal([Fault(f"the name {name}, as the file has", value=rulebook.name, file=f"{name}.toml")])
    return rulebook


def _from_toml(text: str, file: str) -> Rulebook:
    content = _parse_toml(text, file)
    if (base := content.pop(_BASE, None)) is None:
        return parse_rulebook(content, file)
    if base not in _BASES:
        raise Refusal([Fault(f"for {_BASE} one of {', '.join(_BASES)}", value=str(base), file=file)])
    if content.get("name", base) in _BASES:
        raise Refusal(
            [Fault(f"a name of its own, so that its results are not taken for {base}'s", file=file)]
        )
    settings = _parse_toml(packaged_files()[base], file)
    _check_new_services(content.get("services"), settings["services"], file)
    return parse_rulebook(_merged(settings, content), file)


def _check_new_services(services: Any, known: list[dict[str, Any]], file: str) -> None:
    """Refuses a service that is neither known nor complete, since its name is probably misspelt."""
    names = [service["name"] for service in known]
    needed = [name for name, field in Service.model_fields.items() if field.is_required()]
    for service in services if _is_service_list(services) else ():
        if service["name"] not in names and (lacking := [name for name in needed if name not in service]):
            expected = f"the name of a service ({', '.join(names)}), or for a new one {', '.join(lacking)}"
            raise Refusal([Fault(expected, value=service["name"], file=file)])


def _parse_toml(text: str, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise Refusal([Fault(f"valid TOML. {error}", file=file)]) from None


def _merged(base: Any, changes: Any) -> Any:
    """Applies changes to a table, or to a service of the same name, setting by setting. Others are added."""
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    if _is_service_list(base) and _is_service_list(changes):
        unchanged = {service["name"]: service for service in base}
        changed = [_merged(unchanged.pop(service["name"], None), service) for service in changes]
        places = {service["name"]: place for place, service in enumerate(base)}
        return sorted([*unchanged.values(), *changed], key=lambda each: places.get(each["name"], len(places)))
    return changes


def _is_service_list(value: object) -> bool:
    return isinstance(value, list) and all(
        isinstance(each, dict) and isinstance(each.get("name"), str) for each in value
    )
