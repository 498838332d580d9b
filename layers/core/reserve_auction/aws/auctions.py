"""Each auction's times, and how far it has got."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.tables import Item, Key, Step, Table
from reserve_auction.market.rulebook import Rulebook


class Milestone(StrEnum):
    OPENED = "opened_at"
    FROZEN = "frozen_at"
    """From here on the log takes no more files for the auction."""
    CLEARED = "cleared_at"
    AUDITED = "audited_at"
    RESULTS_SENT = "results_sent_at"
    PUBLISHED = "published_at"
    """The contracts have formed."""


@dataclass(frozen=True, slots=True)
class Auction:
    name: str
    """Such as `eac/2026-11-01`. It names the rulebook too, so that two designs can run for one day."""
    service_day: date
    opens: datetime
    closes: datetime
    results_due: datetime
    reached: dict[Milestone, datetime]


class Auctions:
    """An auction follows the rulebook's timetable until its first milestone, which fixes its times."""

    def __init__(self, table: Table, rulebook: Rulebook) -> None:
        self._table = table
        self._rulebook = rulebook

    def on(self, service_day: date) -> Auction:
        return self._auction(service_day, self._table.get(self._key(service_day)) or {})

    def reach(self, auction: Auction, milestone: Milestone, at: datetime) -> Auction:
        """Records the milestone for good. If it was reached before, the earlier time stands."""
        times = {
            "opens": auction.opens,
            "closes": auction.closes,
            "results_due": auction.results_due,
            milestone.value: at,
        }
        attributes = {name: sortable_time(instant) for name, instant in times.items()}
        return self._auction(auction.service_day, self._table.set_once(Key(auction.name), attributes))

    def not_frozen(self, auction: Auction) -> Step:
        return self._table.lacking(Key(auction.name), Milestone.FROZEN.value)

    def _key(self, service_day: date) -> Key:
        return Key(f"{self._rulebook.name}/{service_day}")

    def _auction(self, service_day: date, item: Item) -> Auction:
        def stored(name: str) -> datetime | None:
            return datetime.fromisoformat(item[name]) if name in item else None

        timetable = self._rulebook.timetable
        return Auction(
            name=self._key(service_day).pk,
            service_day=service_day,
            opens=stored("opens") or timetable.opens.on(service_day),
            closes=stored("closes") or timetable.closes.on(service_day),
            results_due=stored("results_due") or timetable.results.on(service_day),
            reached={milestone: at for milestone in Milestone if (at := stored(milestone.value))},
        )
