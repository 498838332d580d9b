"""Moves a file of one day's sell orders to other days, by London's clock."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from typing import NamedTuple

from reserve_auction.analysis.backtest.day_folders import DayTerms
from reserve_auction.analysis.backtest.notes import Kind, Note
from reserve_auction.analysis.replay.replacement import read_users_orders
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.calendar import LONDON, Window, portal_time, windows_of
from reserve_auction.market.citations import cited
from reserve_auction.market.faults import Fault, Refusal, citation, in_file
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.books import most_common_day
from reserve_auction.market.validation.rows import SellRow
from reserve_auction.market.validation.runs import group_of
from reserve_auction.market.validation.sell_orders import validate_sell_orders


class _Placed(NamedTuple):
    """One of the file's baskets, in a window of another day."""

    basket: Basket
    window: Window
    is_copy: bool
    """Whether it fills an hour that the file's own day lacks."""


class OrdersFile:
    """One day's sell orders. Raises `Refusal` unless they are valid on that day, links aside."""

    def __init__(self, file: InputFile, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        rows, self._baskets, self._day = _read(file, rulebook)
        self._rows = group_by(rows, lambda row: row.basket)
        self.units = {basket.unit for basket in self._baskets}

    def moved_to(self, terms: DayTerms) -> tuple[list[Basket], list[Note]]:
        """Returns the baskets that are valid on that day, and a note of every change that it forces."""
        placed = [each for run in self._runs() for each in self._place(run, terms.service_day)]
        # Of too many baskets the last are refused, and those should be copies that stand alone.
        placed.sort(key=lambda each: (each.is_copy, each.is_copy and not _is_tied(each.basket)))
        rows, notes = self._as_rows(placed, terms.service_day)
        notes += self._clock_notes(placed, terms.service_day)
        baskets, dropped = _valid_part(rows, terms)
        return baskets, notes + dropped

    def _runs(self) -> Iterable[list[Basket]]:
        """Yields the baskets in runs that must stay unbroken. Any other basket is a run of one."""
        by_run = group_by(self._baskets, lambda basket: self._run_of(basket) or ("", basket.basket_id))
        return (sorted(run, key=lambda basket: basket.window) for run in by_run.values())

    def _run_of(self, basket: Basket) -> tuple[str, str] | None:
        is_unbroken = self._least_run(basket) or not self._rulebook.design.traits.has_baskets
        return group_of(basket) if is_unbroken else None

    def _least_run(self, basket: Basket) -> int | None:
        return self._rulebook.products[basket.offers[0].product].min_run_windows

    def _windows(self, basket: Basket, day: date) -> tuple[Window, ...]:
        minutes = self._rulebook.products[basket.offers[0].product].window_minutes
        return windows_of(day, self._rulebook.day_starts, minutes)

    def _place(self, run: Sequence[Basket], day: date) -> list[_Placed]:
        own = {_clock(window.start): window for window in self._windows(run[0], self._day)}
        baskets = {basket.window: basket for basket in run}
        stretches: list[list[_Placed]] = [[]]
        for window in self._windows(run[0], day):
            at, fold = _clock(window.start)
            source = own.get((at, fold)) or own.get((at, 0))
            if source in baskets:
                stretches[-1].append(_Placed(baskets[source], window, (at, fold) not in own))
            elif source is None and stretches[-1] and stretches[-1][-1].basket is not run[-1]:
                stretches[-1].append(_Placed(stretches[-1][-1].basket, window, is_copy=True))
            elif stretches[-1]:
                stretches.append([])
        if not self._run_of(run[0]):
            return [each for stretch in stretches for each in stretch]
        # A run that begins or ends within the hour that autumn repeats has a stray window, which goes.
        longest = max(stretches, key=len)
        firsts = {each.basket.basket_id: each for each in reversed(longest)}
        return [each._replace(is_copy=firsts[each.basket.basket_id] is not each) for each in longest]

    def _as_rows(self, placed: Sequence[_Placed], day: date) -> tuple[list[SellRow], list[Note]]:
        runs = group_by(placed, lambda each: self._run_of(each.basket))
        rows, notes = [], []
        for basket, window, is_copy in placed:
            least = basket.min_run_windows
            if least and (run := self._run_of(basket)):
                length = len(runs[run])
                if (self._least_run(basket) or 0) <= length < least:
                    text = f"the minimumConsecutiveWindows of group {run[1]} is cut from {least} to {length}"
                    notes.append(Note(day, Kind.CLOCK_CHANGE, text))
                    least = length
            for row in self._rows[basket.basket_id]:
                row = row._replace(
                    start=window.start,
                    end=None,
                    min_run_windows=least,
                    entry_time=row.entry_time and row.entry_time + (day - self._day),
                )
                if is_copy:
                    row = row._replace(basket=f"{row.basket} (copy at {_label(window.start)})", order_id=None)
                rows.append(row)
        return rows, list(dict.fromkeys(notes))

    def _clock_notes(self, placed: Sequence[_Placed], day: date) -> Iterator[Note]:
        kept = {each.basket.basket_id for each in placed}
        lost = (basket for basket in self._baskets if basket.basket_id not in kept)
        for start, baskets in group_by(lost, lambda basket: basket.window.start).items():
            names = _listed(basket.basket_id for basket in baskets)
            yield Note(day, Kind.DROPPED, f"{names}: the clock change leaves no window for {_label(start)}")
        for start, copies in group_by(
            placed, lambda each: each.window.start if each.is_copy else None
        ).items():
            names = _listed(each.basket.basket_id for each in copies)
            yield Note(day, Kind.CLOCK_CHANGE, f"{_label(start)} has a copy of {names}")
        own, wanted = (
            {_clock(window.start)[0] for window in windows_of(each, self._rulebook.day_starts, 30)}
            for each in (self._day, day)
        )
        if lacking := " or ".join(f"{at:%H:%M}" for at in sorted(wanted - own)):
            text = f"the file's own day has no {lacking}, so only blocks and runs that span them offer then"
            yield Note(day, Kind.CLOCK_CHANGE, text)


def _read(file: InputFile, rulebook: Rulebook) -> tuple[list[SellRow], list[Basket], date]:
    rows, faults = order_files.sell_rows(read_users_orders(file, order_files.SELL_LAYOUT, rulebook))
    baskets, rule_faults = validate_sell_orders(rows, rulebook)
    day = most_common_day(rows, rulebook)
    faults += rule_faults + [
        Fault(
            f"one service day's orders, and most are for {day}", row.row, "deliveryStart", portal_time(start)
        )
        for row in rows
        if (start := row.start) and rulebook.service_day_of(start) != day
    ]
    if faults or not (baskets and day):
        raise Refusal(
            in_file(file.name, cited(faults, rulebook) or [Fault("at least one order, to name a unit")])
        )
    return rows, baskets, day


def _valid_part(rows: Sequence[SellRow], terms: DayTerms) -> tuple[list[Basket], list[Note]]:
    """Drops each basket that the day would refuse, with its loop and its group, until the rest are valid."""
    notes: list[Note] = []
    while True:
        baskets, faults = validate_sell_orders(rows, terms.rulebook, terms.links)
        if not faults:
            return baskets, notes
        count_before = len(rows)
        for fault in cited(faults, terms.rulebook):
            own = [row for row in rows if row.row == fault.row]
            if fault.column == "basketID":
                own = [row for row in own if row.basket == fault.value]
            labels, ties = {row.basket for row in own}, {tie for row in own for tie in _row_ties(row)}
            if gone := [row for row in rows if row.basket in labels or ties & _row_ties(row)]:
                labels = {row.basket for row in gone}
                rows = [row for row in rows if row.basket not in labels]
                names = _listed(str(row.basket) for row in gone)
                text = f"{names}, from row {fault.row}: the day needs {fault.expected}"
                notes.append(Note(terms.service_day, Kind.DROPPED, text + citation(fault.paragraph)))
        if len(rows) == count_before:
            raise Refusal(faults)


def _is_tied(basket: Basket) -> bool:
    return basket.loop_id is not None or basket.group_id is not None


def _row_ties(row: SellRow) -> set[tuple[str, str]]:
    return {(kind, label) for kind, label in (("loop", row.loop), ("group", row.group)) if label is not None}


def _clock(instant: datetime) -> tuple[time, int]:
    """Returns London's time of day, and 1 if it is the second time that autumn's clocks show it."""
    local = instant.astimezone(LONDON)
    return local.time(), local.fold


def _label(instant: datetime) -> str:
    return f"{instant.astimezone(LONDON):%H:%M %Z}"


def _listed(labels: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(labels))
    return f"basket{'s' if distinct[1:] else ''} {', '.join(distinct)}"
