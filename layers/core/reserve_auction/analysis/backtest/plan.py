"""Works out every day's orders before any day is cleared.

A faulty strategy then stops the run in seconds, with nothing written, and the units are known on the days
for which it returns nothing. It runs here, in order of day, so it is never pickled and may keep state.
"""

import gc
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import product
from pathlib import Path
from typing import IO

from reserve_auction.analysis.backtest.bidding_day import read_day_table
from reserve_auction.analysis.backtest.capacity import most_offered_mw
from reserve_auction.analysis.backtest.day_folders import DayTerms, read_tables, read_terms
from reserve_auction.analysis.backtest.day_job import DayJob
from reserve_auction.analysis.backtest.notes import Kind, Note, left_out
from reserve_auction.analysis.explain.unit_orders import nearest_names
from reserve_auction.formats.orders.file_names import BY_UNIT, SELL
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Basket

OrdersFor = Callable[[DayTerms], tuple[list[Basket], list[Note]]]
_DAYS_BETWEEN_REPORTS = 10


@dataclass
class Plan:
    folders: Mapping[date, Path]
    spool: IO[bytes]
    """A temporary file, in which each day's baskets wait."""
    units: set[str]
    """The units whose orders are replaced on every day."""
    on_progress: Callable[[str], None]
    offering: dict[date, set[str]] = field(default_factory=dict)
    """The days to clear, and the units that have orders on each."""
    offered_mw: Counter[str] = field(default_factory=Counter)
    notes: list[Note] = field(default_factory=list)

    def readable_terms(self, span: Iterable[date]) -> list[DayTerms]:
        """Returns the terms of the days that have them, and notes the others."""
        found = []
        for day in span:
            if day not in self.folders:
                self.notes.append(Note(day, Kind.LEFT_OUT, "it is missing: no folder has its name"))
                continue
            try:
                found.append(read_terms(day, self.folders[day]))
            except Refusal as refusal:
                self.notes.append(left_out(day, refusal))
        return found

    def add_days(self, days: Sequence[DayTerms], orders_for: OrdersFor) -> None:
        for count, terms in enumerate(days, 1):
            baskets, notes = orders_for(terms)
            pickle.dump(tuple(baskets), self.spool)
            self.offering[terms.service_day] = {basket.unit for basket in baskets}
            self.units |= self.offering[terms.service_day]
            self.offered_mw |= most_offered_mw(baskets)
            self.notes += notes
            if self.units and count % _DAYS_BETWEEN_REPORTS == 0:
                self.on_progress(f"orders ready for {count:,} of {len(days):,} days")
            gc.collect(0)  # The command collects rarely, and a strategy's tables can be held in cycles.
        self.notes += (
            Note(day, Kind.NO_OFFER, f"{unit} offers nothing")
            for day, offering in self.offering.items()
            for unit in sorted(self.units - offering)
        )

    def check_named_units(self, named: Iterable[str], days: Sequence[DayTerms]) -> None:
        """Refuses a unit that has no new orders and is in no day. It reads only until all are found."""
        known = {unit for units in self.offering.values() for unit in units}
        unknown, was_read = set(named) - known, False
        for kind, (day, rulebook, _) in product((BY_UNIT, SELL), days):
            if not unknown:
                return
            with suppress(Refusal):  # The day's job says why it cannot be read.
                known.update(read_day_table(day, self.folders[day], rulebook, kind)["auctionUnit"].dropna())
                was_read |= kind == SELL
            unknown -= known
        if unknown and was_read:
            expected = "a unit that has new orders, or published ones on some day"
            raise Refusal(
                Fault(expected, value=unit, cause=nearest_names(unit, known)) for unit in sorted(unknown)
            )

    def jobs(self, time_limit_s: float) -> Iterator[DayJob]:
        """Reads each day's files only when its job is asked for."""
        self.spool.seek(0)
        for day in self.offering:
            baskets = pickle.load(self.spool)
            try:
                files = read_tables(self.folders[day])
            except Refusal as refusal:
                self.notes.append(left_out(day, refusal))
                continue
            yield DayJob(day, files, tuple(sorted(self.units)), baskets, time_limit_s)
