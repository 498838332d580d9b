"""Loads a rulebook: one that comes with the package, or a TOML file."""

import tomllib
from functools import cache
from importlib import resources
from pathlib import Path

from pydantic import ValidationError

from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook

DEFAULT_RULEBOOK = "eac"


def load_rulebook(name_or_path: str = DEFAULT_RULEBOOK) -> Rulebook:
    """Raises `Refusal` if there is no such rulebook, or it is faulty."""
    if rulebook := _packaged().get(name_or_path):
        return rulebook
    try:
        text = Path(name_or_path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError):
        expected = f"a rulebook: {', '.join(_packaged())}, or the path of a TOML file in UTF-8"
        raise Refusal([Fault(expected, value=name_or_path)]) from None
    return _from_toml(text, name_or_path)


def parse_rulebook(content: object, file: str) -> Rulebook:
    """The rulebook in the plain values of a TOML or JSON document."""
    try:
        return Rulebook.model_validate(content)
    except ValidationError as error:
        raise Refusal(
            Fault(f"a sound {'.'.join(map(str, problem['loc'])) or 'rulebook'}. {problem['msg']}", file=file)
            for problem in error.errors()
        ) from None


@cache
def _packaged() -> dict[str, Rulebook]:
    return {
        file.name.removesuffix(".toml"): _from_toml(file.read_text(encoding="utf-8"), file.name)
        for file in (resources.files("reserve_auction") / "rulebooks").iterdir()
        if file.name.endswith(".toml")
    }


def _from_toml(text: str, file: str) -> Rulebook:
    try:
        return parse_rulebook(tomllib.loads(text), file)
    except tomllib.TOMLDecodeError as error:
        raise Refusal([Fault(f"valid TOML. {error}", file=file)]) from None
