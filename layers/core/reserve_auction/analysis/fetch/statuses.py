"""What became of each day that was asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Status(StrEnum):
    FETCHED = "fetched"
    KEPT = "kept"
    """Its folder was complete already."""
    NOT_PUBLISHED = "not published"
    PARTLY_PUBLISHED = "partly published"
    FAILED = "failed"
    """A file that should hold it could not be had. This ends in a refusal, once the other days are done."""


class DayStatus(NamedTuple):
    service_day: date
    status: Status
    note: str = ""
    """Why the day is absent, or what is odd about it."""


@dataclass(frozen=True, slots=True)
class FetchedDays:
    folder: Path
    days: tuple[DayStatus, ...]
    """Every day of the span, in order."""
    credit: str | None = None
    """The line that the licence of the fetched data asks for."""

    def count(self, status: Status) -> int:
        return sum(day.status is status for day in self.days)

    def remarks(self) -> Iterator[str]:
        """Yields a line for each run of days that are absent, or odd, in the same way."""
        for (status, note), run in groupby(self.days, lambda day: (day.status, day.note)):
            if note or status not in (Status.FETCHED, Status.KEPT):
                first, *others = (day.service_day for day in run)
                span = f"{first} {'to' if others[1:] else 'and'} {others[-1]}" if others else str(first)
                yield f"{span}: {status}" + (f" ({note})" if note else "")

    def to_frame(self) -> "pd.DataFrame":
        """Returns `serviceDay`, `status`, `folder` (missing if the day is absent) and `note`."""
        import pandas as pd

        rows = [
            (
                day,
                str(status),
                self.folder / str(day) if status in (Status.FETCHED, Status.KEPT) else None,
                note,
            )
            for day, status, note in self.days
        ]
        return pd.DataFrame(rows, columns=["serviceDay", "status", "folder", "note"])
