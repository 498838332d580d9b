"""Which uploads of evidence count. A chunk in the archive is read only once this log names its upload."""

from collections.abc import Iterable
from datetime import date

from reserve_auction.aws.tables import DynamoTable, ItemKey, Step

_UNDATED = "evidence/standing"
_CHANGES = "evidence/changes"


class EvidenceLog:
    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def accepting(self, upload_id: str, days: Iterable[date], affects_from: date | None) -> list[Step]:
        """`affects_from` is the first day that the upload's undated chunks can affect, if it has any."""
        steps = [self._table.creating(ItemKey(f"evidence/{day}", upload_id), {}) for day in days]
        if affects_from:
            steps.append(
                self._table.creating(ItemKey(_UNDATED, upload_id), {"from": affects_from.isoformat()})
            )
        return steps

    def accepted(self, service_day: date) -> set[str]:
        return {item["sk"] for item in self._table.partition(f"evidence/{service_day}")}

    def undated(self) -> dict[str, date]:
        """The uploads with undated chunks, and the first day that each can affect."""
        return {item["sk"]: date.fromisoformat(item["from"]) for item in self._table.partition(_UNDATED)}

    def note_change(self, service_day: date) -> None:
        """Follows an acceptance. Noting one twice only has the day looked at again."""
        self._table.add(ItemKey(_CHANGES, service_day.isoformat()), "changes", 1)

    def changes(self, first: date) -> dict[date, int]:
        """For each day from `first` on that has evidence, a number that rises whenever it gets more."""
        items = self._table.partition(_CHANGES, first.isoformat())
        return {date.fromisoformat(item["sk"]): int(item["changes"]) for item in items}
