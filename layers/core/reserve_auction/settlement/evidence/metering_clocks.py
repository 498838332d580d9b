"""Checks a logger's stamps as a series: for seconds that were lost, and for the hour that autumn repeats."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.settlement.evidence.metering_rows import EPOCH, MILLISECOND, NOT_STATED, ReadingBlock

_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
_MIN_READINGS_UNDER_A_STAMP = 4
"""The slowest metering that any service takes has this many in a minute."""
_MIN_READINGS_WITHOUT_SECONDS = 8
_MIN_STEP_BACK = 10 * _MINUTE
"""A shorter one is rows out of order, and not the clocks going back."""


def check_seconds(block: ReadingBlock, name: str) -> None:
    """Raises `Refusal` if whole minutes of readings are stamped with the start of the minute."""
    is_whole = block.at % _MINUTE == 0
    whole = np.flatnonzero(is_whole)
    minutes = block.at[whole] // _MINUTE * len(block.units) + block.unit_index[whole]
    received = np.zeros_like(minutes) if block.received is None else block.received[whole]
    stamps, firsts, counts = np.unique([minutes, received], axis=1, return_index=True, return_counts=True)
    if not (crowded := counts >= _MIN_READINGS_UNDER_A_STAMP).any():
        return
    with_seconds = block.at[~is_whole] // _MINUTE * len(block.units) + block.unit_index[~is_whole]
    crowded &= ~np.isin(stamps[0], with_seconds)
    if counts[crowded].sum() < _MIN_READINGS_WITHOUT_SECONDS:
        return
    worst = np.flatnonzero(crowded)[firsts[crowded].argmin()]
    place = whole[firsts[worst]]
    cause = (
        f"the times have lost their seconds, as when a spreadsheet saves a CSV file: {counts[worst]} readings"
        f" of {block.units[block.unit_index[place]]} share this minute's stamp"
    )
    expected = "times with seconds: send the logger's own file, or format the column as dd/mm/yyyy hh:mm:ss"
    raise Refusal([Fault(expected, int(block.rows[place]), "Time", file=name, cause=cause)])


def with_repeated_hour_placed(blocks: Iterable[ReadingBlock], name: str) -> Iterator[ReadingBlock]:
    """Holds back the readings of autumn's repeated hour until the order of all of them tells which is which.

    Raises `Refusal` if it does not.
    """
    held: list[ReadingBlock] = []
    edges: set[tuple[str, int]] = set()
    for block in blocks:
        if block.shown_twice.any():
            held.append(block.only(block.shown_twice))
            block = block.only(~block.shown_twice)
        edges |= _edges(block)
        yield block
    if not held:
        return
    block = _joined(held)
    hours = block.at // _HOUR
    for index, hour in np.unique([block.unit_index, hours], axis=1).T.tolist():
        own, unit = np.flatnonzero((block.unit_index == index) & (hours == hour)), block.units[index]
        start = hour * _HOUR // _MINUTE
        is_second = _second_pass(block.at[own], (unit, start - 1) in edges, (unit, start + 120) in edges)
        if is_second is None:
            cause = (
                f"London's clocks show 01:00 to 02:00 twice on {EPOCH + hour * _HOUR * MILLISECOND:%Y-%m-%d},"
                f" and the order of the rows of {unit} does not tell which is which"
            )
            expected = "these rows in the order in which they were logged, or BST or GMT after each time"
            raise Refusal([Fault(expected, int(block.rows[own[0]]), "Time", file=name, cause=cause)])
        block.at[own[is_second]] += _HOUR
    yield block


def _edges(block: ReadingBlock) -> set[tuple[str, int]]:
    """Returns the minutes of 23:59 and 02:00 UTC that have a unit's reading. They flank a repeated hour."""
    into_day = block.at % _DAY
    near = (into_day >= _DAY - _MINUTE) | ((into_day >= 2 * _HOUR) & (into_day < 2 * _HOUR + _MINUTE))
    pairs = zip(block.unit_index[near].tolist(), (block.at[near] // _MINUTE).tolist(), strict=True)
    return {(block.units[index], minute) for index, minute in set(pairs)}


def _second_pass(at: NDArray[np.int64], runs_in: bool, runs_out: bool) -> NDArray[np.bool_] | None:
    """Flags a unit's readings that came after the clocks went back. Returns None if that is unclear."""
    steps = np.diff(at)
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    back = np.flatnonzero(steps * direction < 0)
    if len(back) == 1 and abs(steps[back[0]]) >= _MIN_STEP_BACK:
        is_after: NDArray[np.bool_] = np.arange(len(at)) > back[0]
        return is_after if direction > 0 else ~is_after
    is_one_pass = not len(back) and 2 * (steps == 0).sum() < len(steps) and runs_in != runs_out
    return np.full(len(at), runs_out) if is_one_pass else None


def _joined(blocks: list[ReadingBlock]) -> ReadingBlock:
    names = np.concatenate([np.array(each.units)[each.unit_index] for each in blocks])
    units, index = np.unique(names, return_inverse=True)
    received = (
        np.full(len(each.at), NOT_STATED) if each.received is None else each.received for each in blocks
    )
    return ReadingBlock(
        units.tolist(),
        index,
        np.concatenate([each.at for each in blocks]),
        np.concatenate([each.mw for each in blocks]),
        np.concatenate(list(received)),
        np.concatenate([each.rows for each in blocks]),
        blocks[0].spelling,
        np.zeros(len(index), bool),
    )
