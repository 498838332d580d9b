"""What a settlement run tells the operator."""

from datetime import datetime
from typing import Self

from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.wording import as_text, counted, london_time
from reserve_auction.market.faults import printable

_MAX_PROBLEM_LENGTH = 400


class RunReport(Document):
    as_of: datetime
    complete: bool
    """False if a step failed. The next run takes up what is left."""
    days_assessed: int
    """Counts days assessed by this run or, if nothing has changed, an earlier one."""
    statements: int
    invoices: int
    """Like `statements`, it counts only those that this run issued."""
    problems: tuple[str, ...]
    """What the operator must see to. Units whose lines are held come first."""
    warnings: tuple[str, ...] = ()
    """Warnings about the evidence of the days that this run assessed, or of the statements that it issued."""

    units_held: int = 0

    @property
    def headline(self) -> str:
        issued = f"{counted(self.statements, 'statement')} and {counted(self.invoices, 'invoice')} issued"
        warnings = f"; {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        held = f"{counted(self.units_held, 'unit')} held for missing data; " if self.units_held else ""
        return f"{held}{issued}; {counted(len(self.problems), 'problem')}{warnings}"

    def shortened(self, most: int) -> Self:
        """Returns a copy that is small enough for a state of Step Functions."""
        lists = {"problems": _first(self.problems, most), "warnings": _first(self.warnings, most)}
        return self.model_copy(update=lists)

    def to_text(self) -> bytes:
        heading = f"SETTLEMENT {'' if self.complete else 'INCOMPLETE '}as of {london_time(self.as_of)}"
        done = f"{self.headline}. Assessments are up to date for {counted(self.days_assessed, 'day')}."
        warnings = (f"WARNING: {text}" for text in self.warnings)
        return as_text([heading, done, *map(printable, (*self.problems, *warnings))])


def _first(texts: tuple[str, ...], most: int) -> tuple[str, ...]:
    rest = len(texts) - most
    more = [f"{rest:,} more are in notices/settlement/ in your outbox."] if rest > 0 else []
    return (*(text[:_MAX_PROBLEM_LENGTH] for text in texts[:most]), *more)
