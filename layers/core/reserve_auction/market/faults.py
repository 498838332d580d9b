"""What is wrong with a file, said so that its author can mend it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

_MAX_VALUE_LENGTH_SHOWN = 60
_MAX_BREACHES_SHOWN = 10


@dataclass(frozen=True, slots=True)
class Fault:
    expected: str
    """Completes the sentence "expected ..."."""
    row: int | None = None
    """As a spreadsheet numbers it, so the first row under a header is usually 2."""
    column: str | None = None
    value: str | None = None
    paragraph: str | None = None
    """A paragraph of the QR Procurement Rules, such as "9.3.3", or the name of another document."""
    file: str | None = None
    cause: str | None = None
    """What went wrong, where the value alone does not show it. A sentence, with no capital or full stop."""

    def __str__(self) -> str:
        expected = printable(self.expected) + citation(self.paragraph)
        found = None if self.value is None else f"found {_quoted_value(self.value)}"
        if self.cause:
            text = f"{': '.join(filter(None, [found, printable(self.cause)]))}. Expected {expected}"
        else:
            text = ", ".join(filter(None, [found, f"expected {expected}"]))
        return _with_location(text, self.file, None, self.row, self.column)


@dataclass(frozen=True, slots=True)
class FileWarning:
    """Something in a file that was accepted, and that its author should look at."""

    cause: str
    """What was found, what was done with it, and the cure. Sentences, with no first capital or last stop."""
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    """The first row that it concerns."""
    column: str | None = None

    def __str__(self) -> str:
        return _with_location(printable(self.cause), self.file, self.sheet, self.row, self.column)


class Refusal(Exception):
    """Input that cannot be used, with every fault that was found in it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolverError(RuntimeError):
    """HiGHS failed on a program that has a solution."""


class FailedAudit(Exception):
    """A result that breaks the rules, and so is neither written nor built upon."""

    def __init__(self, breaches: Iterable[str]) -> None:
        self.breaches = tuple(breaches)
        super().__init__(self.breaches)

    def __str__(self) -> str:
        shown = self.breaches[:_MAX_BREACHES_SHOWN]
        return "\n".join(
            [f"The result fails the audit. The first {len(shown)} of {len(self.breaches)}:", *shown]
        )


def in_file(name: str, faults: Iterable[Fault]) -> list[Fault]:
    """Returns the faults of one file, each named for it and given once, in the order of its rows."""
    return sorted(
        dict.fromkeys(replace(fault, file=name) for fault in faults), key=lambda fault: fault.row or 0
    )


def citation(paragraph: str | None) -> str:
    """Formats a paragraph in brackets, to end a sentence with."""
    if not paragraph:
        return ""
    return f" (paragraph {paragraph})" if paragraph[0].isdigit() else f" ({paragraph})"


def printable(text: str) -> str:
    """Spells out control characters, so that a user's text cannot steer a terminal or forge a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _with_location(
    text: str, file: str | None, sheet: str | None, row: int | None, column: str | None
) -> str:
    parts = (
        file,
        sheet and f"sheet {_quoted_value(sheet)}",
        row and f"row {row}",
        column and f"column {column}",
    )
    place = ", ".join(printable(part) for part in parts if part)
    return f"{place}: {text}" if place else text


def _quoted_value(value: str) -> str:
    if not value:
        return "nothing"
    cut = "..." if len(value) > _MAX_VALUE_LENGTH_SHOWN else ""
    return f'"{printable(value[:_MAX_VALUE_LENGTH_SHOWN])}{cut}"'
