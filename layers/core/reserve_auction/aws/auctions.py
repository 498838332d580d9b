"""Each auction's times, how far it has got, and what the operator has changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple

from reserve_auction.aws.clock import sortable_time
from reserve_auction.aws.tables import DynamoTable, Item, ItemKey, TransactionStep
from reserve_auction.market.calendar import Window
from reserve_auction.market.rulebook import Rulebook

_AMENDED = "amended"


class Milestone(StrEnum):
    OPENED = "opened_at"
    FROZEN = "frozen_at"
    """From here on the log takes no more files for the auction."""
    CLEARED = "cleared_at"
    AUDITED = "audited_at"
    FINAL = "final_at"
    """Results may have gone out, so nothing can change the book or the result."""
    RESULTS_SENT = "results_sent_at"
    PUBLISHING = "publishing_at"
    """The report may be out, so the auction cannot be cancelled."""
    PUBLISHED = "published_at"
    """The contracts have formed."""
    CANCELLED = "cancelled_at"


_DEPENDENT_ON_THE_TIMES = (Milestone.FROZEN, Milestone.FINAL)


class RunSuperseded(Exception):
    """The operator has changed the auction, so this run must stop. Any work left is for another run."""


class ReportRevision(NamedTuple):
    reason: str
    corrections: Mapping[str, Mapping[str, str]]
    """The new cells by unit and column, including those of earlier revisions."""


@dataclass(frozen=True, slots=True)
class Auction:
    name: str
    """Such as `eac/2026-11-01`. It names the rulebook too, so that two designs can run for one day."""
    service_day: date
    opens: datetime
    closes: datetime
    results_due: datetime
    reached: dict[Milestone, datetime]
    results_held: bool = False
    """Whether the operator has set the results time. Results then wait for it."""
    shut: tuple[Window, ...] = ()
    """The periods from each earlier closing to the reopening that followed it."""
    attempt: int = 1
    """Rises whenever work towards a result is set aside. Each attempt has its own book and result."""
    cancelled_orders: Mapping[str, str] = field(default_factory=dict)
    """The provider of each cancelled `orderID`, or a blank for a buy order."""
    revisions: tuple[ReportRevision, ...] = ()
    """Revisions of the report. The first is its version 2."""
    amendments: int = 0
    amended_at: datetime | None = None

    @property
    def market(self) -> str:
        """The name of the auction's rulebook."""
        return self.name.rpartition("/")[0]

    @property
    def takes_files(self) -> bool:
        """Whether a file that was received in time can still enter the book."""
        return Milestone.FROZEN not in self.reached and Milestone.CANCELLED not in self.reached


class Auctions:
    """The stored auctions. Each follows the timetable until a milestone or amendment fixes its times."""

    def __init__(self, table: DynamoTable, rulebook: Rulebook) -> None:
        self._table = table
        self._rulebook = rulebook

    def on(self, service_day: date) -> Auction:
        return self._auction(service_day, self._table.get(self._key(service_day)) or {})

    def on_each(self, service_days: Iterable[date]) -> list[Auction]:
        """Returns the days' auctions, in order of day."""
        keys = {day: self._key(day) for day in sorted(service_days)}
        items = {item["pk"]: item for item in self._table.get_each(list(keys.values()))}
        return [self._auction(day, items.get(key.pk, {})) for day, key in keys.items()]

    def amended_days(self, first: date) -> set[date]:
        """Returns the service days, from `first` on, whose auctions the operator has changed."""
        items = self._table.partition(f"{self._rulebook.name}/{_AMENDED}", first.isoformat())
        return {date.fromisoformat(item["sk"]) for item in items}

    def reach(self, auction: Auction, milestone: Milestone, at: datetime) -> Auction:
        """Records a milestone permanently. If it was reached before, the earlier time is kept.

        Raises `RunSuperseded` if the operator has since changed what the milestone depends on.
        """
        unchanged = {"attempt": auction.attempt}
        if milestone in _DEPENDENT_ON_THE_TIMES:
            unchanged["amendments"] = auction.amendments
        attributes = _times(auction) | {milestone.value: sortable_time(at)}
        if (item := self._table.set_once(ItemKey(auction.name), attributes, unchanged)) is None:
            raise RunSuperseded
        return self._auction(auction.service_day, item)

    def takes_files_check(self, auction: Auction) -> TransactionStep:
        """Returns a step that fails its transaction if the auction is frozen or cancelled."""
        return self._table.absence_check(
            ItemKey(auction.name), [Milestone.FROZEN.value, Milestone.CANCELLED.value]
        )

    def amendment_steps(self, before: Auction, after: Auction, at: datetime) -> list[TransactionStep]:
        """Returns steps that store `after`, if the auction has not changed since `before` was read."""
        attributes = {
            **_times(after),
            **{milestone.value: sortable_time(reached_at) for milestone, reached_at in after.reached.items()},
            "results_held": after.results_held,
            "shut": [list(map(sortable_time, period)) for period in after.shut],
            "attempt": after.attempt,
            "cancelled_orders": dict(after.cancelled_orders),
            "revisions": [revision._asdict() for revision in after.revisions],
            "amendments": before.amendments + 1,
            "amended_at": sortable_time(at),
        }
        unreached = [milestone.value for milestone in Milestone if milestone not in before.reached]
        steps = [
            self._table.replace_step(
                ItemKey(before.name), attributes, {"amendments": before.amendments}, unreached
            )
        ]
        if not before.amendments:
            listing = ItemKey(f"{self._rulebook.name}/{_AMENDED}", before.service_day.isoformat())
            steps.append(self._table.create_step(listing, {}))
        return steps

    def _key(self, service_day: date) -> ItemKey:
        return ItemKey(f"{self._rulebook.name}/{service_day}")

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
            results_held=item.get("results_held", False),
            shut=tuple(Window(*map(datetime.fromisoformat, period)) for period in item.get("shut", ())),
            attempt=int(item.get("attempt", 1)),
            cancelled_orders=item.get("cancelled_orders", {}),
            revisions=tuple(ReportRevision(**revision) for revision in item.get("revisions", ())),
            amendments=int(item.get("amendments", 0)),
            amended_at=stored("amended_at"),
        )


def _times(auction: Auction) -> Item:
    return {name: sortable_time(getattr(auction, name)) for name in ("opens", "closes", "results_due")}
