"""Records which uploads of evidence count. A chunk is read only once this log names its upload."""

from collections.abc import Iterable
from datetime import date

from reserve_auction.aws.tables import DynamoTable, ItemKey, TransactionStep

_UNDATED = "evidence/standing"
_CHANGES = "evidence/changes"


class EvidenceLog:
    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def accepting(
        self, upload_id: str, days: Iterable[date], affects_from: date | None
    ) -> list[TransactionStep]:
        """Returns the writes that make an upload count, for the transaction that accepts it.

        `affects_from` is the first day that the upload's undated chunks can affect, if it has any.
        """
        steps = [self._table.create_step(ItemKey(f"evidence/{day}", upload_id), {}) for day in days]
        if affects_from:
            steps.append(
                self._table.create_step(ItemKey(_UNDATED, upload_id), {"from": affects_from.isoformat()})
            )
        return steps

    def accepted(self, service_day: date) -> set[str]:
        """Returns the ids of the uploads that have chunks for a day."""
        return {item["sk"] for item in self._table.partition(f"evidence/{service_day}")}

    def undated(self) -> dict[str, date]:
        """Returns the ids of the uploads with undated chunks, and the first day that each can affect."""
        return {item["sk"]: date.fromisoformat(item["from"]) for item in self._table.partition(_UNDATED)}

    def note_change(self, service_day: date) -> None:
        """Marks a day as changed, after an upload is accepted. To do so twice only has it planned again."""
        self._table.add(ItemKey(_CHANGES, service_day.isoformat()), "changes", 1)

    def changes(self, first: date) -> dict[date, int]:
        """Returns, for each day from `first` on that has evidence, a number that rises when it gets more."""
        items = self._table.partition(_CHANGES, first.isoformat())
        return {date.fromisoformat(item["sk"]): int(item["changes"]) for item in items}
