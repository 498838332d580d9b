"""Runs a backtest."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path

import pandas as pd

from reserve_auction.analysis.backtest.capacity import stated_mw
from reserve_auction.analysis.backtest.day_folders import DayTerms, find_days, span_of
from reserve_auction.analysis.backtest.figures import DayFigures
from reserve_auction.analysis.backtest.findings import Findings
from reserve_auction.analysis.backtest.moved_orders import OrdersFile
from reserve_auction.analysis.backtest.notes import Kind, Note, remarks_of, warnings_of
from reserve_auction.analysis.backtest.plan import Plan
from reserve_auction.analysis.backtest.processes import WorkerProcesses
from reserve_auction.analysis.backtest.result import Backtest
from reserve_auction.analysis.backtest.schedule import run_jobs
from reserve_auction.analysis.backtest.strategy import StrategyFunction, opened_strategy
from reserve_auction.analysis.backtest.tables import most_actual_mw
from reserve_auction.analysis.replay.prepared import WHAT_IF_SECONDS
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.runner.processes import all_cores
from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.folders import check_different_folders, check_writable, read_file
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.service_days import as_service_day
from reserve_auction.formats.tabular.frames import frame_to_csv
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.time_formats import TimeFormat, time_format_named

AFRESH_SECONDS = 60
_PENDING_ON_ANY_EXECUTOR = 64
"""An executor does not say how many workers it has. A waiting day of full size takes about 2 MB."""


def backtest(
    days: str | PathLike[str],
    *,
    orders: pd.DataFrame | str | PathLike[str] | None = None,
    strategy: StrategyFunction | str | PathLike[str] | None = None,
    units: str | Iterable[str] = (),
    mw: float | Mapping[str, float] | None = None,
    first: date | str | None = None,
    last: date | str | None = None,
    time_limit: float | None = None,
    executor: Executor | None = None,
    cores: int | None = None,
    out: str | PathLike[str] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    on_progress: Callable[[str], None] | None = None,
) -> Backtest:
    """Clears each day in the folder `days` again, from `first` to `last`. See docs/backtest.md.

    `orders` is one day's sell orders, as a table or a file, which are moved to each day by London's clock.
    `strategy` is a function, or a file with one, that takes a `BiddingDay` and returns its sell orders or
    None. Either replaces, on every day, all the orders of the units that it ever names, and of any `units`.
    With none of the three, each day is cleared afresh and set beside the published outcome.

    `mw` divides revenue for £/MW/year. By default it is the most that the unit offers at once.
    `time_limit` bounds each day's search: 30 seconds with new orders, and 60 afresh.

    Days run one to a core, in processes that need no `__main__` guard, or else on any `executor`, which need
    share no files. The strategy always runs in this process. `cores` is the number of workers in either case.
    With `out`, the tables and a page are written there, and a run that was stopped resumes.

    Raises `Refusal` for faulty orders or a strategy that fails, before any day is cleared. A day that is
    missing, unreadable or far from whole is left out, with an `InputWarning` and a row in `notes`.
    """
    rulebook = load_rulebook()
    request = Request(
        Path(days),
        orders=orders if orders is None or isinstance(orders, pd.DataFrame) else _path(orders, "orders"),
        strategy=strategy if strategy is None or callable(strategy) else _path(strategy, "a strategy"),
        units=[units] if isinstance(units, str) else list(units),
        mw=mw,
        first=None if first is None else as_service_day(first, rulebook),
        last=None if last is None else as_service_day(last, rulebook),
        time_limit_s=time_limit,
        cores=cores,
        out=None if out is None else Path(out),
        time_format=time_format_named(timezone, date_order),
    )
    found = run(request, executor, on_progress or (lambda _: None))
    result = Backtest(found)
    if out is not None:
        result.write(out)
    for warning in warnings_of(found.notes):
        warn(warning)
    return result


@dataclass(frozen=True)
class Request:
    """The arguments of `backtest`, once parsed."""

    days: Path
    orders: pd.DataFrame | Path | None = None
    strategy: StrategyFunction | Path | None = None
    units: Sequence[str] = ()
    mw: float | Mapping[str, float] | None = None
    first: date | None = None
    last: date | None = None
    time_limit_s: float | None = None
    cores: int | None = None
    out: Path | None = None
    time_format: TimeFormat = field(default_factory=TimeFormat)

    def __post_init__(self) -> None:
        has_orders, has_strategy = self.orders is not None, self.strategy is not None
        if has_orders and has_strategy:
            raise Refusal([Fault("either a file of orders or a strategy, but not both")])
        if self.time_format != TimeFormat() and not (has_orders or has_strategy):
            cause = "a time zone and a date order say how to read new orders, and never apply to a result"
            raise Refusal([Fault("orders or a strategy too", cause=cause)])
        if self.mw is not None and not (has_orders or has_strategy or self.units):
            raise Refusal([Fault("orders or a strategy too", cause="MW are stated, but for no unit")])
        if self.cores is not None and self.cores < 1:
            raise Refusal([Fault("1 core or more", value=str(self.cores))])
        RunLimits(self.time_limit_s or 0)


def run(request: Request, executor: Executor | None, on_progress: Callable[[str], None]) -> Findings:
    """Clears the days. Of `request.out` it writes only the finished days, from which a later run resumes."""
    folders = find_days(request.days)
    span = span_of(folders, request.first, request.last)
    if request.out:
        for folder in (request.days, *folders.values()):
            check_different_folders(folder, request.out)
        check_writable(request.out)
    with tempfile.TemporaryFile() as spool:
        plan = Plan(folders, spool, set(request.units), on_progress)
        if not (terms := plan.readable_terms(span)):
            raise _no_days(plan.notes)
        source = _add_orders(plan, terms, request)
        plan.check_named_units(request.units, terms)
        stated = stated_mw(request.mw, plan.units)
        default_s = WHAT_IF_SECONDS if plan.units else AFRESH_SECONDS
        time_limit_s = default_s if request.time_limit_s is None else request.time_limit_s
        days, resumed = _clear(plan, time_limit_s, request, executor)
    if not days:
        raise _no_days(plan.notes)
    mw = {
        unit: stated.get(unit) or plan.offered_mw[unit] or most_actual_mw(days, unit) or None
        for unit in sorted(plan.units)
    }
    notes = sorted(plan.notes, key=lambda note: (note.service_day, list(Kind).index(note.kind)))
    return Findings(span, days, notes, source, mw, time_limit_s, resumed)


def _add_orders(plan: Plan, terms: Sequence[DayTerms], request: Request) -> str | None:
    """Gives the plan each day's new orders, and returns the name of their source."""
    if request.strategy is not None:
        with opened_strategy(request.strategy) as strategy:
            plan.add_days(terms, lambda day: strategy.orders_for(day, plan.folders, request.time_format))
        if not plan.units:
            cause = "it returned no orders on any day, so its unit is unknown"
            raise Refusal([Fault("some orders, or the unit to be named", file=strategy.name, cause=cause)])
        return Path(strategy.name).name
    if (given := request.orders) is None:
        plan.add_days(terms, lambda _: ([], []))
        return None
    name, data = (
        (given.name, read_file(given)) if isinstance(given, Path) else ("orders", frame_to_csv(given))
    )
    file = OrdersFile(InputFile(name, data, time_format=request.time_format), terms[-1].rulebook)
    plan.units |= file.units
    plan.add_days(terms, file.moved_to)
    return name


def _clear(
    plan: Plan, time_limit_s: float, request: Request, executor: Executor | None
) -> tuple[list[DayFigures], int]:
    """Returns the figures of the days that could be cleared, and how many an earlier run had stored."""
    cores = request.cores or all_cores()
    max_pending = _PENDING_ON_ANY_EXECUTOR if executor and not request.cores else 2 * cores
    days, resumed = [], 0
    with (
        nullcontext(executor) if executor else WorkerProcesses(cores) as workers,
        closing(run_jobs(plan.jobs(time_limit_s), workers, max_pending, request.out)) as finished,
    ):
        for count, (day, report, was_stored) in enumerate(finished, 1):
            plan.notes += report.notes
            resumed += was_stored
            if report.figures:
                days.append(report.figures)
            state = "kept from an earlier run" if was_stored else "done" if report.figures else "left out"
            plan.on_progress(f"{count:,} of {counted(len(plan.offering), 'day')}, {day} {state}")
    return sorted(days, key=lambda day: day.service_day), resumed


def _no_days(notes: Iterable[Note]) -> Refusal:
    remarks = remarks_of(note for note in notes if note.kind is Kind.LEFT_OUT)
    return Refusal(Fault("at least one day to clear", file=each.when, cause=each.text) for each in remarks)


def _path(given: object, what: str) -> Path:
    if not isinstance(given, str | PathLike):
        kind = "a DataFrame" if what == "orders" else "a function"
        raise Refusal([Fault(f"{what} as {kind} or a file's path", value=type(given).__name__)])
    return Path(given)
