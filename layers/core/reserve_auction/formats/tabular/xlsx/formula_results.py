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
from reserve_auction.formats.tabular.xlsx.formula_arithmetic import Arithmetic, Reference, parse_arithmetic
from reserve_auction.formats.tabular.xlsx.sheet_rows import CellAddress, Formula, SheetRow, value_at
from reserve_auction.formats.tabular.xlsx.workbooks import Calculation, Workbook
from reserve_auction.market.faults import Fault, FileWarning, Refusal

_MAX_OPERANDS_KEPT = 2**17
"""Bounds memory. Formulas past this many operands are not evaluated."""
_PLACEHOLDERS = (0, "", "0")
_RECALCULATE = "recalculate the workbook (F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it"


class _FormulaProblem(Enum):
    NEVER_CALCULATED = auto()
    CONTRADICTED = auto()
    UNVERIFIED = auto()
    FROM_BLANK = auto()


class _Cell(NamedTuple):
    address: CellAddress
    result: float | str
    arithmetic: Arithmetic


class FormulaCheck:
    """Checks the formulas of one sheet: call `add_row` with each row, and then `finish`.

    `headings` names the columns that are read, by position.
    """

    def __init__(self, workbook: Workbook, sheet: str, header_row: int, headings: Mapping[int, str]) -> None:
        self._workbook = workbook
        self._sheet = sheet
        self._header_row = header_row
        self._headings = headings
        self._array_ends: dict[int, int] = {}
        """The last row that an array formula fills, by column."""
        self._to_evaluate: list[_Cell] = []
        self._operands = 0
        self._has_real_result = False
        self._problems: dict[_FormulaProblem, tuple[CellAddress, int]] = {}
        """The first cell with each problem, and how many have it."""

    def add_row(self, row: SheetRow) -> None:
        if row.number > self._header_row:
            for column, last_row in self._array_ends.items():
                if row.number <= last_row and column not in row.formulas:
                    self._add_unevaluated(CellAddress(row.number, column), value_at(row, column))
        for column, formula in row.formulas.items():
            self._has_real_result |= formula.result not in _PLACEHOLDERS
            if formula.fills:
                self._add_array(row, formula, formula.fills.last)
            elif column in self._headings and row.number > self._header_row:
                self._add_formula(CellAddress(row.number, column), formula)

    def finish(self, file: str) -> None:
        """Raises `Refusal` if a result is missing, a placeholder or wrong. Warns of other problems."""
        cells = self._values_of(each for cell in self._to_evaluate for each in cell.arithmetic.references)
        for cell in self._to_evaluate:
            self._compare(cell, cells)
        if self._workbook.calculation is Calculation.OTHER_SPREADSHEET and self._has_real_result:
            self._problems.pop(_FormulaProblem.UNVERIFIED, None)
        if faults := [
            Fault(
                f"a calculated value: {_RECALCULATE}, or write values in place of formulas",
                address.row,
                self._headings[address.column],
                file=file,
                cause=self._describe(problem),
            )
            for problem, (address, _) in self._problems.items()
            if problem in (_FormulaProblem.NEVER_CALCULATED, _FormulaProblem.CONTRADICTED)
        ]:
            raise Refusal(faults)
        for problem, (address, _) in self._problems.items():
            advice = (
                'Fill that cell, or use =IF(A1="","",A1)' if problem is _FormulaProblem.FROM_BLANK else None
            )
            cause = f"{self._describe(problem)}. {advice or f'To be sure, {_RECALCULATE}'}"
            warn(FileWarning(cause, file, self._sheet, address.row, self._headings[address.column]))

    def _add_array(self, row: SheetRow, formula: Formula, last: CellAddress) -> None:
        if last.row <= self._header_row:
            return
        for column in self._headings:
            if formula.written_at.column <= column <= last.column:
                self._array_ends[column] = last.row
                if formula.result is None:
                    self._record(
                        _FormulaProblem.NEVER_CALCULATED,
                        CellAddress(max(row.number, self._header_row + 1), column),
                    )
                elif row.number > self._header_row:
                    self._add_unevaluated(CellAddress(row.number, column), value_at(row, column))

    def _add_formula(self, address: CellAddress, formula: Formula) -> None:
        if formula.result is None:
            self._record(_FormulaProblem.NEVER_CALCULATED, address)
        elif formula.result == 0 or self._workbook.calculation in (Calculation.SCRIPT, Calculation.MANUAL):
            has_room = self._operands < _MAX_OPERANDS_KEPT
            if has_room and (arithmetic := parse_arithmetic(formula, self._sheet, address)):
                self._to_evaluate.append(_Cell(address, formula.result, arithmetic))
                self._operands += len(arithmetic.operands)
            else:
                self._add_unevaluated(address, formula.result)

    def _add_unevaluated(self, address: CellAddress, result: float | str) -> None:
        match self._workbook.calculation:
            case Calculation.SCRIPT if result in _PLACEHOLDERS:
                self._record(_FormulaProblem.NEVER_CALCULATED, address)
            case Calculation.SCRIPT | Calculation.MANUAL:
                self._record(_FormulaProblem.UNVERIFIED, address)
            case Calculation.OTHER_SPREADSHEET if result == 0:
                self._record(_FormulaProblem.UNVERIFIED, address)

    def _compare(self, cell: _Cell, cells: Mapping[Reference, float | str | None]) -> None:
        result = cell.arithmetic.result(cells)
        if result is None:
            self._add_unevaluated(cell.address, cell.result)
        elif not _agree(result, cell.result):
            is_placeholder = cell.result in _PLACEHOLDERS
            self._record(
                _FormulaProblem.NEVER_CALCULATED if is_placeholder else _FormulaProblem.CONTRADICTED,
                cell.address,
            )
        elif result == 0 and any(reference not in cells for reference in cell.arithmetic.references):
            self._record(_FormulaProblem.FROM_BLANK, cell.address)

    def _values_of(self, references: Iterable[Reference]) -> dict[Reference, float | str | None]:
        """Returns the values of the cells that are not blank, with None for those not to be trusted."""
        wanted: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        sheets = {name.casefold(): name for name in self._workbook.sheets}
        values: dict[Reference, float | str | None] = {}
        for reference in references:
            if reference.sheet in sheets:
                wanted[reference.sheet][reference.address.row].add(reference.address.column)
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
                    values[Reference(sheet, CellAddress(row.number, column))] = self._value(
                        row, column, is_result
                    )
        return values

    def _value(self, row: SheetRow, column: int, is_result: bool) -> float | str | None:
        value, calculation = value_at(row, column), self._workbook.calculation
        is_sure = calculation is Calculation.EXCEL or (
            calculation is Calculation.OTHER_SPREADSHEET and value not in _PLACEHOLDERS
        )
        return value if is_sure or not is_result else None

    def _record(self, problem: _FormulaProblem, address: CellAddress) -> None:
        first, count = self._problems.get(problem, (address, 0))
        self._problems[problem] = (min(first, address), count + 1)

    def _describe(self, problem: _FormulaProblem) -> str:
        address, count = self._problems[problem]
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
        }[problem]
        others = f" (and {count - 1:,} more like it)" if count > 1 else ""
        return f"the formula in {address}{others} {what}"


def _agree(evaluated: float | str, saved: float | str) -> bool:
    if isinstance(evaluated, str) or isinstance(saved, str):
        return str(evaluated).removesuffix(".0") == str(saved).removesuffix(".0")
    return math.isclose(evaluated, saved, rel_tol=1e-12, abs_tol=1e-9)
