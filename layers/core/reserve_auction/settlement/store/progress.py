"""Settlement's record of the work that is done."""

from reserve_auction.aws.tables import DynamoTable, ItemKey


class CompletedWork:
    """Work that need not be done again, each under a name that changes with whatever the work rests on."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def note_done(self, work: str, name: str) -> None:
        self._table.put_once(ItemKey(f"done/{work}", name), {})

    def done(self, work: str, first: str) -> set[str]:
        """Returns the names of the finished work of one kind that sort from `first` on."""
        return {item["sk"] for item in self._table.partition(f"done/{work}", first)}
