"""Reads a block of comma-separated metering at the speed of pandas, and with the table reader's meaning.

pandas only splits the rows and reads the numbers. The table reader is given the head of the file, and one row
for each unit and for each hour as it is written. Other rows differ from one of those only in their minutes
and seconds, so zones, dates, names and headings are never interpreted here.
"""

import csv
import io
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserve_auction.formats.tabular.headings import column_positions, parse_heading
from reserve_auction.market.faults import Refusal
from reserve_auction.settlement.evidence.metering_rows import METERING, NOT_STATED, ReadingBlock
from reserve_auction.settlement.evidence.row_builder import MAX_MW, RECEIVED

Numbers = NDArray[np.int64]
ReadRows = Callable[[bytes, Sequence[int]], ReadingBlock]
"""The table reader, given some lines of the block and each one's place in it."""

_TIME_BYTES = 40
_ZERO, _COLON, _POINT = (np.uint8(ord(mark)) for mark in "0:.")


def fast_block(header: str, body: bytes, first_row: int, read_rows: ReadRows) -> ReadingBlock | None:
    """Reads a plain block. Returns None if it is unusual or faulty, and so needs the table reader."""
    cells = next(csv.reader([header], skipinitialspace=True))
    positions = column_positions(cells, METERING)
    has_stray_return = b"\r" in body and body.count(b"\r") != body.count(b"\r\n")
    if has_stray_return or b"\0" in body or not set(METERING.required) <= set(positions):
        return None
    meaning = parse_heading(cells[positions["MW"]], METERING)
    ends = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
    starts = np.r_[0, ends + 1] if body.endswith(b"\n") else np.r_[0, ends + 1, len(body)]

    def read_sample(places: Numbers) -> ReadingBlock:
        return read_rows(b"".join(body[starts[at] : starts[at + 1]] for at in places), places.tolist())

    try:
        frame = _frame(body, len(cells), positions, len(starts) - 1)
        return _block(frame, meaning.power_of_ten if meaning else 0, first_row, read_sample)
    except (ValueError, TypeError, OverflowError, IndexError, Refusal):
        return None


def _frame(body: bytes, width: int, positions: dict[str, int], lines: int) -> pd.DataFrame:
    """Splits the lines into the layout's columns. Raises `ValueError` unless each is plainly one row."""
    known = {place: column for column, place in positions.items()}
    names = [known.get(place, str(place)) for place in range(width)]
    text = f"S{_TIME_BYTES}"
    types = {name: "category" if name in positions else "S1" for name in names}
    frame = pd.read_csv(
        io.BytesIO(body),
        header=None,
        names=names,
        dtype=types | {"Time": text, RECEIVED: text, "MW": "float64"},
        keep_default_na=False,
        na_values={"MW": ["", "NaN", "nan", "NULL"]},
    )
    mw = frame["MW"].to_numpy()
    if ((mw == 0) | (mw == 1) | np.isnan(mw)).all() and (b"true" in body.lower() or b"false" in body.lower()):
        raise ValueError("pandas takes a column of true and false for ones and noughts")
    is_cut_short = not body.endswith(b"\n") and np.isnan(mw[-1:]).any()
    if is_cut_short or len(frame) != lines or not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("not a row to a line")
    return frame[list(positions)]


def _block(
    frame: pd.DataFrame, power_of_ten: int, first_row: int, read_sample: Callable[[Numbers], ReadingBlock]
) -> ReadingBlock:
    """Builds the block, checked by a sample. Raises `ValueError` if the table reader might disagree."""
    mw = frame["MW"].to_numpy() / 10.0**-power_of_ten
    if (np.abs(mw) > MAX_MW).any():
        raise ValueError("too large")
    stated = [frame[name].cat.codes.to_numpy() for name in METERING.extra_columns if name in frame]
    hours = {name: _by_hour(frame[name].to_numpy(), stated) for name in METERING.times if name in frame}
    like_unit = _first_alike([frame["Unit ID"].cat.codes.to_numpy()])
    is_sampled = np.zeros(len(frame), bool)
    for like in (like_unit, *(like for like, _ in hours.values())):
        is_sampled[like] = True
    is_sampled[[-1, int(np.argmax(np.nan_to_num(np.abs(mw))))]] = True
    places = np.flatnonzero(is_sampled)
    sample, in_sample = read_sample(places), is_sampled.cumsum() - 1
    if not np.array_equal(sample.rows, places + first_row):
        raise ValueError("the table reader finds other rows")
    if not np.allclose(sample.mw, mw[places], rtol=1e-6, atol=1e-9, equal_nan=True):
        raise ValueError("the table reader finds other numbers")

    like, into_hour = hours["Time"]
    at = sample.at[in_sample[like]] + into_hour - into_hour[like]
    if not np.array_equal(at[places], sample.at):
        raise ValueError("the table reader finds other times")
    shown_twice, received = sample.shown_twice[in_sample[like]], None
    if RECEIVED in hours and sample.received is not None:
        like, into_hour = hours[RECEIVED]
        received = sample.received[in_sample[like]]
        received = np.where(received == NOT_STATED, NOT_STATED, received + into_hour - into_hour[like])
    rows = np.arange(first_row, first_row + len(frame))
    units = sample.unit_index[in_sample[like_unit]]
    return ReadingBlock(sample.units, units, at, mw, received, rows, sample.spelling, shown_twice)


def _by_hour(texts: NDArray[np.bytes_], stated: list[NDArray[np.integer]]) -> tuple[Numbers, Numbers]:
    """Returns, for each time, the first that is alike but for its :mm:ss.fff, and that part in ms."""
    letters = texts.astype(f"S{_TIME_BYTES}").view(np.uint8).reshape(len(texts), -1)
    if letters[:, -1].any():
        raise ValueError("perhaps cut short")
    into_hour = np.zeros(len(texts), np.int64)
    first = bytes(letters[0]).find(b":")
    if 2 <= first < _TIME_BYTES - 7 and (letters[:, first] == _COLON).all():
        into_hour = _take_minutes(letters, first)
    else:
        colons = (letters == _COLON).argmax(axis=1)
        for colon in np.unique(colons[(colons >= 2) & (colons < _TIME_BYTES - 7)]).tolist():
            own = letters[colons == colon]
            into_hour[colons == colon] = _take_minutes(own, colon)
            letters[colons == colon] = own
    return _first_alike([*letters.view(np.uint64).T, *stated]), into_hour


def _take_minutes(letters: NDArray[np.uint8], colon: int) -> Numbers:
    """Reads the :mm:ss.fff that starts at `colon`, and writes zeros over it. Other text stays as it is."""
    places = [colon + step for step in (1, 2, 4, 5)]
    digits = [letters[:, place] - _ZERO for place in places]
    is_clock = (letters[:, colon + 3] == _COLON) & (digits[0] < 6) & (digits[1] < 10)
    is_clock &= (digits[2] < 6) & (digits[3] < 10)
    is_clock &= (letters[:, colon - 2] != ord("2")) | (letters[:, colon - 1] != ord("4"))
    total = np.zeros(len(letters), np.int32)
    for place, digit, worth in zip(places, digits, (600_000, 60_000, 10_000, 1000), strict=True):
        taken = digit * is_clock
        total += taken.astype(np.int32) * worth
        letters[:, place] -= taken
    in_fraction, worth = is_clock & (letters[:, colon + 6] == _POINT), 100
    for place in range(colon + 7, _TIME_BYTES):
        digit = letters[:, place] - _ZERO
        if not (in_fraction := in_fraction & (digit < 10)).any():
            break
        taken = digit * in_fraction
        total += taken.astype(np.int32) * worth
        letters[:, place] -= taken
        worth //= 10
    return total.astype(np.int64)


def _first_alike(columns: Sequence[NDArray[np.integer]]) -> Numbers:
    """Returns, for each row, the index of the first that is equal to it in every column. Runs are cheap."""
    is_new = np.zeros(len(columns[0]), bool)
    is_new[0] = True
    for column in columns:
        is_new[1:] |= column[1:] != column[:-1]
    heads = np.flatnonzero(is_new)
    groups = np.zeros(len(heads), np.int64)
    for column in columns:
        groups = pd.factorize(groups * len(heads) + pd.factorize(column[heads])[0])[0]
    firsts = heads[np.diff(np.maximum.accumulate(groups), prepend=-1) > 0]
    return np.repeat(firsts[groups], np.diff(heads, append=len(is_new)))
