"""Finds the version of each bid-offer acceptance that stands, among repeats, pieces and corrections."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import combinations

from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.rules.evidence import BmSegment
from reserve_auction.settlement.rules.horizon import HALF_A_WATT

_EARLIEST = datetime.min.replace(tzinfo=UTC)
_ROUNDING_MW = 0.5
"""Elexon's levels are whole MW, so a ramp that is cut in two can be this far from the whole ramp."""

_Piece = list[BmSegment]
"""Rows that came one after another and join up in time, as one download's rows of an acceptance do."""


def standing_acceptances(rows: Iterable[BmSegment]) -> list[list[BmSegment]]:
    """Returns each acceptance's rows, in order of first issue. `rows` are in order of submission.

    A correction replaces the whole acceptance. It has a later time, or Elexon's flag, or it came later and
    disagrees. Rows that only repeat or continue an acceptance correct nothing.
    """
    by_number = group_by((row for row in rows if row.start < row.end), lambda row: row.number)
    return [_latest_version(own) for own in sorted(by_number.values(), key=_first_issued)]


def _first_issued(rows: Sequence[BmSegment]) -> tuple[datetime, int]:
    return min(row.issued or row.start for row in rows), rows[0].number


def _latest_version(rows: Sequence[BmSegment]) -> list[BmSegment]:
    versions = group_by(rows, lambda row: (row.issued or _EARLIEST, row.amended))
    pieces = _pieces(sorted(versions[max(versions)], key=lambda row: row.received or _EARLIEST))
    if not any(_disagree(one, other) for one, other in combinations(pieces, 2)):
        return [row for piece in pieces for row in piece]
    kept = pieces.pop()
    while piece := next((each for each in reversed(pieces) if _belongs(each, kept)), None):
        pieces.remove(piece)
        kept = piece + kept
    return kept


def _pieces(rows: Sequence[BmSegment]) -> list[_Piece]:
    """Splits rows into pieces, leaving out any piece that comes again later."""
    pieces: list[_Piece] = []
    for row in rows:
        if pieces and _continues(pieces[-1], row):
            pieces[-1].append(row)
        else:
            pieces.append([row])
    points = [{(row.start, row.end, row.from_mw, row.to_mw) for row in piece} for piece in pieces]
    return [piece for place, piece in enumerate(pieces) if points[place] not in points[place + 1 :]]


def _continues(piece: _Piece, row: BmSegment) -> bool:
    """Whether `row` is the next of a piece, which may run forwards or backwards in time."""
    first, last = piece[0], piece[-1]
    forwards = row.start == last.end and first.start <= last.start
    backwards = row.end == last.start and first.start >= last.start
    return row.received == last.received and (forwards or backwards)


def _belongs(piece: _Piece, kept: _Piece) -> bool:
    """Whether a piece meets the rows that are kept at the same level, and contradicts none."""
    meets = any(
        start <= end and _agree_at(start, one, other)
        for one in piece
        for other in kept
        for start, end in [_shared(one, other)]
    )
    return meets and not _disagree(piece, kept)


def _disagree(piece: _Piece, others: _Piece) -> bool:
    return any(
        start < end and not (_agree_at(start, one, other) and _agree_at(end, one, other))
        for one in piece
        for other in others
        for start, end in [_shared(one, other)]
    )


def _shared(one: BmSegment, other: BmSegment) -> tuple[datetime, datetime]:
    return max(one.start, other.start), min(one.end, other.end)


def _agree_at(instant: datetime, one: BmSegment, other: BmSegment) -> bool:
    return abs(one.level_at(instant) - other.level_at(instant)) <= _ROUNDING_MW + HALF_A_WATT
