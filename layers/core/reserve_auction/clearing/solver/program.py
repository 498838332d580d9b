"""A mixed-integer linear program as plain arrays. Nothing here knows of the market or of HiGHS.

Sums avoid BLAS, whose last digits differ from one processor to another.
"""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]
Label = tuple[object, ...]
"""The things that a column or a row is about. They become text only if a model is written out."""


@dataclass(frozen=True, slots=True)
class Program:
    """Maximise `gains` . x, with each column and each row between its bounds."""

    gains: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    """The columns that must be whole numbers."""
    row_lower: Floats
    row_upper: Floats
    rows: Indices
    """With `columns` and `weights`, the entries of the matrix, in order of row."""
    columns: Indices
    weights: Floats

    @property
    def column_count(self) -> int:
        return len(self.gains)

    @property
    def row_count(self) -> int:
        return len(self.row_lower)

    def objective(self, values: Floats) -> float:
        return total(self.gains * values)

    def activities(self, values: Floats) -> Floats:
        return sums_by(self.rows, self.weights * values[self.columns], self.row_count)

    def violation(self, values: Floats) -> float:
        """Returns the most by which `values` miss a bound, a row or a whole number."""
        activities = self.activities(values)
        misses = (
            self.lower - values,
            values - self.upper,
            self.row_lower - activities,
            activities - self.row_upper,
            np.abs(values - np.rint(values))[self.whole],
        )
        return float(np.concatenate(misses).max(initial=0.0))

    def reduced_gains(self, duals: Floats) -> Floats:
        return self.gains - sums_by(self.columns, self.weights * duals[self.rows], self.column_count)

    def relaxed(self) -> "Program":
        return replace(self, whole=np.zeros_like(self.whole))

    def with_rows(self, kept: Flags) -> "Program":
        entries = kept[self.rows]
        return replace(
            self,
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            rows=_renumbered(kept)[self.rows[entries]],
            columns=self.columns[entries],
            weights=self.weights[entries],
        )

    def with_columns(self, free: Flags, values: Floats) -> "Program":
        """Returns the program in the `free` columns, with the others held at `values`. It keeps every row."""
        held = self.activities(np.where(free, 0.0, values))
        entries = free[self.columns]
        return Program(
            self.gains[free],
            self.lower[free],
            self.upper[free],
            self.whole[free],
            self.row_lower - held,
            self.row_upper - held,
            self.rows[entries],
            _renumbered(free)[self.columns[entries]],
            self.weights[entries],
        )

    def used_rows(self) -> Flags:
        return np.bincount(self.rows, minlength=self.row_count) > 0


class Terms(NamedTuple):
    """The entries of some rows, which are numbered from 0."""

    rows: NDArray[np.integer]
    columns: NDArray[np.integer]
    weights: Floats


class ProgramBuilder:
    """Collects a program's columns and rows, one or many at a time."""

    def __init__(self) -> None:
        self._gains, self._lower, self._upper, self._whole = array("d"), array("d"), array("d"), array("b")
        self._row_lower, self._row_upper, self._lengths = array("d"), array("d"), array("i")
        self._columns, self._weights = array("i"), array("d")

    @property
    def column_count(self) -> int:
        return len(self._gains)

    @property
    def row_count(self) -> int:
        return len(self._lengths)

    def column(self, gain: float = 0, lower: float = 0, upper: float = 1, *, whole: bool = False) -> int:
        self._gains.append(gain)
        self._lower.append(lower)
        self._upper.append(upper)
        self._whole.append(whole)
        return len(self._gains) - 1

    def row(
        self, terms: Iterable[tuple[int, float]], lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """Adds a row and returns its number. `terms` are columns, each at most once, with their weights."""
        before = len(self._columns)
        for column, weight in terms:
            if weight:
                self._columns.append(column)
                self._weights.append(weight)
        self._lengths.append(len(self._columns) - before)
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        return len(self._lengths) - 1

    def columns(self, gains: Floats, whole: Flags, labels: Iterable[Label]) -> None:
        """Adds many columns between 0 and 1. Only a `LabellingBuilder` reads their labels."""
        self._gains.frombytes(gains.tobytes())
        self._lower.frombytes(np.zeros_like(gains).tobytes())
        self._upper.frombytes(np.ones_like(gains).tobytes())
        self._whole.frombytes(whole.tobytes())

    def rows(self, count: int, terms: Terms, lower: float, upper: float, labels: Iterable[Label]) -> None:
        """Adds many rows with the same bounds. Only a `LabellingBuilder` reads their labels."""
        order = np.argsort(terms.rows, kind="stable")
        self._columns.frombytes(terms.columns[order].astype(np.int32).tobytes())
        self._weights.frombytes(terms.weights[order].astype(np.float64).tobytes())
        self._lengths.frombytes(np.bincount(terms.rows, minlength=count).astype(np.int32).tobytes())
        self._row_lower.extend([lower] * count)
        self._row_upper.extend([upper] * count)

    def label_column(self, *label: object, column: int | None = None) -> None:
        """Says what the last column decides, and of which other. Only a `LabellingBuilder` keeps it."""

    def label_row(self, *label: object, column: int | None = None) -> None:
        """Says what the last row enforces, and on which column. Only a `LabellingBuilder` keeps it."""

    def program(self) -> Program:
        return Program(
            np.array(self._gains),
            np.array(self._lower),
            np.array(self._upper),
            np.array(self._whole, dtype=np.bool_),
            np.array(self._row_lower),
            np.array(self._row_upper),
            np.repeat(np.arange(self.row_count, dtype=np.int32), np.array(self._lengths)),
            np.array(self._columns, dtype=np.int32),
            np.array(self._weights),
        )


@dataclass(frozen=True, slots=True)
class ColumnNumber:
    """In a label, stands for the name of that column."""

    number: int


class LabellingBuilder(ProgramBuilder):
    """Collects a program with its labels. A column or row that is given none is labelled by number."""

    def __init__(self) -> None:
        super().__init__()
        self._column_labels: dict[int, Label] = {}
        self._row_labels: dict[int, Label] = {}

    def columns(self, gains: Floats, whole: Flags, labels: Iterable[Label]) -> None:
        self._column_labels.update(enumerate(labels, self.column_count))
        super().columns(gains, whole, ())

    def rows(self, count: int, terms: Terms, lower: float, upper: float, labels: Iterable[Label]) -> None:
        self._row_labels.update(enumerate(labels, self.row_count))
        super().rows(count, terms, lower, upper, ())

    def label_column(self, *label: object, column: int | None = None) -> None:
        self._column_labels[self.column_count - 1] = (
            label if column is None else (*label, ColumnNumber(column))
        )

    def label_row(self, *label: object, column: int | None = None) -> None:
        self._row_labels[self.row_count - 1] = label if column is None else (*label, ColumnNumber(column))

    @property
    def column_labels(self) -> list[Label]:
        return [self._column_labels.get(number, ("column", number)) for number in range(self.column_count)]

    @property
    def row_labels(self) -> list[Label]:
        return [self._row_labels.get(number, ("row", number)) for number in range(self.row_count)]


def total(terms: Floats) -> float:
    """Returns the correctly rounded sum, which is the same on every machine."""
    return math.fsum(terms[terms != 0].tolist())


def sums_by(groups: Indices, terms: Floats, count: int) -> Floats:
    return np.bincount(groups, terms, count).astype(np.float64, copy=False)


def _renumbered(kept: Flags) -> Indices:
    return np.cumsum(kept, dtype=np.int32) - np.int32(1)
