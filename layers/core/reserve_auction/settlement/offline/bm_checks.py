"""Warns of Elexon's rows that match no BM unit that is being settled."""

from collections import defaultdict
from collections.abc import Sequence

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import FileWarning
from reserve_auction.settlement.evidence.coverage import Coverage
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.unit_checks import closest_name, warn_of_unknown_units
from reserve_auction.settlement.rules.holdings import Holding


def warn_of_unmatched_bm_rows(
    files: Sequence[Coverage], holdings: Sequence[Holding], *, of_all_providers: bool
) -> None:
    """Warns of near misses, ambiguous ids and unused files. A reply may well have other units' rows too."""
    elexon_ids, national_grid_ids = defaultdict(set), defaultdict(set)
    for pair in (each for file in files for each in file.id_pairs):
        elexon_ids[pair.national_grid_id].add(pair.unit)
        national_grid_ids[pair.unit].add(pair.national_grid_id)
    known = {name for each in holdings if (name := each.details.bm_unit)}
    known |= {other for name in known for other in national_grid_ids[name]}
    wanted = {name for each in holdings if each.contracts and (name := each.details.bm_unit)}
    for name in sorted(each for each in wanted if len(elexon_ids[each]) > 1):
        cause = (
            f"Elexon pairs {name} with {' and '.join(sorted(elexon_ids[name]))}, so their rows are not used"
        )
        warn(FileWarning(f"{cause}. Give the id that is meant", EvidenceKind.UNITS.value, column="bmUnit"))
    present = {name for file in files for name in file.first_rows}
    # A sister unit's name is a near miss too, so one counts only if the wanted unit is absent.
    absent = {name for name in wanted if present.isdisjoint({name, *national_grid_ids[name]})}
    unused = []
    for file in files:
        if near := {name for name in file.first_rows.keys() - known if closest_name(name, absent)}:
            warn_of_unknown_units(file, near, wanted)
        elif of_all_providers and file.first_rows and known.isdisjoint(file.first_rows):
            unused.append(file)
    for file in unused[:1]:
        others = f", nor of {counted(len(unused) - 1, 'other file')} of bm" if unused[1:] else ""
        cause = (
            f"no row of this file is for a BM unit that is being settled{others}, so none is used: the"
            f" first is for {next(iter(file.first_rows))}. If that is a unit's other id, add Elexon's"
            " list of units"
        )
        warn(file.warning(cause))
