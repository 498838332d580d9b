"""Writes a program in free-format MPS, with every number exactly as the solver is given it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from reserve_auction.clearing.solver.program import Program

_UNSAFE = re.compile(r"[^A-Za-z0-9_.-]+")
_MAX_NAME_LENGTH = 200
"""Solvers take 255 characters."""


def to_mps(
    program: Program, title: str, objective: str, column_names: Sequence[str], row_names: Sequence[str]
) -> bytes:
    """Returns the file of a program whose columns have finite bounds. Names are made safe and unique."""
    objective, *rows = _usable([objective, *row_names])
    columns = _usable(column_names)
    limits = list(zip(rows, program.row_lower.tolist(), program.row_upper.tolist(), strict=True))
    lines = [f"NAME {_usable([title])[0]}", "OBJSENSE", "    MAX", "ROWS", f" N  {objective}"]
    lines += (f" {'E' if low == up else 'G' if up == math.inf else 'L'}  {row}" for row, low, up in limits)
    lines += ["COLUMNS", *_entries(program, objective, columns, rows), "RHS"]
    sides = ((row, low if up == math.inf else up) for row, low, up in limits)
    lines += (f"    RHS  {row}  {side!r}" for row, side in sides if side)
    if ranges := [f"    RANGE  {row}  {up - low!r}" for row, low, up in limits if 0 < up - low < math.inf]:
        lines += ["RANGES", *ranges]
    lines.append("BOUNDS")
    for column, low, up in zip(columns, program.lower.tolist(), program.upper.tolist(), strict=True):
        if low:
            lines.append(f" LO BOUND  {column}  {low!r}")
        lines.append(f" UP BOUND  {column}  {up!r}")
    return "\n".join([*lines, "ENDATA", ""]).encode("ascii")


def _entries(program: Program, objective: str, columns: Sequence[str], rows: Sequence[str]) -> Iterator[str]:
    by_column = np.argsort(program.columns, kind="stable")
    entry_rows, weights = program.rows[by_column].tolist(), program.weights[by_column].tolist()
    starts = np.searchsorted(program.columns[by_column], np.arange(program.column_count + 1)).tolist()
    for number, (name, gain) in enumerate(zip(columns, program.gains.tolist(), strict=True)):
        if program.whole[number]:
            yield "    MARKER  'MARKER'  'INTORG'"
        yield f"    {name}  {objective}  {gain!r}"
        for entry in range(starts[number], starts[number + 1]):
            yield f"    {name}  {rows[entry_rows[entry]]}  {weights[entry]!r}"
        if program.whole[number]:
            yield "    MARKER  'MARKER'  'INTEND'"


def _usable(names: Iterable[str]) -> list[str]:
    """Cuts names down to plain characters. A repeat is numbered after a `#`, which no other name has."""
    seen: Counter[str] = Counter()
    usable = []
    for name in names:
        plain = _UNSAFE.sub("_", name)[:_MAX_NAME_LENGTH]
        seen[plain] += 1
        usable.append(plain if seen[plain] == 1 else f"{plain}#{seen[plain]}")
    return usable
