"""A BM unit's two ids: Elexon's, such as T_ABRBO-1, and the National Grid id, such as ABRBO-1.

The reference list pairs them, and so does a setting, or a row of the same day, that has both.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.evidence import BmSetting


@dataclass(frozen=True, kw_only=True)
class IdPair(BmSetting):
    """Says that `unit`, an id of Elexon's, has this National Grid id.

    Like any setting, it has the `dataset` that stated it, and the first time `at` which it is known to hold.
    """

    national_grid_id: str
    values: tuple[float, ...] = ()


class BmUnitIds:
    """Translates between the ids. A National Grid id that is paired with two of Elexon's is left unpaired."""

    def __init__(self, *sources: Iterable[IdPair]) -> None:
        """What a later source says of a National Grid id replaces what an earlier one says."""
        partners: dict[str, set[str]] = {}
        for pairs in sources:
            grouped = group_by(pairs, lambda pair: pair.national_grid_id)
            partners |= {name: {pair.unit for pair in own} for name, own in grouped.items()}
        elexon_ids = set().union(*partners.values())
        self._elexon_ids = {
            name: min(own) for name, own in partners.items() if len(own) == 1 and name not in elexon_ids
        }
        self._others = group_by(sorted(self._elexon_ids), self._elexon_ids.__getitem__)

    def canonical(self, name: str) -> str:
        """Returns Elexon's id of a unit if it is known, or else the id given."""
        return self._elexon_ids.get(name, name)

    def all_of(self, name: str) -> tuple[str, ...]:
        """Returns every id of a unit, with the canonical one first."""
        canonical = self.canonical(name)
        return canonical, *self._others.get(canonical, ())
