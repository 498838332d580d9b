"""Loads the settlement terms: those that come with the package, or an edited copy."""

import tomllib
from importlib import resources
from pathlib import Path

from pydantic import ValidationError

from reserve_auction.formats.folders import read_file
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.rules.terms import Terms


def load_terms(rulebook: Rulebook, path: Path | None = None) -> Terms:
    """Raises `Refusal` if the file at `path` is faulty."""
    packaged = resources.files("reserve_auction") / "rulebooks" / "settlement" / "terms.toml"
    name = str(path or packaged.name)
    try:
        content = tomllib.loads((read_file(path) if path else packaged.read_bytes()).decode("utf-8-sig"))
        return Terms.model_validate(content | {"day_starts": rulebook.day_starts})
    except ValidationError as error:
        raise Refusal(
            Fault(f"a valid {'.'.join(map(str, problem['loc'])) or 'file'}: {problem['msg']}", file=name)
            for problem in error.errors()
        ) from None
    except (ValueError, RecursionError) as error:
        raise Refusal([Fault(f"valid TOML in UTF-8. {error}", file=name)]) from None
