"""Warns of rows that cannot be what they say: of a unit that nobody knows, or far beyond a unit's size."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.headings import normalise_heading
from reserve_auction.settlement.evidence.coverage import Coverage
from reserve_auction.settlement.rules.lines import shown

MAX_UNIT_MW = 2000
"""No unit in Great Britain is as large."""
_MAX_TIMES_CAPACITY = 100
"""A large set may offer a small part of itself, so only kW given for MW goes beyond this."""
_NAMES_SHOWN = 5
_MIN_SIMILARITY = 0.8


def warn_of_size(file: Coverage, capacities_mw: Mapping[str, int]) -> None:
    """Warns of the first unit with a level that looks like kW, going by its registered capacity if known."""
    for unit, peak in file.peaks.items():
        capacity = capacities_mw.get(unit)
        if abs(peak.mw) > min(MAX_UNIT_MW, _MAX_TIMES_CAPACITY * (capacity or MAX_UNIT_MW)):
            size = f"its registered {capacity:,} MW" if capacity else "the size of any unit"
            cause = (
                f"{unit} reaches {shown(peak.mw, 'MW')}, far beyond {size}. It is read as MW. If the numbers"
                " are kW, add (kW) to their heading"
            )
            warn(replace(file.warning(cause), row=peak.row))
            return


def warn_of_unknown_units(file: Coverage, unknown: Iterable[str], known: Collection[str]) -> None:
    """Warns of the units whose rows are not used, each with the known unit that it nearly matches."""
    if not (names := sorted(unknown, key=file.first_rows.__getitem__)):
        return
    listed = [
        f"{name} (is it {meant}?)" if (meant := closest_name(name, known)) else name
        for name in names[:_NAMES_SHOWN]
    ]
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if names[_NAMES_SHOWN:] else ""
    cause = f"rows are not used for unknown units: {', '.join(listed)}{more}. Names must match exactly"
    warn(file.warning(cause, names[0]))


def closest_name(name: str, known: Iterable[str]) -> str | None:
    """Finds the known name that differs from this one only by case, punctuation or a typing error."""
    names = {normalise_heading(each): each for each in known}
    near = get_close_matches(normalise_heading(name), names, n=1, cutoff=_MIN_SIMILARITY)
    return names[near[0]] if near else None
