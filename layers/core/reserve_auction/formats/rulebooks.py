"""Loads a rulebook: one that comes with the package, or a TOML file."""

import re
import tomllib
from functools import cache
from importlib import resources
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from reserve_auction.formats.table_limits import UnreadableError
from reserve_auction.formats.text_files import survey_text
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook

DEFAULT_RULEBOOK = "eac"
_MOST_BYTES = 2**16


def load_rulebook(name_or_path: str = DEFAULT_RULEBOOK) -> Rulebook:
    """Raises `Refusal` if there is no such rulebook, or it is faulty."""
    if rulebook := _packaged().get(name_or_path):
        return rulebook
    try:
        with Path(name_or_path).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError):
        expected = f"a rulebook: {', '.join(_packaged())}, or the path of a TOML file"
        raise Refusal([Fault(expected, value=name_or_path)]) from None
    try:
        text = survey_text(data, _MOST_BYTES).open().read()
    except UnreadableError:
        expected = f"a TOML file in UTF-8, of at most {_MOST_BYTES:,} bytes"
        raise Refusal([Fault(expected, file=name_or_path)]) from None
    return _from_toml(re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ").removesuffix("\x1a"), name_or_path)


def parse_rulebook(content: object, file: str) -> Rulebook:
    """The rulebook in the plain values of a TOML or JSON document."""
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


def _fault(problem: ErrorDetails, file: str) -> Fault:
    setting = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])[1:]
    if problem["type"] == "missing":
        return Fault(f"a setting {setting}", file=file)
    if problem["type"] == "extra_forbidden":
        return Fault("only the settings that eac.toml has", value=setting, file=file)
    value = None if isinstance(problem["input"], dict | list) else str(problem["input"])
    reason = problem["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    return Fault(f"a valid {setting or 'rulebook'}: {reason}", value=value, file=file)


@cache
def _packaged() -> dict[str, Rulebook]:
    return {
        file.name.removesuffix(".toml"): _from_toml(file.read_text(encoding="utf-8"), file.name)
        for file in (resources.files("reserve_auction") / "rulebooks").iterdir()
        if file.name.endswith(".toml")
    }


def _from_toml(text: str, file: str) -> Rulebook:
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise Refusal([Fault(f"valid TOML. {error}", file=file)]) from None
    return parse_rulebook(content, file)
