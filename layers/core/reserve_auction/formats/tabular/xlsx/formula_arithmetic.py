"""Evaluates the simplest formulas, to check their saved results: sums and products of numbers and cells."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from reserve_auction.formats.tabular.xlsx.sheet_rows import CellAddress, Formula, column_position

_MAX_FORMULA_CHARACTERS = 200
_OPERAND = re.compile(
    r"(?:(?:'(?P<quoted_sheet>(?:[^']|'')+)'|(?P<sheet>[\w.]+))!)?"
    r"(?P<fixed_column>\$?)(?P<column>[A-Z]{1,3})(?P<fixed_row>\$?)(?P<row>[0-9]+)"
    r'|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?)|"(?P<text>[^"]*)"'
)
_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


class Reference(NamedTuple):
    sheet: str
    """The sheet's name, casefolded, since formulas name sheets in any case."""
    address: CellAddress


class Arithmetic(NamedTuple):
    tree: ast.expr
    """The parsed formula. Each name in it stands for the next operand."""
    operands: list[float | str | Reference]

    @property
    def references(self) -> list[Reference]:
        return [operand for operand in self.operands if isinstance(operand, Reference)]

    def result(self, cells: Mapping[Reference, float | str | None]) -> float | str | None:
        """Returns the value, or None if unknown. A cell not in `cells` is blank, and None is unknown."""
        values = [cells.get(each, 0.0) if isinstance(each, Reference) else each for each in self.operands]
        if isinstance(self.tree, ast.Name):
            return values[0]
        numbers = [value for value in values if isinstance(value, float)]
        try:
            return _evaluate(self.tree, iter(numbers).__next__) if numbers == values else None
        except ArithmeticError:
            return None


def parse_arithmetic(formula: Formula, sheet: str, address: CellAddress) -> Arithmetic | None:
    """Parses a formula as it applies at `address`. A function, range, name or comparison gives None."""
    if formula.fills or len(formula.text) > _MAX_FORMULA_CHARACTERS:
        return None
    text = formula.text.lstrip("=+")
    if "\0" in text or (tree := _tree(_OPERAND.sub("\0", text))) is None:
        return None
    moved = CellAddress(address.row - formula.written_at.row, address.column - formula.written_at.column)
    return Arithmetic(tree, [_operand(found, sheet, moved) for found in _OPERAND.finditer(text)])


def _operand(found: re.Match[str], sheet: str, moved: CellAddress) -> float | str | Reference:
    if found["number"]:
        return float(found["number"])
    if not found["column"]:
        return found["text"].strip()
    row = int(found["row"]) + (0 if found["fixed_row"] else moved.row)
    column = column_position(found["column"]) + (0 if found["fixed_column"] else moved.column)
    name = found["sheet"] or (found["quoted_sheet"] or "").replace("''", "'") or sheet
    return Reference(name.casefold(), CellAddress(row, column))


@lru_cache(maxsize=1024)
def _tree(shape: str) -> ast.expr | None:
    """Parses a formula that has a NUL in place of each operand."""
    if not re.fullmatch(r"[-+(]*\0\)*(?:[-+*/][-+(]*\0\)*)*", shape.replace(" ", "")):
        return None
    try:
        return ast.parse(shape.replace(" ", "").replace("\0", "x"), mode="eval").body
    except SyntaxError:
        return None


def _evaluate(node: ast.expr, next_operand: Callable[[], float]) -> float:
    if isinstance(node, ast.BinOp):
        left = _evaluate(node.left, next_operand)
        return _OPERATORS[type(node.op)](left, _evaluate(node.right, next_operand))
    if isinstance(node, ast.UnaryOp):
        return _evaluate(node.operand, next_operand) * (-1 if isinstance(node.op, ast.USub) else 1)
    return next_operand()
