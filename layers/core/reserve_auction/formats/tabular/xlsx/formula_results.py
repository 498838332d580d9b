"""Decides whether the saved results of a table's formulas can be believed.

A file holds each formula beside a result. A library that cannot calculate stores no result, or a placeholder
of 0, or whatever its script says.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.xlsx.formula_arithmetic import Arithmetic, Reference, arithmetic_of
from reserve_auction.formats.tabular.xlsx.sheet_rows import Formula, Place, SheetRow, value_at
from reserve_auction.formats.tabular.xlsx.workbooks import Calculation, Workbook
from reserve_auction.market.faults import Fault, FileWarning, Refusal

_MAX_OPERANDS_KEPT = 2**17
"""Formulas past this are treated as too hard to work out."""
_PLACEHOLDERS = (0, "", "0")
_RECALCULATE = "recalculate the workbook (F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it"


class _FormulaProblem(Enum):
    NEVER_CALCULATED = auto()
    CONTRADICTED = auto()
    UNVERIFIED = auto()
    FROM_BLANK = auto()


class _Cell(NamedTuple):
    place: Place
    result: float | str
    arithmetic: Arithmetic


class FormulaCheck:
    """Is shown each row of a sheet, and then refuses or warns. `headings` are of the columns read."""

    def __init__(self, workbook: Workbook, sheet: str, header_row: int, headings: Mapping[int, str]) -> None:
        self._workbook = workbook
        self._sheet = sheet
        self._header_row = header_row
        self._headings = headings
        self._array_ends: dict[int, int] = {}
        """The last row that an array formula fills, by column."""
        self._to_work_out: list[_Cell] = []
        self._operands = 0
        self._has_real_result = False
        self._doubts: dict[_FormulaProblem, tuple[Place, int]] = {}
        """The first cell with each doubt, and how many have it."""

    def see(self, row: SheetRow) -> None:
        if row.number > self._header_row:
            for column, last_row in self._array_ends.items():
                if row.number <= last_row and column not in row.formulas:
                    self._not_worked_out(Place(row.number, column), value_at(row, column))
        for column, formula in row.formulas.items():
            self._has_real_result |= formula.result not in _PLACEHOLDERS
            if formula.fills:
                self._see_array(row, formula, formula.fills.last)
            elif column in self._headings and row.number > self._header_row:
                self._see_formula(Place(row.number, column), formula)

    def finish(self, file: str) -> None:
        """Raises `Refusal` if a result is missing, a placeholder or wrong. Warns of other doubts."""
        cells = self._values_of(each for cell in self._to_work_out for each in cell.arithmetic.references)
        for cell in self._to_work_out:
            self._compare(cell, cells)
        if self._workbook.calculation is Calculation.OTHER_SPREADSHEET and self._has_real_result:
            self._doubts.pop(_FormulaProblem.UNVERIFIED, None)
        if faults := [
            Fault(
                f"a calculated value: {_RECALCULATE}, or write values in place of formulas",
                place.row,
                self._headings[place.column],
                file=file,
                cause=self._described(doubt),
            )
            for doubt, (place, _) in self._doubts.items()
            if doubt in (_FormulaProblem.NEVER_CALCULATED, _FormulaProblem.CONTRADICTED)
        ]:
            raise Refusal(faults)
        for doubt, (place, _) in self._doubts.items():
            cure = 'Fill that cell, or use =IF(A1="","",A1)' if doubt is _FormulaProblem.FROM_BLANK else None
            cause = f"{self._described(doubt)}. {cure or f'To be sure, {_RECALCULATE}'}"
            warn(FileWarning(cause, file, self._sheet, place.row, self._headings[place.column]))

    def _see_array(self, row: SheetRow, formula: Formula, last: Place) -> None:
        if last.row <= self._header_row:
            return
        for column in self._headings:
            if formula.written_at.column <= column <= last.column:
                self._array_ends[column] = last.row
                if formula.result is None:
                    self._doubt(
                        _FormulaProblem.NEVER_CALCULATED, Place(max(row.number, self._header_row + 1), column)
                    )
                elif row.number > self._header_row:
                    self._not_worked_out(Place(row.number, column), value_at(row, column))

    def _see_formula(self, place: Place, formula: Formula) -> None:
        if formula.result is None:
            self._doubt(_FormulaProblem.NEVER_CALCULATED, place)
        elif formula.result == 0 or self._workbook.calculation in (Calculation.SCRIPT, Calculation.MANUAL):
            has_room = self._operands < _MAX_OPERANDS_KEPT
            if has_room and (arithmetic := arithmetic_of(formula, self._sheet, place)):
                self._to_work_out.append(_Cell(place, formula.result, arithmetic))
                self._operands += len(arithmetic.operands)
            else:
                self._not_worked_out(place, formula.result)

    def _not_worked_out(self, place: Place, result: float | str) -> None:
        match self._workbook.calculation:
            case Calculation.SCRIPT if result in _PLACEHOLDERS:
                self._doubt(_FormulaProblem.NEVER_CALCULATED, place)
            case Calculation.SCRIPT | Calculation.MANUAL:
                self._doubt(_FormulaProblem.UNVERIFIED, place)
            case Calculation.OTHER_SPREADSHEET if result == 0:
                self._doubt(_FormulaProblem.UNVERIFIED, place)

    def _compare(self, cell: _Cell, cells: Mapping[Reference, float | str | None]) -> None:
        result = cell.arithmetic.result(cells)
        if result is None:
            self._not_worked_out(cell.place, cell.result)
        elif not _agree(result, cell.result):
            is_placeholder = cell.result in _PLACEHOLDERS
            self._doubt(
                _FormulaProblem.NEVER_CALCULATED if is_placeholder else _FormulaProblem.CONTRADICTED,
                cell.place,
            )
        elif result == 0 and any(reference not in cells for reference in cell.arithmetic.references):
            self._doubt(_FormulaProblem.FROM_BLANK, cell.place)

    def _values_of(self, references: Iterable[Reference]) -> dict[Reference, float | str | None]:
        """Those of the cells that are not blank. The value is None where it cannot be relied on."""
        wanted: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        sheets = {name.casefold(): name for name in self._workbook.sheets}
        values: dict[Reference, float | str | None] = {}
        for reference in references:
            if reference.sheet in sheets:
                wanted[reference.sheet][reference.place.row].add(reference.place.column)
            else:
                values[reference] = None
        for sheet, columns in wanted.items():
            last_row, array_end = max(columns), 0
            for row in self._workbook.rows(sheets[sheet]):
                if row.number > last_row:
                    break
                array_end = max([array_end, *(it.fills.last.row for it in row.formulas.values() if it.fills)])
                for column in columns.get(row.number, set()) & {*row.cells, *row.formulas}:
                    is_result = column in row.formulas or row.number <= array_end
                    values[Reference(sheet, Place(row.number, column))] = self._value(row, column, is_result)
        return values

    def _value(self, row: SheetRow, column: int, is_result: bool) -> float | str | None:
        value, calculation = value_at(row, column), self._workbook.calculation
        is_sure = calculation is Calculation.EXCEL or (
            calculation is Calculation.OTHER_SPREADSHEET and value not in _PLACEHOLDERS
        )
        return value if is_sure or not is_result else None

    def _doubt(self, doubt: _FormulaProblem, place: Place) -> None:
        first, count = self._doubts.get(doubt, (place, 0))
        self._doubts[doubt] = (min(first, place), count + 1)

    def _described(self, doubt: _FormulaProblem) -> str:
        place, count = self._doubts[doubt]
        what = {
            _FormulaProblem.NEVER_CALCULATED: "was never calculated, so the file does not hold its result",
            _FormulaProblem.CONTRADICTED: (
                "was not calculated afresh, and does not give the result saved with it"
            ),
            _FormulaProblem.FROM_BLANK: (
                "refers to a blank cell and so gives 0, which is read as 0 and not as a blank"
            ),
            _FormulaProblem.UNVERIFIED: "is read by its saved result, which may never have been calculated: "
            + {
                Calculation.SCRIPT: "a script wrote the workbook",
                Calculation.MANUAL: "the workbook is set to manual calculation",
            }.get(self._workbook.calculation, "every formula on the sheet gives 0, as placeholders do"),
        }[doubt]
        others = f" (and {count - 1:,} more like it)" if count > 1 else ""
        return f"the formula in {place}{others} {what}"


def _agree(worked_out: float | str, saved: float | str) -> bool:
    if isinstance(worked_out, str) or isinstance(saved, str):
        return str(worked_out).removesuffix(".0") == str(saved).removesuffix(".0")
    return math.isclose(worked_out, saved, rel_tol=1e-12, abs_tol=1e-9)
