"""Loads the eligibility parameters that come with the package."""

import tomllib
from functools import cache

from reserve_auction.formats.rulebooks import DEFAULT_RULEBOOK, packaged_files
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.registration.eligibility import Eligibility


@cache
def load_eligibility(name: str = DEFAULT_RULEBOOK) -> Eligibility:
    """Reads the file of that name in rulebooks/eligibility. Raises `Refusal` if there is none."""
    files = packaged_files("eligibility")
    if name not in files:
        raise Refusal([Fault(f"eligibility parameters: {', '.join(sorted(files))}", value=name)])
    return Eligibility.model_validate(tomllib.loads(files[name]))
